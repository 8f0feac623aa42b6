"""Drives SUMO's signals."""
