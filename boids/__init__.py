"""A fast simulator of flocking agents. It knows no field theory."""

# `jit` comes first, because it explains a numba release that the rest cannot be imported with.
from boids import jit, starts  # noqa: F401
from boids.animating import animate
from boids.forces.base import CustomForce
from boids.forces.predators import Obstacle, PathPredator, Pursuer
from boids.forces.pressure import Pressure
from boids.forces.screened import Alignment, Attraction
from boids.observables import observe
from boids.rules.couzin import Couzin
from boids.rules.reynolds import Reynolds
from boids.rules.vicsek import Vicsek
from boids.simulation import Simulation
from boids.stepper import Cruise
from boids.walls import Arena, Ball, Inlet, Plane

__all__ = [
    "Alignment",
    "Arena",
    "Attraction",
    "Ball",
    "Couzin",
    "Cruise",
    "CustomForce",
    "Inlet",
    "Obstacle",
    "PathPredator",
    "Plane",
    "Pressure",
    "Pursuer",
    "Reynolds",
    "Simulation",
    "Vicsek",
    "animate",
    "observe",
    "starts",
]
