"""The agents' state, laid out for the loops."""

from dataclasses import dataclass

import numpy as np

from boids import geometry
from boids.arrays import FloatArray, IntArray, Vector
from boids.lanes import EIGHT, FOUR, Width


@dataclass
class Agents:
    """Arrays have shape (axes, agents), in the order of the last sort.

    Between sorts, positions may lie a little outside a periodic box.
    """

    positions: FloatArray
    velocities: FloatArray
    ids: IntArray  # each agent's row in the caller's arrays
    mass: float
    box: Vector | None
    wide: bool = True  # whether loops take eight at a time or four, which round differently

    @property
    def count(self) -> int:
        return len(self.ids)

    @property
    def dimensions(self) -> int:
        return len(self.positions)

    @property
    def periods(self) -> Vector:
        """The box, with zeros for open space."""
        return self.box or (0.0,) * self.dimensions

    @property
    def width(self) -> Width:
        return EIGHT if self.wide else FOUR

    def in_callers_order(self, vectors: FloatArray) -> FloatArray:
        result = np.empty((self.count, self.dimensions))
        for axis, component in enumerate(vectors):
            result[self.ids, axis] = component
        return result

    def wrap(self, points: FloatArray) -> FloatArray:
        """Move points of shape (..., axes) into the box, in place."""
        return points if self.box is None else geometry.wrap(points, self.box)
