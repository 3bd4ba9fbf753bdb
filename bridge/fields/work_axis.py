"""How one axis of a Gaussian sum is split into a narrow stencil and a smoothing.

A Gaussian of variance s^2 is one of variance a^2 convolved with one of variance s^2 - a^2. Points
are spread with the first on a work grid, and a banded matrix applies the second and samples the
result where it is wanted. A point then costs the same at any bandwidth. Unlike binning, this cannot
beat against a lattice: the sum over work nodes, h apart, misses the convolution integral by only

    2 exp(-2 pi^2 a^2 (s^2 - a^2) / (s h)^2) = 2e-9.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bridge.aliases import FloatArray
from bridge.fields.kernel_stencil import STENCIL, USUAL_WIDTH

_SMOOTHING_WIDTH = 2.0  # in work steps
_SMOOTHING_REACH = 14  # in work steps: seven widths
_REACH = 7  # in bandwidths


@dataclass(frozen=True, kw_only=True)
class WorkAxis:
    origin: float
    step: float
    width: float
    """The stencil's standard deviation, in steps."""
    to_output: csr_array
    """From the work nodes to the wanted ones, normalised to a kernel of unit integral."""
    shifts: FloatArray
    """The periodic images of the points, as wrapped by `wrap_start`, that must be spread."""
    wrap_start: float = 0.0


def plan_axis(nodes: FloatArray, bandwidth: float, period: float | None) -> WorkAxis:
    """The work axis for evenly spaced ``nodes``, in open space or with a period."""
    if period is not None:
        bandwidth = min(bandwidth, 2 * period)  # by then the sum is uniform to rounding
    low, high = float(nodes.min()), float(nodes.max())
    first, last = low - _REACH * bandwidth, high + _REACH * bandwidth
    spacing = (high - low) / max(len(nodes) - 1, 1)
    step = bandwidth / math.hypot(USUAL_WIDTH, _SMOOTHING_WIDTH)
    images = 1 if period is None else math.ceil((last - first) / period)

    if period is not None and images > 1 and period / step < 2 * (len(nodes) + 2 * STENCIL):
        return _over_the_box(nodes, bandwidth, step, period)
    shifts = np.arange(images, dtype=np.float64) * (period or 0.0)
    if bandwidth <= USUAL_WIDTH * spacing:  # one stencil holds the whole kernel
        step, width, margin = spacing, bandwidth / spacing, STENCIL
        columns = margin + np.rint((nodes - low) / step).astype(np.int64)
        weights = np.full(len(nodes), 1 / (math.sqrt(2 * math.pi) * bandwidth))
        matrix = csr_array(
            (weights, (np.arange(len(nodes)), columns)), shape=(len(nodes), len(nodes) + 2 * margin)
        )
    else:
        width, margin = USUAL_WIDTH, STENCIL + _SMOOTHING_REACH
        size = math.ceil((high - low) / step) + 2 * margin + 1
        matrix = _smoothing(((nodes - low) / step + margin)[:, None], size, step)
    return WorkAxis(
        origin=low - margin * step,
        step=step,
        width=width,
        to_output=matrix,
        shifts=shifts,
        wrap_start=first,
    )


def _over_the_box(nodes: FloatArray, bandwidth: float, step: float, period: float) -> WorkAxis:
    """Spread each point once, in the box, and leave the periodic images to the smoothing."""
    reach = math.ceil(_REACH * bandwidth / period)
    images = (nodes % period)[:, None] + period * np.arange(-reach, reach + 1)
    size = math.ceil(period / step) + 2 * STENCIL
    return WorkAxis(
        origin=-STENCIL * step,
        step=step,
        width=USUAL_WIDTH,
        to_output=_smoothing(images / step + STENCIL, size, step),
        shifts=np.zeros(1),
    )


def _smoothing(places: FloatArray, size: int, step: float) -> csr_array:
    """The matrix whose row i sums a Gaussian at each of ``places[i]``, which are in work steps."""
    band = np.arange(-_SMOOTHING_REACH, _SMOOTHING_REACH + 1)
    columns = np.rint(places).astype(np.int64)[..., None] + band
    weights = np.exp(-0.5 * ((columns - places[..., None]) / _SMOOTHING_WIDTH) ** 2)
    weights /= 2 * math.pi * USUAL_WIDTH * _SMOOTHING_WIDTH * step
    inside = (columns >= 0) & (columns < size)
    rows = np.nonzero(inside)[0]
    return csr_array((weights[inside], (rows, columns[inside])), shape=(len(places), size))
