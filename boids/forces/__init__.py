"""What acts on the agents. A force is frozen data, and its file also says how it is summed.

Every force is an acceleration, and m is the mass of an agent: the individuals it stands for.
Dimensions are given in L, T and M, for length, time and mass, and d is the number of axes.
"""

from importlib import import_module

from boids.forces.base import BUILT_IN, Force
from boids.forces.predators import Predator

__all__ = ["Force", "Predator"]


def __getattr__(name: str) -> type:
    """Programs and pickles may name any built-in force as `boids.forces.Name`."""
    if name[:1].isupper():
        getattr(import_module("boids"), name, None)  # which loads its module
    if name not in BUILT_IN:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return BUILT_IN[name]
