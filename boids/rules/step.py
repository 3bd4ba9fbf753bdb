"""The stages of a rule's step after the sort, each for a part of the agents: face, steer, move."""

from typing import NamedTuple

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.agents import own_or
from boids.engine.cell_list import Cells
from boids.engine.functions import all_finite
from boids.engine.noise import branch
from boids.engine.reflection import Boundaries, Drift, drift
from boids.engine.surroundings import room_for, zeros
from boids.jit import (
    chunk_of,
    for_laws,
    in_turn,
    parallel,
    parallel_with_arrays,
    routine,
    routine_with_arrays,
)
from boids.rules.base import Law
from boids.rules.directions import unit_or
from boids.rules.loop import Sight, steer
from boids.rules.nearest import room_for_nearest
from boids.rules.sight import RuleArrays

PART = 512  # agents that a thread steers at a time


class RuleScheme(NamedTuple):
    """What stays the same throughout a run."""

    periods: Vector
    speed: float
    noise: float
    dt: float
    radius: float
    cosine: float
    key: int


def _face(flock: RuleArrays, scheme: RuleScheme, chunk: int) -> None:
    start, stop = chunk_of(len(flock.ids), chunk)
    zero, usual = lanes.repeat(zeros(scheme.periods)), lanes.repeat((scheme.speed,))
    for i in range(start, stop, lanes.WIDTH):
        pace = 1.0 / own_or(flock.traits, flock.trait_rows.speed, i, stop, usual)
        velocity = lanes.load_before(flock.velocities, i, stop, zero)
        lanes.store_before(flock.headings, i, stop, pace * velocity)


def _steer(
    flock: RuleArrays,
    grid: Cells,
    scheme: RuleScheme,
    law: Law,
    k: int | None,
    step: int,
    claimed: IntArray,
    tallies: IntArray,
    worker: int,
) -> None:
    """``claimed`` has a flag for each part, and ``tallies`` a row for each worker."""
    sight = Sight(scheme.radius, scheme.cosine, branch(scheme.key, step), scheme.noise)
    around = room_for(9 if k is None else grid.rows * grid.layers)
    nearest = room_for_nearest(k, tallies[worker])
    for turn in range(len(claimed)):
        part = in_turn(len(claimed), worker, len(tallies), turn)
        if lanes.claim(claimed, part):
            own = chunk_of(len(flock.ids), part, PART if len(claimed) > 1 else len(flock.ids))
            steer(flock, grid, scheme.periods, law, sight, around, k, nearest, own)


def _move(
    flock: RuleArrays,
    scheme: RuleScheme,
    forces: FloatArray,
    walls: Boundaries | None,
    step: int,
    failed: IntArray,
    chunk: int,
) -> None:
    """Turn by the ``forces``, if there are any, and move. A position that is not finite fails."""
    (positions, velocities, _, ids, traits, rows), none = flock, forces[:0]
    moves = Drift(positions, velocities, ids, none, none, scheme.dt, step)
    start, stop = chunk_of(len(ids), chunk)
    total = zero = lanes.repeat(zeros(scheme.periods))
    for i in range(start, stop, lanes.WIDTH):
        heading = lanes.load_before(velocities, i, stop, zero)
        speed = own_or(traits, rows.speed, i, stop, lanes.repeat((scheme.speed,)))
        if len(forces):
            acceleration = lanes.load_before(forces, i, stop, zero)
            heading = unit_or(speed * heading + scheme.dt * acceleration, heading)
        total = total + drift(walls, moves, i, stop, speed * heading)
    if not all_finite(total):
        failed[0] = 1


face_chunk, face_all = routine(_face), parallel(_face)
steer_share, steer_all = routine_with_arrays(_steer), for_laws(parallel_with_arrays, _steer)
move_chunk, move_all = routine(_move), parallel(_move)
