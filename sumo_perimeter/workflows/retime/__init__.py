"""The best fixed-time plan that a city could install."""
