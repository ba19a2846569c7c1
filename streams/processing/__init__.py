"""Hosts the rules on a partition: rows, timers, duplicates, dead letters, and the order in which collectives act."""
