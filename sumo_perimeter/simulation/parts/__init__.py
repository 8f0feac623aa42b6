"""Finds a run's parts from its settings, and puts them together."""
