"""Positions to start from, of shape (agents, 2 or 3). A ``box`` is periodic from 0."""

import math
from collections.abc import Iterable

import numpy as np

from boids import checks
from boids.arrays import FloatArray
from boids.forces.pressure import Pressure
from boids.lattice import stable_lattice
from boids.simulation import Simulation

__all__ = ["blob", "jittered", "lattice", "random", "relaxed"]

_QUENCHES = 12


def lattice(count: int, box: Iterable[float]) -> FloatArray:
    """A hexagonal or face-centred cubic lattice, stretched a little so that it fills the box.

    Parameters
    ----------
    count
        About how many agents there are. The lattice has whole cells.
    box
        The two or three sides of a box that is periodic from 0 [length].

    Returns
    -------
    numpy.ndarray
        A row for each agent's position [length].
    """
    sides = np.array(checks.sides("box", box))
    pattern = stable_lattice(len(sides))
    cells = np.maximum(1, np.rint(sides / (_spacing(count, sides) * pattern.cell))).astype(int)
    return np.asarray(pattern.sites(cells.tolist()) * (sides / (cells * pattern.cell)))


def jittered(count: int, box: Iterable[float], *, jitter: float = 0.1, seed: int = 0) -> FloatArray:
    """A `lattice` whose sites are displaced at random.

    Parameters
    ----------
    count
        About how many agents there are.
    box
        The two or three sides of a box that is periodic from 0 [length].
    jitter
        The standard deviation of the displacement on each axis [mean spacings].
    seed
        A whole number, which fixes the random draws.

    Returns
    -------
    numpy.ndarray
        A row for each agent's position [length].
    """
    sides = np.array(checks.sides("box", box))
    sites = lattice(count, sides)
    scale = checks.non_negative("jitter", jitter) * _spacing(len(sites), sides)
    return np.asarray((sites + _generator(seed).normal(0, scale, sites.shape)) % sides)


def random(count: int, box: Iterable[float], *, seed: int = 0) -> FloatArray:
    """Independent, uniform positions.

    Parameters
    ----------
    count
        How many agents there are.
    box
        The two or three sides of a box that is periodic from 0 [length].
    seed
        A whole number, which fixes the random draws.

    Returns
    -------
    numpy.ndarray
        A row for each agent's position [length].
    """
    sides = checks.sides("box", box)
    return _generator(seed).uniform(0, sides, (checks.counting("count", count), len(sides)))


def relaxed(count: int, box: Iterable[float], *, seed: int = 0) -> FloatArray:
    """A `random` start that pressure has evened out: disordered, but with little stored energy.

    Parameters
    ----------
    count
        How many agents there are.
    box
        The two or three sides of a box that is periodic from 0 [length].
    seed
        A whole number, which fixes the random draws.

    Returns
    -------
    numpy.ndarray
        A row for each agent's position [length].
    """
    sides = np.array(checks.sides("box", box))
    spacing = _spacing(count, sides)
    # In mean spacings, with a sound speed of 1.
    positions = random(count, sides, seed=seed) / spacing
    pressure = Pressure(strength=1, support=stable_lattice(len(sides)).support)
    # A wave loses its energy if it is stopped a quarter period on, so the stops are uneven.
    for steps in np.tile(np.geomspace(48, 2, _QUENCHES // 2).astype(int), 2):
        flock = Simulation(
            positions,
            np.zeros_like(positions),
            forces=[pressure],
            box=sides / spacing,
            dt=0.25 * pressure.support,
        )
        flock.run(steps)
        positions = flock.positions
    return np.asarray(positions * spacing % sides)


def blob(count: int, centre: Iterable[float], radius: float) -> FloatArray:
    """An even disc or ball, made of the lattice sites that are nearest to its centre.

    Parameters
    ----------
    count
        How many agents there are.
    centre
        Its two or three coordinates [length].
    radius
        Its radius [length].

    Returns
    -------
    numpy.ndarray
        A row for each agent's position [length].
    """
    middle = checks.vector("centre", centre)
    pattern, dimensions = stable_lattice(len(middle)), len(middle)
    unit_ball = math.pi if dimensions == 2 else 4 * math.pi / 3
    edge = (checks.counting("count", count) / unit_ball) ** (1 / dimensions)  # in mean spacings
    half = np.ceil(edge / pattern.cell).astype(int) + 1
    sites = pattern.sites((2 * half + 1).tolist()) - half * pattern.cell
    sites = sites[np.argsort(np.square(sites).sum(axis=1).round(6), kind="stable")[:count]]
    scale = checks.positive("radius", radius) / edge
    return np.asarray(middle + scale * (sites - sites.mean(axis=0)))


def _spacing(count: int, sides: FloatArray) -> float:
    return float((sides.prod() / checks.counting("count", count)) ** (1 / len(sides)))


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(checks.whole("seed", seed))
