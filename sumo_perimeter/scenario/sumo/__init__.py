"""SUMO's options and files, as a scenario names them."""
