"""One band of a sum in open space, on a mesh that is padded so that no image is felt."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from boids.arrays import FloatArray
from boids.mesh import stencil
from boids.mesh.kernels import Band, Channel, Flow, Sums

_NODES_PER_WIDTH = 2
# The kernel fades into its mirror image in the padding, since a sharp seam would ring.
_FADE = 1.6  # nodes
_MARGIN = 14  # nodes


def padded_lengths(extent: FloatArray, band: Band) -> list[float]:
    """The fewest nodes on each axis for agents that span ``extent``."""
    spacing = band.narrow / _NODES_PER_WIDTH
    return [(side + min(side, band.range)) / spacing + _MARGIN for side in extent.tolist()]


def mesh_sums(
    channels: tuple[Channel, ...], band: Band, positions: FloatArray, flow: Flow | None
) -> FloatArray:
    """The sums at each agent, with a row for each channel."""
    corner = positions.min(axis=1)
    extent, spacing = positions.max(axis=1) - corner, band.narrow / _NODES_PER_WIDTH
    cells = np.floor(extent / spacing) + 2
    origin, steps = tuple(corner.tolist()), (spacing,) * len(corner)
    grid = stencil.MeshGrid(origin, steps, tuple(cells.tolist()), stencil.QUINTIC)
    # Few distinct shapes, so that a flock that breathes finds its transfer functions again.
    shape = tuple(
        4 * fft.next_fast_len(math.ceil(length / 4), real=True)
        for length in reversed(padded_lengths(extent, band))
    )
    sources, mesh = stencil.Meshes.on(grid, flowing=flow is not None)
    stencil.spread(grid, positions, flow, sources)
    counted = None if flow else _forward(sources[..., : grid.nodes[-1], 0], shape)
    for channel, transfer in zip(channels, _transfer_functions(channels, band, shape), strict=True):
        spectrum = _forward(sources[..., channel.index], shape) if counted is None else counted
        mesh[..., channel.index] = _backward(spectrum * transfer, shape, grid.nodes)
    sums = np.zeros((len(positions) + 1, positions.shape[1]))
    stencil.gather(grid, positions, flow, mesh, Sums(sums[:-1], sums[-1], 1.0))
    return sums


def _forward(field: FloatArray, shape: Sequence[int]) -> NDArray[np.complexfloating]:
    """One axis at a time, which spares the transforms of rows that are all padding."""
    spectrum: NDArray[np.complexfloating] = fft.rfft(field, shape[-1])
    for axis in reversed(range(len(shape) - 1)):
        spectrum = fft.fft(spectrum, shape[axis], axis)
    return spectrum


def _backward(
    spectrum: NDArray[np.complexfloating], shape: Sequence[int], kept: Sequence[int]
) -> FloatArray:
    for axis in range(len(shape) - 1):
        spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True)
        spectrum = spectrum[(slice(None),) * axis + (slice(kept[axis]),)]
    return np.asarray(fft.irfft(spectrum, shape[-1])[..., : kept[-1]], dtype=np.float64)


@lru_cache(maxsize=12)
def _transfer_functions(
    channels: tuple[Channel, ...], band: Band, shape: tuple[int, ...]
) -> list[NDArray[np.inexact]]:
    """Each Gaussian is a product over the axes, and so is its transform."""
    spacing = band.narrow / _NODES_PER_WIDTH
    transfers: dict[object, NDArray[np.inexact]] = {}
    for kernel, derivative in {(channel.kernel, channel.axis) for channel in channels}:
        peaks, variances = band.gaussians(kernel, len(shape))
        factors = [
            _axis_transforms(variances / spacing**2, length, sloped=axis == derivative)
            for axis, length in enumerate(reversed(shape))
        ]
        total = factors[0][:, : shape[-1] // 2 + 1] * peaks[:, None]
        if len(shape) == 3:
            total = factors[1][:, :, None] * total[:, None, :]
        total = np.einsum("gz,g...->z...", factors[-1], total)
        transfers[kernel, derivative] = total if derivative is None else 1j / spacing * total
    return [transfers[channel.kernel, channel.axis] for channel in channels]


def _axis_transforms(variances: FloatArray, length: int, *, sloped: bool) -> FloatArray:
    """Transforms of Gaussians, or of their slopes over i, with the stencil's blur divided out."""
    x = np.arange(-length, length)
    samples = np.exp(-(x**2) / (2 * variances[:, None]))
    samples *= special.ndtr((length / 2 - np.abs(x)) / _FADE)
    if sloped:
        samples *= -x / variances[:, None]
    spectrum = fft.fft(samples[:, :length] + samples[:, length:])
    blur = stencil.spline_transform(2 * np.pi * fft.fftfreq(length), stencil.QUINTIC) ** 2
    return np.asarray((spectrum.imag if sloped else spectrum.real) / blur, dtype=np.float64)
