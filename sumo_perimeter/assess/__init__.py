"""Should this city gate, and where? A staged comparison, built on the studies."""
