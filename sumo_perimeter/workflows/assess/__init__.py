"""Should this city gate, and where?"""
