"""SUMO's programs, child processes and their faults."""
