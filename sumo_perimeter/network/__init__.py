"""The region, its gates, streams and signal stages, read from a SUMO network."""
