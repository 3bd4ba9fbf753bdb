"""A fast simulator of flocking agents. It knows no field theory."""

from boids import starts
from boids.forces import (
    Alignment,
    Attraction,
    Cruise,
    CustomForce,
    Obstacle,
    PathPredator,
    Pressure,
    Pursuer,
)
from boids.observables import observe
from boids.simulation import Simulation

__all__ = [
    "Alignment",
    "Attraction",
    "Cruise",
    "CustomForce",
    "Obstacle",
    "PathPredator",
    "Pressure",
    "Pursuer",
    "Simulation",
    "observe",
    "starts",
]
