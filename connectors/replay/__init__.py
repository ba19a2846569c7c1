"""Runs a timeline of past or invented events from empty state, and writes what the engine would have answered."""

from connectors.replay.player import Player, Summary, end_of_day, replay
from connectors.replay.timeline import MessageEntry, OfficeEntry, ReplayError

__all__ = ["MessageEntry", "OfficeEntry", "Player", "ReplayError", "Summary", "end_of_day", "replay"]
