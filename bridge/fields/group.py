"""A group at one instant, and the numbers that describe it as a whole."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from bridge.aliases import FloatArray

MEASURES = ("polarisation", "rotation", "speed", "size", "nearest_neighbour")


@dataclass(frozen=True, eq=False)
class Group:
    """Positions and velocities are (individual, axis). An unknown velocity is NaN."""

    positions: FloatArray
    """From ``origin``, and inside the box along its periodic axes."""
    velocities: FloatArray
    periods: FloatArray
    """Zero along an open axis."""
    origin: FloatArray

    @classmethod
    def of(
        cls,
        positions: FloatArray,
        velocities: FloatArray,
        periods: ArrayLike = 0.0,
        origin: ArrayLike = 0.0,
    ) -> Self:
        sides, corner = (np.full(positions.shape[1], each, float) for each in (periods, origin))
        inside = positions - corner
        for axis in np.flatnonzero(sides):
            # Twice, because -1e-17 % side rounds to side.
            inside[:, axis] = inside[:, axis] % sides[axis] % sides[axis]
        return cls(inside, velocities, sides, corner)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def dimensions(self) -> int:
        return len(self.periods)

    @cached_property
    def tree(self) -> KDTree:
        box = self.periods if self.periods.any() else None
        return KDTree(self.positions, balanced_tree=False, boxsize=box)

    @cached_property
    def speeds(self) -> FloatArray:
        return np.asarray(np.linalg.norm(self.velocities, axis=1))

    @cached_property
    def offsets(self) -> FloatArray:
        """From the centre. In a box, that is the mean of the images nearest the circular mean."""
        guess = np.zeros(self.dimensions)
        for axis in np.flatnonzero(self.periods):
            wavenumber = math.tau / self.periods[axis]
            phase = np.angle(np.exp(1j * wavenumber * self.positions[:, axis]).sum())
            guess[axis] = phase / wavenumber
        return self.shortest(self.positions - guess - self.shortest(self.positions - guess).mean(0))

    @cached_property
    def turning(self) -> FloatArray:
        """The mean cross product of the unit offset and the heading, as an antisymmetric matrix."""
        known = np.isfinite(self.speeds)
        outer = unit(self.offsets[known]).T @ unit(self.velocities[known]) / (known.sum() or np.nan)
        return np.asarray(outer - outer.T)

    def shortest(self, offsets: FloatArray) -> FloatArray:
        """The offsets to the nearest image."""
        if not self.periods.any():
            return offsets
        crossings = np.rint(offsets / np.where(self.periods, self.periods, np.inf))
        return np.asarray(offsets - crossings * self.periods)


def measure_group(group: Group) -> dict[str, float]:
    """The `MEASURES`, as `boids.observe` defines them. One that cannot be known is NaN.

    Whoever has no known velocity counts for the centre, the size and the neighbours only.
    """
    found = dict.fromkeys(MEASURES, math.nan)
    if len(group):
        found["size"] = math.sqrt(np.square(group.offsets).sum() / len(group))
    if len(group) > 1:
        distances, _ = group.tree.query(group.positions[group.tree.indices], k=[2])
        found["nearest_neighbour"] = float(np.mean(distances))
    if (known := np.isfinite(group.speeds)).any():
        headings = unit(group.velocities[known])
        found["polarisation"] = float(np.linalg.norm(headings.mean(axis=0)))
        found["rotation"] = float(np.linalg.norm(group.turning)) / math.sqrt(2)
        found["speed"] = float(group.speeds[known].mean())
    return found


def unit(vectors: FloatArray) -> FloatArray:
    """Zero stays zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))
