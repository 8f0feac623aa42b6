"""The paper's macroscopic model of a region and its gates."""
