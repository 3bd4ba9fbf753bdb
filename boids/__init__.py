"""A fast simulator of flocking agents. It knows no field theory."""

# `jit` comes first, because it explains a numba release that the rest cannot be imported with.
from boids import jit, starts  # noqa: F401
from boids.forces.base import CustomForce
from boids.forces.predators import Obstacle, PathPredator, Pursuer
from boids.forces.pressure import Pressure
from boids.forces.screened import Alignment, Attraction
from boids.observables import observe
from boids.simulation import Simulation
from boids.stepper import Cruise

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
