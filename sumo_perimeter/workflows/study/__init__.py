"""Controllers over penetrations, seeds and demands."""
