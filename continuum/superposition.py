"""What every linear wake shares: its grid, its obstacles one by one, and their sum."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from continuum.arrays import FloatArray
from continuum.media import AnyFlock, AnyMedium, medium_around
from continuum.parameters import Obstacle, components, non_negative

_FARTHEST = 1e4  # obstacle radii; the number of nodes grows in proportion


@dataclass(frozen=True)
class Source:
    """One obstacle's part of the problem, in units of its radius and of the sound speed."""

    medium: AnyMedium
    axes: list[FloatArray]
    """The grid, measured from the obstacle's centre."""
    radius: float
    amplitude: float
    """eta0 / cs^2."""


def obstacle_list(obstacle: Obstacle | Sequence[Obstacle]) -> list[Obstacle]:
    obstacles = list(obstacle) if isinstance(obstacle, Iterable) else [obstacle]
    if not obstacles or not all(isinstance(each, Obstacle) for each in obstacles):
        raise ValueError("obstacle must be an Obstacle, or a sequence of at least one")
    return obstacles


def grid_axes(x: ArrayLike, y: ArrayLike, z: ArrayLike | None) -> list[FloatArray]:
    given = {"x": x, "y": y} if z is None else {"x": x, "y": y, "z": z}
    return [_coordinates(name, values, math.inf) for name, values in given.items()]


def _coordinates(name: str, values: ArrayLike, radius: float) -> FloatArray:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a one-dimensional array of finite numbers")
    points = array.astype(np.float64)
    if abs(points).max(initial=0) > _FARTHEST * radius:
        raise ValueError(f"{name} must stay within {_FARTHEST:,.0f} radii of the obstacle")
    return points


def source_of(
    obstacle: Obstacle, flock: AnyFlock, axes: Sequence[FloatArray], smoothing: float
) -> Source:
    # Smoothing a linear wake is smoothing its cause, which leaves a wider, weaker Gaussian.
    radius = math.hypot(obstacle.radius, math.sqrt(2) * non_negative("smoothing", smoothing))
    strength = obstacle.strength * (obstacle.radius / radius) ** len(axes)
    centre = components("position", obstacle.position, len(axes))
    offsets = [
        _coordinates(name, points - middle, radius) / radius
        for name, points, middle in zip("xyz", axes, centre, strict=False)
    ]
    medium = medium_around(replace(obstacle, radius=radius), flock, len(axes))
    return Source(medium, offsets, radius, strength / flock.sound_speed**2)


def wake_dataset(
    flock: AnyFlock, axes: Sequence[FloatArray], parts: Iterable[FloatArray]
) -> xr.Dataset:
    """The sum of ``parts``, each of which stacks drho/rho0 and the components of dv / cs."""
    names = list("xyz"[: len(axes)])
    fields = np.zeros((1 + len(axes), *map(len, axes)))
    if fields.size:
        for part in parts:
            fields += part
    velocity = flock.sound_speed * np.moveaxis(fields[1:], 0, -1)
    return xr.Dataset(
        {
            "density_contrast": (names, fields[0], {"long_name": "drho / rho0"}),
            "velocity_change": ([*names, "component"], velocity, {"long_name": "v - v0"}),
        },
        coords={**dict(zip(names, axes, strict=True)), "component": names},
    )
