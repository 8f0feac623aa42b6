"""Connected vehicles and loop detectors."""
