"""Pictures of a flock. matplotlib is not imported until one is asked for."""
