"""The Fourier integral across the stream in three dimensions, where there is no axial symmetry.

The plane of the two remaining wavenumbers is cut along its diagonals. In each sector one of them
is t and the other is t u, with -1 < u < 1. As in polar coordinates, that smooths the origin and
makes the response's sharp ridges run along constant u. But a row of constant t is also straight,
so the sum onto a grid is still one product of matrices for each axis.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from continuum.arrays import ComplexArray, FloatArray, Indices
from continuum.medium import Medium
from continuum.quadrature import adapted_rule, panel_limit, panel_rule, probe_points
from continuum.streamwise import FIRST_EDGES, streamwise_integral

_TOLERANCE = 2e-8  # of the peak, for each panel
_RAYS = np.cos(math.pi * (np.arange(12) + 0.4) / 12)
_SHARP = 0.02  # a panel's width over its t, below which a ray has met a ridge
_BLOCK = 2**16  # wavevectors times points that are held at once
_HALVES = np.array([-1.0, 0.0, 1.0])
_FARTHEST = 300  # obstacle radii; the number of nodes grows as the square


def oblique_wake(medium: Medium, axis: int, axes: Sequence[FloatArray]) -> FloatArray:
    """Density and velocity, of shape (field, x, y, z), where eta0 = l = cs = 1."""
    if max(abs(points).max() for points in axes) > _FARTHEST:
        raise ValueError(
            f"x, y and z must stay within {_FARTHEST} radii of an obstacle that crosses the "
            "flock's heading in three dimensions"
        )
    first, second = (other for other in range(3) if other != axis)
    sectors = [
        _Sector(medium, order, axes) for order in [(axis, first, second), (axis, second, first)]
    ]
    peak = max(sector.rough_peak() for sector in sectors)
    return sectors[0].fields(peak) + sectors[1].fields(peak)


class _Sector:
    """``order`` names the axes of the stream, of t, and of t u."""

    def __init__(self, medium: Medium, order: tuple[int, ...], axes: Sequence[FloatArray]) -> None:
        self._medium, self._order = medium, order
        self._axes = [axes[axis] for axis in order]
        self._probes = [probe_points(points) for points in self._axes]
        self._limit = panel_limit(*self._probes)

    def rough_peak(self) -> float:
        """The size of the fields beside the obstacle."""
        t, weights = map(np.ravel, panel_rule(np.array([0.0]), np.array([6.0])))
        lines = self._spectrum(t, _RAYS, np.array([-1.0, 0.0, 1.0]))
        return float(2 * np.median(abs(np.tensordot(weights, lines, 1)).max(axis=(0, 1))))

    def fields(self, peak: float) -> FloatArray:
        along, outer, inner = self._axes
        total = np.zeros((len(outer), 4 * len(along) * len(inner)))
        for t, weights in zip(*self._outer_rule(peak), strict=True):
            rows = self._rows(t, along, inner, peak).reshape(len(t), -1)
            waves = np.exp(1j * np.outer(outer, t)) * weights
            total += np.hstack([waves.real, -waves.imag]) @ np.vstack([rows.real, rows.imag])
        stream, *across = (1 + axis for axis in self._order)
        stacked = total.reshape(len(outer), 4, len(along), len(inner))
        return np.moveaxis(stacked, (0, 2, 3), (across[0], stream, across[1]))

    def _spectrum(self, t: FloatArray, u: FloatArray, along: FloatArray) -> ComplexArray:
        """The integrand, of shape (t, field, along, u). Its mirror image -k doubles it."""
        k = np.stack(np.broadcast_arrays(t[:, None], t[:, None] * u), axis=-1).reshape(-1, 2)
        factor = k[:, 0] * np.exp(-(k**2).sum(axis=1) / 4) / (4 * math.pi**1.5)
        stream, outer, inner = self._order
        lines = streamwise_integral(self._medium, stream, k if outer < inner else k[:, ::-1], along)
        lines *= factor[:, None]
        return lines.reshape(4, len(t), len(u), len(along)).transpose(1, 0, 3, 2)

    def _outer_rule(self, peak: float) -> tuple[FloatArray, FloatArray]:
        """Panels in t. A few rays of constant u choose them, unless those meet a ridge."""
        along, outer, inner = self._probes
        outer, inner = outer[[0, -1]], inner[[0, -1]]

        def along_rays(t: FloatArray, weights: FloatArray) -> ComplexArray:
            lines = self._spectrum(t.ravel(), _RAYS, along).reshape(*t.shape, -1, len(_RAYS))
            slopes = (outer[:, None] + inner * _RAYS[:, None, None]).reshape(len(_RAYS), -1)
            waves = np.exp(1j * t[:, None, :, None] * slopes[:, None]) * weights[:, None, :, None]
            return np.asarray(lines.transpose(0, 3, 2, 1) @ waves).reshape(len(t), -1)

        def over_rows(t: FloatArray, weights: FloatArray) -> ComplexArray:
            rows = np.stack([self._rows(panel, along, self._probes[2], peak) for panel in t])
            waves = np.exp(1j * t[..., None] * self._probes[1]) * weights[..., None]
            return np.asarray(waves.swapaxes(1, 2) @ rows.reshape(*t.shape, -1)).reshape(len(t), -1)

        edges = np.delete(FIRST_EDGES, [1, 2])  # the sector narrows to nothing at t = 0
        t, weights = adapted_rule(along_rays, edges, 5 * _TOLERANCE, 10 * self._limit, peak)
        if (weights.sum(axis=1) > _SHARP * t[:, 0]).all():
            return t, weights
        return adapted_rule(over_rows, edges, 5 * _TOLERANCE, self._limit, peak)

    def _rows(
        self, t: FloatArray, along: FloatArray, inner: FloatArray, peak: float
    ) -> ComplexArray:
        """The integral over u for one panel of t, of shape (t, field, along, inner)."""
        rows = np.zeros((len(t), 4, len(along), len(inner)), dtype=np.complex128)
        for group, u, weights in self._inner_rules(t, np.arange(len(t)), peak / max(t[-1], 0.1)):
            size = max(1, _BLOCK // (len(group) * max(len(along), len(inner), 64)))
            for start in range(0, len(u), size):
                part = slice(start, start + size)
                waves = np.exp(1j * np.multiply.outer(np.outer(t[group], u[part]), inner))
                lines = self._spectrum(t[group], u[part], along) * weights[part]
                sums = lines.reshape(len(group), 4 * len(along), -1) @ waves
                rows[group] += sums.reshape(len(group), *rows.shape[1:])
        return rows

    def _inner_rules(
        self, t: FloatArray, group: Indices, scale: float
    ) -> Iterator[tuple[Indices, FloatArray, FloatArray]]:
        """Rules in u for the rows ``t[group]``. Rows share one as far as their ridges stay put."""
        u, weights = self._inner_rule(t[group[[0, -1]] if len(group) > 1 else group], scale)
        if len(group) > 2:
            # The rule of the two outer rows must need no more panels for a row between them.
            middle = t[group[[len(group) // 2]]]
            edges = np.concatenate([[-1], -1 + np.cumsum(weights.sum(axis=1)[np.argsort(u[:, 0])])])
            if len(self._inner_rule(middle, 3 * scale, edges)[0]) > len(u):
                for half in np.array_split(group, 2):
                    yield from self._inner_rules(t, half, scale)
                return
        yield group, u.ravel(), weights.ravel()

    def _inner_rule(
        self, t: FloatArray, scale: float, edges: FloatArray = _HALVES
    ) -> tuple[FloatArray, FloatArray]:
        along, _, inner = self._probes

        def panel_sums(u: FloatArray, weights: FloatArray) -> ComplexArray:
            lines = self._spectrum(t, u.ravel(), along).reshape(len(t), -1, *u.shape) * weights
            waves = np.exp(1j * np.multiply.outer(np.multiply.outer(t, u), inner))
            return np.asarray(lines.swapaxes(1, 2) @ waves).swapaxes(0, 1).reshape(len(u), -1)

        return adapted_rule(panel_sums, edges, _TOLERANCE, self._limit, scale)
