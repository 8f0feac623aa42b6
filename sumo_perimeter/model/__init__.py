"""The frozen data that the stages of the loop hand to each other."""
