"""The ground truth, which only the recorder sees."""
