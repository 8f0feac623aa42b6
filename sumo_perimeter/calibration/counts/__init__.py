"""Fits a scenario's demand to field counts."""
