"""The direction of a ridge that is too noisy to trace cut by cut.

The field is averaged along parallel lines, which leaves one profile across the ridge. That profile
is strongest when the lines run along the ridge. No shape is assumed for it.
"""

import math

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d, map_coordinates

from bridge.aliases import FloatArray

_SEARCH_ANGLE = math.radians(12)  # how far from its hint a ridge is looked for
_ANGLES = 49
_NEAR_FIELD = 4  # in radii; closer to the obstacle the ridges have not formed
_SHORTEST = 4  # radii of ridge
_HALF_WIDTH = 3  # radii
_SAMPLES_PER_RADIUS = 4
_BLUR = 0.5  # radii, across the ridge; anything much finer than that is noise
_LEAST_POWER = 10  # of the profile, over its noise's; the best of all angles in pure noise has less


def stacked_angle(
    fields: xr.DataArray, hint: float, radius: float
) -> tuple[float, FloatArray] | None:
    """The angle of the ridge near ``hint`` in the mean of ``fields``, on ([replica,] x, y).

    Also gives the angles with each replica left out in turn, which are none for a single field.
    None if the window holds too little of the ridge, or it does not stand out from the scatter.
    """
    fields = fields if "replica" in fields.dims else fields.expand_dims("replica")
    fields = fields.transpose("replica", "x", "y").sortby(["x", "y"])
    axes = fields["x"].values, fields["y"].values
    distances = _distances(axes, hint, radius)
    if len(distances) < _SHORTEST * _SAMPLES_PER_RADIUS or not np.isfinite(fields.values).all():
        return None
    angles = hint + np.linspace(-_SEARCH_ANGLE, _SEARCH_ANGLE, _ANGLES)
    profiles = _profiles(fields.values, axes, angles, distances, radius)
    count, mean = len(profiles), profiles.mean(axis=0)
    angle = _strongest(mean, angles)
    if count == 1 or angle is None:
        return None if angle is None else (angle, np.empty(0))

    best = np.abs(angles - angle).argmin()
    noise = profiles[:, best].var(axis=0, ddof=1).sum() / count
    left_out = [_strongest((count * mean - one) / (count - 1), angles) for one in profiles]
    if None in left_out or not np.square(mean[best]).sum() > _LEAST_POWER * noise:
        return None
    return angle, np.array(left_out)


def _distances(axes: tuple[FloatArray, FloatArray], hint: float, radius: float) -> FloatArray:
    """Along the hint, wherever the window holds the ridge's whole width."""
    farthest = math.hypot(*(np.abs(axis).max() for axis in axes))
    distances = np.arange(_NEAR_FIELD * radius, farthest, radius / _SAMPLES_PER_RADIUS)
    along, across = (math.cos(hint), math.sin(hint)), (math.sin(hint), math.cos(hint))
    for axis, forward, sideways in zip(axes, along, across, strict=True):
        margin, places = _HALF_WIDTH * radius * abs(sideways), distances * forward
        distances = distances[(places >= axis[0] + margin) & (places <= axis[-1] - margin)]
    return distances


def _profiles(
    fields: FloatArray,
    axes: tuple[FloatArray, FloatArray],
    angles: FloatArray,
    distances: FloatArray,
    radius: float,
) -> FloatArray:
    """On (replica, angle, offset). Every cut is square to the middle angle, and is only shifted."""
    hint = angles[len(angles) // 2]
    offsets = np.linspace(-1, 1, 2 * _HALF_WIDTH * _SAMPLES_PER_RADIUS + 1)
    # The taper keeps the profile's power from jumping as a feature enters the strip.
    taper = np.cos(math.pi / 2 * offsets**4)
    across = np.tan(angles - hint)[:, None, None] * distances
    across = across + _HALF_WIDTH * radius * offsets[:, None]
    points = (distances + 1j * across) * np.exp(1j * hint)
    indices = [
        (part - axis[0]) / (axis[1] - axis[0])
        for part, axis in zip((points.real, points.imag), axes, strict=True)
    ]
    return np.array([taper * map_coordinates(field, indices).mean(axis=-1) for field in fields])


def _strongest(profiles: FloatArray, angles: FloatArray) -> float | None:
    """Where the slope has most power, which passes over the broad tail behind a damped ridge."""
    slopes = gaussian_filter1d(profiles, _BLUR * _SAMPLES_PER_RADIUS, order=1, mode="constant")
    power = np.square(slopes).sum(axis=-1)
    best = int(power.argmax())
    if best in (0, len(angles) - 1):
        return None
    before, peak, after = power[best - 1 : best + 2]
    shift = (before - after) / (2 * (before - 2 * peak + after))
    return float(angles[best] + shift * (angles[1] - angles[0]))
