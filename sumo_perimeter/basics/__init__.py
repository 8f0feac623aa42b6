"""What knows nothing of traffic or files."""
