"""One run: its settings, its parts and its loop."""
