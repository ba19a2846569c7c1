"""Retracting a report or a closure: `trail` keeps what that needs, and `undo` does it."""
