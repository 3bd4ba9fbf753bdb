"""A kernel as a sum of Gaussians, so that it can be cut into bands of width.

    G(r) = integral 2 pi exp(-kappa^2 (w^2 - s^2) / 2) N(r; w) d(w^2),    from w = s

N is the unit Gaussian of standard deviation w. A band of narrow Gaussians has a short range, and a
band of wide ones is smooth enough for a coarse mesh.
"""

import math
from dataclasses import dataclass

import numpy as np

from boids.arrays import FloatArray
from boids.mesh.kernels import Kernel

RANGE = 5.0  # standard deviations, where a Gaussian is 4e-6 of its peak
_LAST_EXPONENT = 36.0  # exp(-36) is rounding
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def widest(kernel: Kernel) -> float:
    """The width beyond which screening leaves nothing."""
    if kernel.screening is None:
        return kernel.softening
    return math.hypot(kernel.softening, math.sqrt(2 * _LAST_EXPONENT) / kernel.screening)


@dataclass(frozen=True)
class Band:
    """The Gaussians with standard deviations from ``narrow`` to ``wide``."""

    narrow: float
    wide: float

    @property
    def range(self) -> float:
        return RANGE * self.wide

    def gaussians(self, kernel: Kernel, dimensions: int) -> tuple[FloatArray, FloatArray]:
        """Peaks and variances of the Gaussians that add up to this band of ``kernel``."""
        if kernel.screening is None:
            variances = np.array([kernel.softening**2])
            weights = np.array([float(self.narrow == kernel.softening)])
        else:
            # Gauss-Legendre panels in log(w^2), fine enough for the screening's fall too.
            span = max(0.0, 2 * math.log(min(self.wide, widest(kernel)) / self.narrow))
            fall = (kernel.screening * self.narrow) ** 2 * math.expm1(span) / 2
            panels = max(1, math.ceil(span), math.ceil(fall / 6))
            steps = np.add.outer(np.arange(panels), (_NODES + 1) / 2).ravel() * span / panels
            variances = self.narrow**2 * np.exp(steps)
            screened = np.exp(-(kernel.screening**2) * (variances - kernel.softening**2) / 2)
            weights = np.pi * variances * screened * np.tile(_WEIGHTS, panels) * span / panels
        return weights * (2 * np.pi * variances) ** (-dimensions / 2), variances
