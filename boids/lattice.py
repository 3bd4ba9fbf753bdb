"""The quiet start: a lattice that is stable under the agents' pressure, and its sound speed.

A wake can be a thousandth of the density, so any disorder would hide it. Lengths here are in mean
spacings: there is one agent per unit area, or per unit volume in 3-D.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boids.arrays import FloatArray
from boids.forces.pressure import kernel_peak


@dataclass(frozen=True)
class Lattice:
    """A rectangular cell with sides as ``proportions``, and sites at its fractions ``basis``."""

    proportions: tuple[float, ...]
    basis: tuple[tuple[float, ...], ...]
    support: float
    """The pressure's range that suits this lattice."""

    @property
    def cell(self) -> FloatArray:
        scale = (len(self.basis) / math.prod(self.proportions)) ** (1 / len(self.proportions))
        return np.asarray(np.multiply(self.proportions, scale))

    def cells_to_fill(self, box: Sequence[float]) -> tuple[int, ...]:
        """The fewest cells on each axis that cover ``box``."""
        # The margin lets a box that was printed from an earlier run give the same cells again.
        return tuple(max(1, math.ceil(count - 1e-6)) for count in np.divide(box, self.cell))

    def sites(self, cells: Sequence[int]) -> FloatArray:
        corners = np.indices(tuple(cells)).reshape(len(cells), -1).T
        sites = corners[:, None, :] + np.array(self.basis, dtype=float)
        sites *= self.cell
        return np.asarray(sites.reshape(-1, len(cells)))

    def neighbours(self, support: float) -> FloatArray:
        """The vectors from a site to the others within ``support``."""
        reach = np.ceil(support / self.cell).astype(int)
        vectors = self.sites((2 * reach + 1).tolist()) - reach * self.cell
        distances = np.linalg.norm(vectors, axis=1)
        return np.asarray(vectors[(distances > 1e-9) & (distances < support)])

    def dynamical_matrices(self, wavevectors: FloatArray, support: float) -> FloatArray:
        """D(k) = sum_R (1 - cos k.R) grad grad W(R), whose eigenvalues are omega^2 / (A rho)."""
        vectors = self.neighbours(support)
        weights = 2 * np.sin(wavevectors @ vectors.T / 2) ** 2
        return np.asarray(np.tensordot(weights, _kernel_curvature(vectors, support), 1))

    def squared_sound_speed(self, support: float) -> float:
        """The speed squared of long compression waves along y, in units of A rho."""
        vectors = self.neighbours(support)
        return float(vectors[:, 1] ** 2 @ _kernel_curvature(vectors, support)[:, 1, 1] / 2)


# Stable for supports up to 3.39. A lattice resists shear and the theory's fluid does not, so the
# support is near that edge: the shear waves' speed squared is 0.0003 of the sound's.
HEXAGONAL = Lattice((1, math.sqrt(3)), ((0, 0), (0.5, 0.5)), support=3.35)
# Stable for supports from 2.32 to 2.71. At 2.38, which takes in 54 neighbours, long sound waves
# have one speed in every direction to 0.01%, and the shear waves' speed squared is 0.005 of theirs.
FACE_CENTRED = Lattice(
    (1, 1, 1), ((0, 0, 0), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)), support=2.38
)


def stable_lattice(dimensions: int) -> Lattice:
    return HEXAGONAL if dimensions == 2 else FACE_CENTRED


def _kernel_curvature(vectors: FloatArray, support: float) -> FloatArray:
    """grad grad W of the Wendland C4 kernel that `boids.Pressure` uses."""
    dimensions = vectors.shape[1]
    scaled = vectors / support
    q = np.linalg.norm(scaled, axis=1)[:, None, None]
    outer = scaled[:, :, None] * scaled[:, None, :]
    shape = (1 - q) ** 4 * (30 * outer - (1 - q) * (1 + 5 * q) * np.eye(dimensions))
    return np.asarray(56 / 3 * kernel_peak(support, dimensions) / support**2 * shape)
