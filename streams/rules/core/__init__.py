"""The state, the calendar, and the types in which a process describes itself."""
