"""The paper's experiments, on the macroscopic plant."""
