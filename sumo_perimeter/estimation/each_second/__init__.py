"""The queues at every stop line, second by second."""
