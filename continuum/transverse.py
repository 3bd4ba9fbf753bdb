"""The Fourier integral across the stream, where one wavenumber remains.

Both functions return density and velocity, of shape (field, *axes), where eta0 = l = cs = 1.
``axis`` is the direction along which `streamwise_integral` has done its part.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import j0, j1

from continuum.arrays import ComplexArray, FloatArray
from continuum.media import AnyMedium
from continuum.quadrature import adapted_rule, panel_limit, probe_points
from continuum.streamwise import FIRST_EDGES, streamwise_integral

_TOLERANCE = 1e-9  # of the peak, for each panel
_BLOCK = 2**17  # nodes times points that are held at once


def planar_wake(medium: AnyMedium, axis: int, axes: Sequence[FloatArray]) -> FloatArray:
    """The wake in two dimensions."""
    along, across = axes[axis], axes[1 - axis]

    def spectrum(k: FloatArray, positions: FloatArray) -> ComplexArray:
        # The fields are real, so twice the real part over k > 0 is the whole integral.
        factor = np.exp(-(k**2) / 4) / (2 * math.pi)
        return streamwise_integral(medium, axis, k[:, None], positions) * factor[:, None]

    fields = np.zeros((3, len(along), len(across)))
    for k, weights in _blocks(spectrum, along, across):
        lines = (spectrum(k, along) * weights[:, None]).swapaxes(1, 2)
        phase = np.outer(k, across)
        parts = np.concatenate([lines.real, lines.imag], axis=2)
        fields += parts @ np.concatenate([np.cos(phase), -np.sin(phase)])
    return np.moveaxis(fields, 1, 1 + axis)


def axial_wake(medium: AnyMedium, axis: int, axes: Sequence[FloatArray]) -> FloatArray:
    """A wake in three dimensions that is symmetric about ``axis``, by a Hankel transform."""
    along = axes[axis]
    first, second = (other for other in range(3) if other != axis)
    plane = axes[first][:, None] + 1j * axes[second]
    radii, index = np.unique(abs(plane).ravel().astype(np.float64), return_inverse=True)

    def spectrum(k: FloatArray, positions: FloatArray) -> ComplexArray:
        lines = streamwise_integral(medium, axis, np.outer(k, [1, 0]), positions)
        factor = k * np.exp(-(k**2) / 4) / (4 * math.sqrt(math.pi))
        return lines[[0, 1 + axis, 1 + first]] * factor[:, None]

    profiles = np.zeros((3, len(along), len(radii)))
    for k, weights in _blocks(spectrum, along, radii):
        lines = (spectrum(k, along) * weights[:, None]).swapaxes(1, 2)
        phase = np.outer(k, radii)
        profiles[:2] += lines[:2].real.copy() @ j0(phase)
        profiles[2] -= lines[2].imag.copy() @ j1(phase)

    density, forward, outward = profiles[:, :, index.reshape(plane.shape)]
    angle = np.angle(plane)
    velocity = [outward * np.cos(angle), outward * np.sin(angle)]
    velocity.insert(axis, forward)
    return np.moveaxis(np.stack([density, *velocity]), 1, 1 + axis)


def _blocks(
    spectrum: Callable[[FloatArray, FloatArray], ComplexArray],
    along: FloatArray,
    across: FloatArray,
) -> list[tuple[FloatArray, FloatArray]]:
    """Nodes and weights, in blocks, that integrate ``spectrum`` against waves out to ``across``."""
    probes_along, probes_across = probe_points(along), probe_points(across)

    def panel_sums(k: FloatArray, weights: FloatArray) -> ComplexArray:
        lines = spectrum(k.ravel(), probes_along).reshape(3, *k.shape, -1) * weights[..., None]
        sums = lines.swapaxes(-1, -2) @ np.exp(1j * k[..., None] * probes_across)
        # The imaginary part is kept, as its 1/k tail betrays a narrow peak in the real part.
        return np.asarray(sums.swapaxes(0, 1).reshape(len(k), -1), dtype=np.complex128)

    limit = panel_limit(probes_along, probes_across)
    nodes, weights = map(np.ravel, adapted_rule(panel_sums, FIRST_EDGES, _TOLERANCE, limit))
    size = max(16, _BLOCK // max(len(along), len(across), 64))
    return [(nodes[i : i + size], weights[i : i + size]) for i in range(0, len(nodes), size)]
