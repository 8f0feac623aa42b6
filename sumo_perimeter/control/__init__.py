"""From a belief to green ratios. Nothing here imports SUMO."""
