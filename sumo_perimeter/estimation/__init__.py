"""From connected vehicles' reports to a belief."""
