"""Metrics, probes and logs of a running service."""
