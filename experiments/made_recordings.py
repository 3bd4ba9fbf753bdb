"""Simulated flocks with a known sound speed, made to look like recordings of real groups.

Each is an array (frame, individual, xy) of noisy positions, with NaN for whoever is out of view.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import boids
from boids.arrays import FloatArray
from boids.rules import Rule
from boids.walls import Wall

# Separation outweighs cohesion here. At the rule's own defaults the boids clump, and are no medium.
BOIDS: dict[str, Any] = {
    "personal_space": 0.8,
    "cohesion": 0.1,
    "separation": 1.5,
    "alignment": 1,
    "noise": 0.04,
}
FLOCKS: dict[str, tuple[float, Rule, float]] = {
    "quiet": (4.0, boids.Vicsek(speed=0.5, noise=0.08, separation=0.12), 0.265),
    "stiff": (2.0, boids.Vicsek(speed=0.5, noise=0.12, separation=0.3, radius=1.2), 0.388),
    "plain": (2.0, boids.Vicsek(speed=0.5, noise=0.2), 0.200),
    "boids": (4.0, boids.Reynolds(speed=0.5, radius=1, **BOIDS), 0.217),
}
"""The density, the rule, and the sound speed that the spectrum gives in a large periodic box."""

_SETTLING = 500  # steps
_TRACKING_ERROR = 0.1  # spacings


def recorded(
    flock: str, box: FloatArray, frames: int, seed: int, walls: Sequence[Wall] = (), every: int = 1
) -> FloatArray:
    """The exact positions in a periodic box."""
    density, rule, _ = FLOCKS[flock]
    start = boids.starts.random(round(density * box.prod()), tuple(box), seed=seed)
    simulation = boids.Simulation(
        start, 0 * start + [1, 0], rule=rule, box=box, dt=1, walls=walls, seed=seed
    )
    simulation.run(_SETTLING)
    positions = np.empty((frames, *start.shape))
    for frame in positions:
        frame[:] = simulation.positions
        simulation.run(every)
    return positions


def ring(
    flock: str, seed: int, frames: int = 1000, spacings: tuple[float, float] = (120, 24)
) -> FloatArray:
    """A corridor of that length and width, bent round until its ends meet."""
    box = np.array(spacings) / math.sqrt(FLOCKS[flock][0])
    walls = [boids.Plane(point=(0, 0), normal=(0, 1))]
    x, y = np.moveaxis(recorded(flock, box, frames, seed, walls), -1, 0)
    radius = box[0] / math.tau
    places = (radius + y - box[1] / 2) * np.exp(1j * x / radius)
    return _tracked(places[..., None].view(float), flock, seed)


def patch(flock: str, seed: int, frames: int = 2000, count: int = 200) -> FloatArray:
    """About ``count`` individuals, in a square that travels with a much larger flock."""
    spacing = 1 / math.sqrt(FLOCKS[flock][0])
    side = 45 * spacing
    positions = recorded(flock, np.full(2, side), frames, seed)
    moves = (np.diff(positions, axis=0, prepend=positions[:1]) + side / 2) % side - side / 2
    centres = moves.mean(axis=1, keepdims=True).cumsum(axis=0)
    offsets = (positions - centres) % side - side / 2
    inside = (abs(offsets) < math.sqrt(count) * spacing / 2).all(axis=-1)
    seen = np.where(inside[..., None], centres + offsets, np.nan)
    return _tracked(seen[:, inside.any(axis=0)], flock, seed)


def _tracked(positions: FloatArray, flock: str, seed: int) -> FloatArray:
    error = _TRACKING_ERROR / math.sqrt(FLOCKS[flock][0])
    return positions + np.random.default_rng(seed).normal(0, error, positions.shape)
