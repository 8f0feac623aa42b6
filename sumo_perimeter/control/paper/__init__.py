"""The paper's controllers, as it states them."""
