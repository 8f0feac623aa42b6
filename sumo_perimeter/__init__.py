"""Perimeter control for SUMO from connected vehicles."""
