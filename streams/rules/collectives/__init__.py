"""Collective self-consumption: one change for many points."""
