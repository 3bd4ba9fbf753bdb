"""A fast simulator of flocking agents. It knows no field theory."""

from boids.forces import Alignment, Attraction, Cruise, Obstacle, Pressure
from boids.simulation import Simulation

__all__ = ["Alignment", "Attraction", "Cruise", "Obstacle", "Pressure", "Simulation"]
