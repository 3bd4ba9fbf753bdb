"""Each individual's moves from one tick to the next, with gaps bridged and leaps dropped."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.aliases import ComplexArray, FloatArray, IntArray
from bridge.tracks.source import Frame

LONGEST_BRIDGE = 4  # ticks between two sightings; a longer gap breaks a track
_LEAP = 3.0  # times the speed that nine moves in ten stay under
_USUAL_MOVE = 0.25  # spacings; frames that are closer than this add only noise and work
_SAMPLE = 200_000  # rows


@dataclass(frozen=True, kw_only=True, eq=False)
class Moves:
    """One row for each move. A *piece* of a track is a run of rows, one for each tick."""

    individuals: IntArray
    pieces: IntArray
    ticks: IntArray
    places: ComplexArray
    """x + iy, in the middle of each move."""
    velocities: ComplexArray
    interval: float
    periods: FloatArray
    """The box's sides, with 0 for an axis that is not periodic."""
    bridged: int = 0
    leaps: int = 0

    @cached_property
    def frames(self) -> int:
        """The ticks at which anybody is seen."""
        return int(np.count_nonzero(np.bincount(self.ticks)))

    @cached_property
    def count(self) -> float:
        """The individuals in view, on average."""
        return len(self.ticks) / max(self.frames, 1)

    @cached_property
    def speed(self) -> float:
        """The rms speed, without what the errors of tracking add to it.

        Errors of variance s^2 in a coordinate add 2 s^2 to the square of a move, and -s^2 to its
        product with the next. True turning does the like only across the path, so the smaller of
        the estimates along it and across it is taken.
        """
        rows = np.flatnonzero(self.pieces[2:] == self.pieces[:-2])
        if not len(rows := rows[:: 1 + len(rows) // _SAMPLE]):
            return 0.0
        first, second, third = (self.velocities[rows + n] for n in range(3))
        # This sum's errors are independent of those of the second difference below.
        course = 3 * (first + third) + 4 * second
        jerks = (first - 2 * second + third) * np.exp(-1j * np.angle(course))
        noise = min(np.square(jerks.real).mean(), np.square(jerks.imag).mean()) / 20
        return math.sqrt(max(np.square(abs(second)).mean() - 4 * noise, 0.0))

    def polarisation(self, seen: float, drift: float) -> float:
        """The true one, from that which is ``seen`` and the mean velocity's size.

        Errors of tracking lower the first estimate, and unequal speeds the second.
        """
        return min(max(seen, drift / self.speed if self.speed else 0.0), 1.0)


def are_leaps(moves: FloatArray) -> NDArray[np.bool_]:
    """Which rows are so much longer than the rest that the tracker must have slipped."""
    squares = np.square(moves[:, 0]) + np.square(moves[:, 1])
    known = squares[:: 1 + len(squares) // _SAMPLE]
    known = known[np.isfinite(known)]
    usual = np.partition(known, nth := int(0.9 * len(known)))[nth] if len(known) else 0
    return np.asarray(squares > _LEAP**2 * (usual or np.inf))


def follow_individuals(frames: Iterable[Frame], interval: float, spacing: float) -> Moves:
    """From frames whose numbers are the ticks of an even clock. Needlessly many are thinned out."""
    ids, ticks, positions, periods = _by_individual(frames)

    def moves_between(start: Any, end: Any) -> FloatArray:
        moves = positions[end] - positions[start]
        return np.asarray(moves - periods * np.rint(moves / np.where(periods, periods, 1)))

    stride = 1
    for lag in 2 ** np.arange(len(ids).bit_length() - 1):
        rows = np.arange(0, len(ids) - lag, 1 + len(ids) // _SAMPLE)
        if len(rows := rows[ids[rows] == ids[rows + lag]]) < 0.25 * min(len(ids), _SAMPLE / 2):
            break
        # The errors of tracking do not count in a move of two spacings.
        distance = np.median(np.linalg.norm(moves_between(rows, rows + lag), axis=1))
        taken = np.median(ticks[rows + lag] - ticks[rows])
        stride = max(1, int(_USUAL_MOVE * spacing * taken / max(distance, spacing)))
        if distance > 2 * spacing:
            break
    if stride > 1:
        kept = ticks % stride == 0
        ids, ticks, positions = ids[kept], ticks[kept] // stride, positions[kept]

    gaps = np.diff(ticks)
    starts = np.flatnonzero((ids[1:] == ids[:-1]) & (gaps > 0) & (gaps <= LONGEST_BRIDGE))
    steps = moves_between(starts, starts + 1) / gaps[starts, None]
    plausible = ~are_leaps(steps)
    starts, steps = starts[plausible], steps[plausible]
    spans = gaps[starts]
    link = np.repeat(np.arange(len(starts)), spans)
    within = np.arange(len(link)) - (np.cumsum(spans) - spans)[link]
    each_move: Any = (steps @ [1, 1j])[link]
    return Moves(
        individuals=ids[starts][link],
        pieces=(np.cumsum(np.diff(starts, prepend=-2) > 1) - 1)[link],
        ticks=ticks[starts][link] + within,
        places=(positions[starts] @ [1, 1j])[link] + (within + 0.5) * each_move,
        velocities=each_move / (stride * interval),
        interval=stride * interval,
        periods=periods,
        bridged=len(link) - len(starts),
        leaps=int((~plausible).sum()),
    )


def _by_individual(frames: Iterable[Frame]) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """Numbers for the individuals, ticks and positions, in that order; and the box's periods."""
    names, numbers, places, renumberings, periods = [], [], [], [], np.zeros(2)
    for frame in frames:
        names.append(frame.ids)
        numbers.append(frame.number)
        places.append(frame.positions)
        renumberings.append(frame.renumbered)
        if frame.box:
            periods = np.multiply(frame.box.lengths, frame.box.periodic)
    counts = [len(each) for each in names]
    ids = pd.factorize(np.concatenate(names))[0]
    ids += np.repeat(np.cumsum(renumberings), counts) * len(ids)
    ids = pd.factorize(ids)[0] if any(renumberings) else ids
    order = np.argsort(ids.astype(np.min_scalar_type(ids.max(initial=0))), kind="stable")
    return ids[order], np.repeat(numbers, counts)[order], np.concatenate(places)[order], periods
