"""What the engine decides. Nothing here reads a clock, a file or a socket; `engine.py` is the way in."""
