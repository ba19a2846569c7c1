"""What several processes do alike. Only the concurrency table asks which process it serves."""
