"""What is controlled: SUMO, or the macroscopic model."""
