"""Invented traffic, for trials, tests and benchmarks."""
