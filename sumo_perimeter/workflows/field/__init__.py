"""A scenario from field data, and whether its simulation is the city."""
