"""Text that people and other programs hand in or read."""
