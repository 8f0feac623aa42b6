"""Signal programs, as SUMO's files give them and take them."""
