"""What the engine decides, with a module for each process. Nothing here reads a clock, a file or a socket."""
