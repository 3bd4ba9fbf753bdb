"""Running the agents and holding their wake against the theory's."""
