"""Tracks whose density is a known wake, made without any simulator."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline, RegularGridInterpolator

import continuum
from bridge import Scenario

SMALL = Scenario().updated({"window": {"x": (-0.3, 0.9), "y": (-0.6, 0.6)}})
STRONG = SMALL.updated({"obstacle.strength": 200})  # a contrast of about 0.3


def contrast(scenario, *axes):
    return continuum.steady_wake(scenario.flock, scenario.obstacle, *axes).density_contrast.values


def lattice(scenario=SMALL, spacing=0.02, dimensions=2, reach=(-0.7, 1.3, 1.0), wake=True):
    """A square lattice, moved along y by minus the integral of the contrast."""
    x = np.arange(reach[0], reach[1] - 1e-9, spacing)
    y = np.arange(-reach[2], reach[2] - 1e-9, spacing)
    axes = [x, y, y][:dimensions]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    if wake:
        integral = CubicSpline(y, contrast(scenario, *axes), axis=1).antiderivative()(y)
        points[..., 1] -= integral - integral[:, -1:] / 2
    return points.reshape(-1, dimensions)


def scattered(seed, count, frames=1, wake=True):
    """Independent random points, on (frame, individual, xy), with the density of `STRONG`."""
    x, y = np.linspace(-0.8, 1.4, 111), np.linspace(-1.1, 1.1, 111)
    density = RegularGridInterpolator((x, y), 1 + wake * contrast(STRONG, x, y))
    random = np.random.default_rng(seed)
    points = random.uniform((x[0], y[0]), (x[-1], y[-1]), (2 * count * frames, 2))
    kept = points[random.uniform(0, 1.7, len(points)) < density(points)]
    return kept[: count * frames].reshape(frames, count, 2)


def table(frames, velocity=(30, 0), interval=1.0):
    rows = [
        {"frame": n, "time": n * interval, "id": np.arange(len(points))}
        | dict(zip("xyz", points.T, strict=False))
        | dict(zip(("vx", "vy", "vz"), map(float, velocity), strict=False))
        for n, points in enumerate(frames)
    ]
    return pd.concat(map(pd.DataFrame, rows), ignore_index=True)
