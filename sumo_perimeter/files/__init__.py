"""Readers of users' files, and the cache."""
