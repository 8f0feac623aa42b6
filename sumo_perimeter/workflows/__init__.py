"""One question each, put to the experiment engine."""
