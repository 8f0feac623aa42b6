"""Benchmarks of control, speed and memory."""
