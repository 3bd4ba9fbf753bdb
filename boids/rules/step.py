"""The compiled parts of a rule's step, on all threads or whole on one."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Run, Vector
from boids.engine.cell_list import Grid, find_order_on_one_thread
from boids.engine.noise import branch
from boids.engine.reflection import Mirrors, Moves, reflect_part
from boids.engine.surroundings import room_for, sizes_for, zeros
from boids.jit import chunk_of, lean, parallel, parallel_with_arrays, serial, share
from boids.lanes import WIDTH
from boids.rules.base import Law
from boids.rules.directions import unit_or
from boids.rules.loop import Sight, steer
from boids.rules.nearest import next_reach, room_for_nearest
from boids.rules.sight import Flock

PART = 512  # agents that a thread takes at a time


class Job(NamedTuple):
    speed: float
    dt: float
    radius: float
    cosine: float
    key: int


@lean
def _gather_part(
    vectors: FloatArray, order: IntArray, scale: float, out: FloatArray, ids: IntArray, part: Run
) -> None:
    """Put vectors in the ``order``. If there are ``ids``, it is then overwritten by theirs."""
    start, stop = np.uint64(part[0]), np.uint64(part[1])
    for axis in range(len(vectors)):
        for i in range(start, stop):
            out[axis, i] = scale * vectors[axis, np.uint64(order[i])]
    if len(ids):
        for i in range(start, stop):
            order[i] = ids[np.uint64(order[i])]


@parallel
def gather(
    vectors: FloatArray, order: IntArray, scale: float, out: FloatArray, ids: IntArray, chunk: int
) -> None:
    _gather_part(vectors, order, scale, out, ids, chunk_of(len(order), chunk))


@lean
def _move_part(
    flock: Flock,
    periods: Vector,
    job: Job,
    forces: FloatArray,
    mirrors: Mirrors | None,
    step: int,
    part: Run,
) -> None:
    """Turn by the forces and move. For walls, the old positions replace the old headings."""
    positions, velocities, origins, ids = flock
    zero, stop = lanes.repeat(zeros(periods)), part[1]
    for i in range(part[0], stop, WIDTH):
        heading = lanes.load_before(velocities, i, stop, zero)
        if len(forces):
            acceleration = lanes.load_before(forces, i, stop, zero)
            heading = unit_or(job.speed * heading + job.dt * acceleration, heading)
        position, velocity = lanes.load_before(positions, i, stop, zero), job.speed * heading
        if mirrors is not None:
            lanes.store_before(origins, i, stop, position)
        position = position + job.dt * velocity
        lanes.store_before(positions, i, stop, position)
        # A position that is not finite must show in the velocity along x, which is what is checked.
        lanes.store_before(velocities, i, stop, velocity + lanes.dot(zero, position))
    if mirrors is not None:
        straight = origins[:0]  # the forces have only turned the heading
        moves = Moves(origins, positions, velocities, ids, job.dt, straight, straight)
        reflect_part(mirrors, moves, step, part)


@parallel
def move(
    flock: Flock,
    periods: Vector,
    job: Job,
    forces: FloatArray,
    mirrors: Mirrors | None,
    step: int,
    part: int,
) -> None:
    own = part * PART, min((part + 1) * PART, len(flock.ids))
    _move_part(flock, periods, job, forces, mirrors, step, own)


def _steer_parts(
    flock: Flock,
    grid: Grid,
    periods: Vector,
    law: Law,
    job: Job,
    k: int | None,
    step: int,
    claimed: IntArray,
    tallies: IntArray,
    worker: int,
) -> None:
    """A worker takes its own share of the parts, and then what slower ones have left."""
    sight, parts = Sight(job.radius, job.cosine, branch(job.key, step)), len(claimed)
    around = room_for(9 if k is None else grid.rows * grid.layers)
    nearest = room_for_nearest(k, tallies[worker])
    start, stop = share(parts, worker, len(tallies))
    for turn in range(parts):
        part = start + turn if start + turn < stop else (stop - 1 - turn) % parts
        if lanes.claim(claimed, part):
            own = part * PART, min((part + 1) * PART, len(flock.ids))
            steer(flock, grid, periods, law, sight, around, k, nearest, own)


class _Loops(NamedTuple):
    on_one_thread: Callable[..., None]  # takes whole steps
    on_all_threads: Callable[..., None]  # only steers


@cache
def loops_for(kind_of_law: type) -> _Loops:
    """A law's own loops. They are made after the law, so their cached names cover its file."""

    @serial
    def take_steps(
        flock: Flock,
        periods: Vector,
        law: Law,
        job: Job,
        k: int | None,
        mirrors: Mirrors | None,
        reach: FloatArray,
        steps: Run,
    ) -> None:
        positions, velocities, headings, ids = flock
        order, cells = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64)
        tallies, everybody = np.empty((1, 2), np.int64), (0, len(ids))
        nearest = room_for_nearest(k, tallies[0])
        for step in range(steps[0], steps[1]):
            sizes = sizes_for(reach[0], True)
            grid = find_order_on_one_thread(positions, periods, sizes, order, cells)
            _gather_part(velocities, order, 1 / job.speed, headings, ids[:0], everybody)
            _gather_part(positions, order, 1.0, velocities, ids, everybody)
            for axis in range(len(periods)):
                for i in range(len(ids)):
                    positions[axis, i], ids[i] = velocities[axis, i], order[i]
            sight = Sight(job.radius, job.cosine, branch(job.key, step))
            around = room_for(9 if k is None else grid.rows * grid.layers)
            tallies[0, 0] = tallies[0, 1] = 0
            steer(flock, grid, periods, law, sight, around, k, nearest, everybody)
            if k is not None:
                reach[0] = next_reach(reach[0], tallies)
            _move_part(flock, periods, job, headings[:0], mirrors, step, everybody)

    return _Loops(take_steps, parallel_with_arrays(_steer_parts))
