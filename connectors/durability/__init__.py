"""What lets the intake and delivery survive a crash: flushed files and checkpoints."""
