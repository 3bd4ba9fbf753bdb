"""The linear wake as it forms after obstacles appear in a uniform flock."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import erfc

from continuum.arrays import FloatArray
from continuum.media import AnyFlock, AnyMedium
from continuum.parameters import Obstacle, components, non_negative, positive, vector
from continuum.periodic import CUTOFF, History, TooManyModesError, periodic_fields
from continuum.superposition import Source, grid_axes, obstacle_list, source_of, wake_dataset

_TOLERANCE = 1e-7  # of the peak, for each band
_OBSTACLE_REACH = 5.0  # radii
_FIRST_MARGIN = 24.0  # radii
_BAND_RATIO = 2.5
_EDGE = 7.5  # a band's edge of width _EDGE / margin blurs the wake by less than that margin
_LONGEST = 1e9  # times l / cs


def forming_wake(
    flock: AnyFlock,
    obstacle: Obstacle | Sequence[Obstacle],
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    time: float,
    box: Sequence[float] | None = None,
    ramp: float = 0.0,
    smoothing: float = 0.0,
) -> xr.Dataset:
    """The linear wake at a time after the obstacle appeared in a uniform flock.

    This is first order in the strength, and otherwise exact to 1e-6 of the peak. It exists at a
    resonance with sound too.

    Parameters
    ----------
    flock
        A `Flock`, or in 2-D a `TonerTuFlock`.
    obstacle
        An `Obstacle`, or a list of them. The grid moves with the first, which stays at its
        position. Another is then at position + (its velocity - the first's) time.
    x, y, z
        The grid's axes [length]. Giving z makes the obstacle a sphere.
    time
        How long ago the obstacle appeared [time].
    box
        The sides of a periodic box [length]. By default, the flock is infinite.
    ramp
        Until this time, the strength rises as sin^2(pi t / (2 ramp)) [time].
    smoothing
        The standard deviation of a Gaussian that blurs the result [length].

    Returns
    -------
    xarray.Dataset
        The ``density_contrast``, drho/rho0, on the grid, and the ``velocity_change`` [length/time],
        which has a further dimension ``component``.

    Raises
    ------
    ValueError
        For an unstable flock, or if the region that the waves fill holds too many Fourier modes.
    """
    obstacles, axes = obstacle_list(obstacle), grid_axes(x, y, z)
    time, ramp = non_negative("time", time), non_negative("ramp", ramp)
    sides = None if box is None else [positive("box", side) for side in vector("box", box)]
    if sides is not None and len(sides) != len(axes):
        raise ValueError(f"box must have {len(axes)} sides, as the grid has, not {len(sides)}")
    if time * flock.sound_speed > _LONGEST * min(each.radius for each in obstacles):
        raise ValueError(f"time must be at most {_LONGEST:g} radius / sound_speed, not {time:g}")
    moved = [_moved(each, obstacles[0], time, len(axes)) for each in obstacles]
    sources = [source_of(each, flock, axes, smoothing) for each in moved]

    def wake_of(source: Source) -> FloatArray:
        rate = flock.sound_speed / source.radius
        history = History(time * rate, ramp * rate)
        if sides is None:
            return source.amplitude * _infinite_fields(source.medium, source.axes, history)
        scaled = [side / source.radius for side in sides]
        return source.amplitude * periodic_fields(source.medium, scaled, source.axes, history)

    try:
        return wake_dataset(flock, axes, map(wake_of, sources))
    except TooManyModesError:
        remedy = "a shorter time, a smaller grid" if box is None else "a smaller box"
        raise ValueError(
            f"the forming wake needs too many Fourier modes: take {remedy} or more smoothing"
        ) from None


def _moved(obstacle: Obstacle, frame: Obstacle, time: float, dimensions: int) -> Obstacle:
    own, frames = (components("velocity", each.velocity, dimensions) for each in (obstacle, frame))
    start = components("position", obstacle.position, dimensions)
    return replace(obstacle, position=tuple(start + time * np.subtract(own, frames)))


def _infinite_fields(medium: AnyMedium, axes: Sequence[FloatArray], history: History) -> FloatArray:
    """Density and velocity in the infinite flock, where eta0 = l = cs = 1.

    A periodic box is exact until its images are felt. The screened forces reach far at once, but
    only through long waves. So the spectrum is cut into smooth bands, and each gets its own box:
    small for the many short waves, and wide for the few long ones.
    """
    widest = max(
        16 * medium.force_range,
        math.hypot(*medium.flow) * history.time + medium.spread(history.time),
    )

    fields = np.zeros((1 + len(axes), *map(len, axes)))
    peak, previous, margin = 0.0, 0.0, _FIRST_MARGIN
    while previous < widest or previous == 0:
        band = _Band(previous, margin, is_last=margin >= widest)
        part, peak = band.fields(medium, axes, history, peak)
        fields += part
        previous, margin = margin, margin * _BAND_RATIO
    return fields


class _Band:
    """The waves that are too long for the ``previous`` margin, and short enough for ``margin``."""

    def __init__(self, previous: float, margin: float, *, is_last: bool) -> None:
        self._previous, self._margin, self._is_last = previous, margin, is_last
        self._cutoff = min(CUTOFF, _EDGE**2 / previous) if previous else CUTOFF

    def fields(
        self, medium: AnyMedium, axes: Sequence[FloatArray], history: History, peak: float
    ) -> tuple[FloatArray, float]:
        """The band's fields on ``axes``, and the wake's peak as far as it is known.

        Old waves have left or died, so the memory grows only until that changes nothing. The way
        from the obstacle to the grid is watched too, as a slow wave may still be on it.
        """
        step = 2 * math.pi / self._cutoff
        ways = [np.arange(p.min(initial=0) - step, p.max(initial=0) + step, step) for p in axes]
        watched = [np.concatenate(pair) for pair in zip(axes, ways, strict=True)]
        speed = math.hypot(*medium.flow) + medium.spread(1.0)
        memory = (self._margin + max(np.ptp(way) for way in ways)) / speed * 2
        older = None
        while True:
            if memory * 1.5 > history.time:
                memory = history.time
            sides = self._sides(medium, ways, memory)
            recent = replace(history, memory=memory)
            fields = periodic_fields(medium, sides, watched, recent, self._cutoff, self._share)
            peak = max(peak, abs(fields).max())
            settled = older is not None and abs(fields - older).max() <= _TOLERANCE * peak
            if settled or memory == history.time:
                return fields[(slice(None), *(slice(len(points)) for points in axes))], peak
            older, memory = fields, memory * 1.5

    def _sides(self, medium: AnyMedium, ways: Sequence[FloatArray], age: float) -> list[float]:
        """A box in which no image of a wave up to ``age`` old comes near the grid."""
        sides = []
        for flow, way in zip(medium.flow, ways, strict=True):
            # Younger waves lie between these and the obstacle, or have diffused from it.
            ages = np.linspace(0, age, 50)
            spreads = np.array([medium.spread(each) for each in ages])
            low, high = (flow * ages - spreads).min(), (flow * ages + spreads).max()
            sides.append(max(high - way[0], way[-1] - low) + self._margin + _OBSTACLE_REACH)
        return sides

    def _share(self, k: FloatArray) -> FloatArray:
        upper = _longer_than(self._previous, k) if self._previous else np.ones_like(k)
        return upper if self._is_last else upper - _longer_than(self._margin, k)


def _longer_than(margin: float, k: FloatArray) -> FloatArray:
    """A smooth step from 1 at k = 0 to 0 at k = _EDGE^2 / margin, within 1e-7 at both ends."""
    step: FloatArray = erfc(k * margin / _EDGE - _EDGE / 2) / 2
    return step
