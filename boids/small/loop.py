"""The steps of `boids.verlet`, many at a time, on one thread and with no sorting.

Forces that a run lacks are empty or zero, so that one compiled loop serves all runs.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.functions import inverse_periods
from boids.engine.noise import StepKeys, fill_part, key_of_step
from boids.engine.pair_loop import PairLaw, Pairs, add_four
from boids.engine.reflection import Mirrors, Moves, reflect_part
from boids.jit import formula, lean, serial_lean
from boids.kicks import Kick, Motion, begin_chunk, end_chunk
from boids.lanes import EIGHT, WIDTH
from boids.small.hills import Hills, add_hills, move_hills
from boids.small.screened_sums import Screened, add_screened

# The parts of a step. Custom forces are added in Python, before its end.
BEGIN, FORCES, END = 1, 2, 4


class Job(NamedTuple):
    """What stays the same throughout a run."""

    periods: Vector
    kick: Kick
    noise: float  # the standard deviation of an acceleration
    keys: StepKeys
    ids: IntArray
    hills: Hills
    screened: tuple[Screened, ...]
    extremes: FloatArray  # work space for the kick,
    origins: FloatArray  # and for the walls


class Steps(NamedTuple):
    first: int  # its number
    times: FloatArray  # at the end of each
    scheduled: FloatArray  # where the hills are then, unless they hunt
    parts: int


@lean
def _add_pairs(law: PairLaw, positions: FloatArray, periods: Vector, out: FloatArray) -> None:
    """Each at its nearest image, as no other is in reach."""
    count, box = positions.shape[1], lanes.widened(lanes.repeat(periods), EIGHT)
    pairs, images = Pairs(positions, out, count), (box, inverse_periods(box))
    for i in range(0, count, WIDTH):
        four = lanes.load_before(positions, i, count, lanes.repeat(periods))
        add_four(pairs, four, (i, count), (i, count), True, law, images)


@formula
def _add(total: FloatArray, factor: float, values: FloatArray) -> None:
    for axis in range(len(total)):
        for i in range(total.shape[1]):
            total[axis, i] += factor * values[axis, i]


@formula
def _kick_and_drift(motion: Motion, job: Job, mirrors: Mirrors | None, step: int) -> bool:
    """False if a position is no longer finite."""
    positions, velocities, accelerations, noise, predicted = motion
    count, box = positions.shape[1], lanes.repeat(job.periods)
    if len(noise):
        fill_part(key_of_step(job.keys, step - 1), job.noise, job.ids, noise, (0, count))
    if mirrors is not None:
        for i in range(0, count, WIDTH):
            lanes.store_before(job.origins, i, count, lanes.load_before(positions, i, count, box))
    begin_chunk(motion, job.kick, job.periods, EIGHT, job.extremes, 0)
    if mirrors is not None:
        _add(predicted, -1.0, velocities)  # which leaves the second half kick, whatever the bounce
        moves = Moves(
            job.origins, positions, velocities, job.ids, 2 * job.kick.duration, accelerations, noise
        )
        reflect_part(mirrors, moves, step, (0, count))
        _add(predicted, 1.0, velocities)
    for i in range(0, count if job.periods[0] else 0, WIDTH):
        place = lanes.load_before(positions, i, count, box)
        lanes.store_before(positions, i, count, place - box * lanes.floor(place / box))
    poison = lanes.total(lanes.load(job.extremes[2], 0, lanes.widened(box, EIGHT)))
    return bool(lanes.any_below(lanes.dot(poison, poison), 1.0))


def _take_steps(
    motion: Motion, job: Job, laws: tuple[PairLaw, ...], mirrors: Mirrors | None, steps: Steps
) -> int:
    """Returns how many it has completed, which is all unless the flock has gone non-finite."""
    positions, periods, out = motion.positions, job.periods, motion.accelerations
    felt = motion.predicted if len(motion.predicted) else motion.velocities
    for n in range(len(steps.times)):
        if steps.parts & BEGIN:
            dt = 2 * job.kick.duration
            move_hills(job.hills, steps.scheduled[n], positions, motion.velocities, periods, dt)
            if not _kick_and_drift(motion, job, mirrors, steps.first + n):
                return n
        if steps.parts & FORCES:
            for i in range(0, out.shape[1], WIDTH):
                lanes.store_before(out, i, out.shape[1], lanes.repeat(periods) * 0.0)
            for index in range(len(laws)):
                if laws[index].scale:
                    _add_pairs(laws[index], positions, periods, out)
            add_hills(job.hills, positions, periods, steps.times[n], out)
            for index in range(len(job.screened)):
                if len(job.screened[index].scalars):
                    add_screened(job.screened[index], positions, felt, periods, out)
        if steps.parts & END:
            end_chunk(motion, job.kick, periods, EIGHT, 0)
    return len(steps.times)


@cache
def loop_for(kind_of_law: type) -> Callable[..., int]:
    """A law's own loop. It is made after the law, so its cached name covers the law's file."""
    return serial_lean(_take_steps)
