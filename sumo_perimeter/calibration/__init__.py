"""What is measured once for a scenario."""
