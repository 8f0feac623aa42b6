"""The region, its gates, lane groups and signal stages, read from a SUMO network."""
