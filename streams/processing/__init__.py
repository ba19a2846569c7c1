"""Hosts the rules on a partition: rows, timers, duplicates, dead letters, and the turns that collectives take."""
