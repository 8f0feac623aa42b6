"""Linear programs on OR-Tools."""
