"""The speed and damping of sound in a flock of agents, measured without the theory."""
