"""Signals with no cycle, which hold, end or skip their stage each second."""
