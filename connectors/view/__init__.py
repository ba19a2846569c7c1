"""The query view: a SQLite copy of the topics, arranged for lists and searches. It can always be rebuilt."""
