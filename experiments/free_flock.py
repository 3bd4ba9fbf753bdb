"""The finite flock that several experiments share. Its total mass is 1, so its radius is near 1."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import boids
from boids.arrays import FloatArray
from boids.forces import Force
from boids.lattice import HEXAGONAL

RADIUS = 1.0  # about where this pressure and attraction balance
SPEED = 2.0
INTERVAL = 0.1  # between two frames
_SETTLING_TIME = 6


class Frame(NamedTuple):
    time: float
    positions: FloatArray
    velocities: FloatArray
    predators: FloatArray


def launch(
    positions: FloatArray,
    velocities: FloatArray,
    hills: Iterable[Force] = (),
    *,
    attraction: float = 1,
) -> boids.Simulation:
    support = _support(len(positions))
    forces = [
        boids.Pressure(strength=2, support=support),
        boids.Attraction(strength=attraction, screening=0.2, softening=0.15),
        boids.Alignment(strength=0.3, screening=0.5, softening=0.15),
        *hills,
    ]
    return boids.Simulation(
        positions,
        velocities,
        forces=forces,
        cruise=boids.Cruise(speed=SPEED, relaxation_time=1),
        mass=1 / len(positions),
        dt=INTERVAL / math.ceil(INTERVAL / (0.2 * support)),
    )


def settled(agents: int) -> tuple[FloatArray, FloatArray]:
    """Positions about the origin, and velocities along +x, once a disc has found its balance."""
    simulation = launch(boids.starts.blob(agents, (0, 0), RADIUS), np.tile([SPEED, 0], (agents, 1)))
    while simulation.time < _SETTLING_TIME:
        simulation.run(10)
    return simulation.positions - simulation.positions.mean(axis=0), simulation.velocities


def record(simulation: boids.Simulation, duration: float) -> tuple[list[Frame], pd.DataFrame]:
    """Frames and observables, with the share of agents in the two largest groups."""
    frames, rows = [], []
    for index in range(round(duration / INTERVAL) + 1):
        while simulation.time < (index - 1e-6) * INTERVAL:
            simulation.run(1)
        positions = simulation.positions
        frames.append(
            Frame(simulation.time, positions, simulation.velocities, simulation.obstacle_positions)
        )
        largest, second = largest_groups(positions, _support(len(positions)))
        rows.append(boids.observe(simulation).assign(largest_group=largest, second_group=second))
    return frames, pd.concat(rows, ignore_index=True)


def largest_groups(positions: FloatArray, link: float) -> tuple[float, float]:
    """The shares of the two largest groups, where agents closer than ``link`` are of one group."""
    count = len(positions)
    pairs = KDTree(positions).query_pairs(link, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    sizes = np.sort(np.bincount(connected_components(links, directed=False)[1], minlength=2))
    return float(sizes[-1] / count), float(sizes[-2] / count)


def _support(agents: int) -> float:
    return HEXAGONAL.support * RADIUS * math.sqrt(math.pi / agents)
