"""Reading, proposing and dividing the regions to protect."""
