"""A demand and a field MFD from GPS points and loop archives."""
