"""Perimeter control for SUMO from connected vehicles."""

__version__ = "0.1.0"
