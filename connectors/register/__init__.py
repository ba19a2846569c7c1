"""The supply-point register, in from files and out again."""
