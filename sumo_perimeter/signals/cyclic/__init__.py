"""Signals that keep their cycle: its splits, and the holds within it."""
