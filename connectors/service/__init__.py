"""Puts the roles together into a running process."""
