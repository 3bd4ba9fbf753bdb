"""The two ridges of a wedge, measured from a density field.

Leaving the wedge, the density contrast falls to a trough and rises to a peak. The ridge's direction
is that of a straight line fitted through the centres of many such sections.

The zero between trough and peak is not the centre. Damping leaves a tail that grows with distance
and turns a section -g'(s), with g = exp(-s^2/2), into (s - a) g. That moves the zero by a, and both
trough and peak by a/2 on average, so trough + peak - zero stays where the wave front is.

In 3-D a section is lopsided, which puts the centre about a third of a radius outside the cone.
Drifting zeros, a ridge that widens and a line that misses the obstacle are the marks of heavy
damping, and give no angle.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline, PPoly, RectBivariateSpline

from bridge.aliases import FloatArray

_SEARCH_ANGLE = math.radians(20)  # how far from its hint a ridge is looked for
_NEAR_FIELD = 4  # in radii; closer to the obstacle the ridges have not formed
_CUTS = 48
_FEWEST_CUTS = 8
_SAMPLES_PER_RADIUS = 12
_FAINTEST = 1e-3  # of the field's peak
_MOST_LOPSIDED = 0.1  # the smaller of trough and peak, over the larger
_MOST_SCATTER = 0.1  # of a centre from the line, in ridge widths
_MOST_BEND = math.radians(1)  # between two fits to one ridge
_MOST_DRIFT = math.radians(1)  # of the zeros from the centres; the error is a small part of it
_LEAST_ON_LINE = 0.75  # of the centres
_MOST_SPREAD = 0.2  # change of a ridge's width over the fitted length, in widths
_MOST_MISS = 1  # of the obstacle by the line, in ridge widths


@dataclass(frozen=True, kw_only=True)
class Ridge:
    """A ridge's centre line: its angle from +x in radians, and the farthest point seen."""

    angle: float
    end: tuple[float, float]


class Section(NamedTuple):
    """A cut across a ridge: where its zero and centre lie, and how large it is."""

    zero: float
    centre: float
    height: float
    """The peak's value."""
    depth: float
    """The trough's value, negated."""
    width: float
    """The distance from trough to peak."""


class Wedge:
    """Measurements on the wake, in ``contrast`` on (x, y), of an obstacle at the origin.

    ``hints`` are rough directions of the two ridges and ``radius`` a rough scale of their width.
    They say only where to look. A measurement that the field does not support is None.
    """

    def __init__(self, contrast: xr.DataArray, hints: tuple[float, float], radius: float) -> None:
        contrast = contrast.transpose("x", "y").sortby(["x", "y"])
        x, y, values = contrast["x"].values, contrast["y"].values, contrast.values
        self._hints, self._radius = hints, radius
        self._low, self._high = np.array([x[0], y[0]]), np.array([x[-1], y[-1]])
        self._peak = float(np.abs(values).max())
        usable = min(values.shape) > 5 and math.isfinite(self._peak)
        self._spline = RectBivariateSpline(x, y, values, kx=5, ky=5) if usable else None
        self.ridges = (self._trace(0), self._trace(1))

    def section(self, side: int, x: float) -> Section | None:
        """The cut along y, at ``x``, across the ridge of ``hints[side]``."""
        ridge = self.ridges[side]
        if ridge is None or x * math.cos(ridge.angle) <= 0:
            return None
        y = ridge.end[1] + (x - ridge.end[0]) * math.tan(ridge.angle)
        reach = self._reach(math.hypot(x, y)) / abs(math.cos(ridge.angle))
        reach = min(reach, float(self._high[1] - self._low[1]))
        cut = self._cut(side, np.array([x, y]), np.array([0.0, 1.0]), reach)
        return cut and cut._replace(zero=y + cut.zero, centre=y + cut.centre)

    def _reach(self, distance: float) -> float:
        return 3 * self._radius + distance * math.tan(_SEARCH_ANGLE)

    def _trace(self, side: int) -> Ridge | None:
        rough = self._fit(side, self._hints[side])
        # Cutting again across the line just found removes the hint's hold on the result.
        ridge = rough and self._fit(side, rough.angle)
        return ridge if rough and ridge and abs(ridge.angle - rough.angle) < _MOST_BEND else None

    def _fit(self, side: int, angle: float) -> Ridge | None:
        along, across = _direction(angle), _direction(angle + math.pi / 2)
        farthest = np.maximum(self._low * along, self._high * along).sum()
        if farthest <= _NEAR_FIELD * self._radius:
            return None
        found = [
            (distance, cut.centre, cut.zero, cut.width)
            for distance in np.linspace(_NEAR_FIELD * self._radius, farthest, _CUTS)
            if (cut := self._cut(side, distance * along, across, self._reach(distance)))
        ]
        # The line straightens with distance, so the inner half of the cuts is left out.
        outer = found[len(found) // 2 :]
        if len(outer) < _FEWEST_CUTS:
            return None
        distances, centres, zeros, widths = np.transpose(outer)
        width = np.median(widths)
        # A cut that the window's edge shortens can find a ripple instead: medians pass over it.
        slope, offset = _median_line(distances, centres)
        on_line = np.abs(centres - offset - slope * distances) < _MOST_SCATTER * width
        distances, centres, zeros, widths = np.transpose(outer)[:, on_line]
        if on_line.mean() < _LEAST_ON_LINE or np.ptp(distances) < self._radius:
            return None
        slope, offset = np.polyfit(distances, centres, 1)
        drift = math.atan(np.polyfit(distances, zeros, 1)[0]) - math.atan(slope)
        spread = np.polyfit(distances, widths, 1)[0] * np.ptp(distances) / width
        # Heavy damping leaves a tail with no front: it drifts, spreads or misses the obstacle.
        if abs(drift) > _MOST_DRIFT or spread > _MOST_SPREAD or abs(offset) > _MOST_MISS * width:
            return None
        end = distances[-1] * along + (offset + slope * distances[-1]) * across
        return Ridge(angle=angle + math.atan(slope), end=(float(end[0]), float(end[1])))

    def _cut(
        self, side: int, centre: FloatArray, direction: FloatArray, reach: float
    ) -> Section | None:
        """The steepest outward rise within ``reach`` of ``centre``, clear of the other ridge."""
        samples = 2 * math.ceil(_SAMPLES_PER_RADIUS * reach / self._radius) + 1
        offsets = np.linspace(-reach, reach, samples)
        points = centre + offsets[:, None] * direction
        own_side = _direction(self._hints[side]) - _direction(self._hints[1 - side])
        keep = ((points >= self._low) & (points <= self._high)).all(axis=1)
        keep &= points @ own_side > 0
        if self._spline is None or keep.sum() < _SAMPLES_PER_RADIUS:
            return None
        values = self._spline.ev(points[keep, 0], points[keep, 1])
        cut = measure_section(offsets[keep], values, outward=math.copysign(1, direction @ own_side))
        return cut if cut and cut.height > _FAINTEST * self._peak else None


def _direction(angle: float) -> FloatArray:
    return np.array([math.cos(angle), math.sin(angle)])


def measure_section(offsets: FloatArray, values: FloatArray, outward: float) -> Section | None:
    """The steepest rise through zero in a profile, or None without a clear trough and peak.

    ``outward`` is 1 if increasing ``offsets`` lead out of the wedge, and -1 if they lead in.
    """
    profile = CubicSpline(offsets, values)
    slope = profile.derivative()
    zeros, turns = _crossings(profile, values), slope.roots(extrapolate=False)
    if not len(zeros):
        return None
    zero = zeros[np.argmax(outward * slope(zeros))]
    before, after = turns[turns < zero], turns[turns > zero]
    if not (outward * slope(zero) > 0 and len(before) and len(after)):
        return None
    trough, peak = np.sort(profile([before[-1], after[0]]))
    if min(-trough, peak) < _MOST_LOPSIDED * max(-trough, peak):
        return None
    return Section(
        zero=float(zero),
        centre=float(before[-1] + after[0] - zero),
        height=float(peak),
        depth=float(-trough),
        width=float(after[0] - before[-1]),
    )


def _crossings(profile: CubicSpline, values: FloatArray) -> FloatArray:
    """The zeros between samples of opposite sign. Solving every piece's cubic would be slow."""
    pieces = profile.c.copy()
    pieces[:-1, values[:-1] * values[1:] > 0] = 0
    return np.asarray(PPoly(pieces, profile.x).roots(discontinuity=False, extrapolate=False))


def _median_line(x: FloatArray, y: FloatArray) -> tuple[float, float]:
    """Siegel's repeated medians. SciPy has them, but its stats take most of a second to import."""
    others = ~np.eye(len(x), dtype=bool)
    slopes = np.subtract.outer(y, y)[others] / np.subtract.outer(x, x)[others]
    slope = np.median(np.median(slopes.reshape(len(x), -1), axis=1))
    return float(slope), float(np.median(y - slope * x))
