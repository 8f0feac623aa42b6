"""Runs candidates on days and seeds, compares them, and selects among them."""
