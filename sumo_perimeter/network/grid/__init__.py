"""The synthetic grid and its demand."""
