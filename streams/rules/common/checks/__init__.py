"""Checks that several processes make. Each process lists those that it takes, in its own order."""
