"""A measured wake against the theory's, wherever the measurement came from."""
