"""Days that differ from the one that a scenario describes."""
