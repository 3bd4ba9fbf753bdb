"""The mean flow about which a group fluctuates: a pattern in its tank, or its own course.

Places and velocities are complex numbers, x + iy.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage

from bridge.aliases import ComplexArray, IntArray
from bridge.sound.moves import Moves
from bridge.sound.pairs.floor import Floor

_MILLING = 0.3  # the rotation from which a group counts as a mill
_STEADY = 0.6  # of a mill's usual rotation; below it, the mill is reversing or breaking up
_FOLDS = 24  # stretches of the recording, of which every other one is held out
_EPOCHS = (1, 2, 4)  # into which the recording may be cut, if its pattern changes
_BLURS = (4.0, 2.0, 1.0)  # spacings
_WORTH = 0.01  # the share by which a finer pattern must lower the misses, as it takes in more waves
_MOST_MISALIGNMENT = 0.15  # radians, rms, between a group's heading and its smoothed course
_LONGEST_SMOOTHING = 100  # spacings of travel; slower turns of the whole group only add noise
_SAMPLE = 100_000  # rows


class Course:
    """The group's own velocity, smoothed over a long time in which it hardly turns."""

    kind = "course"
    reversing = 0.0

    def __init__(self, moves: Moves, spacing: float) -> None:
        counts, width = np.bincount(moves.ticks), 3
        sums = _sums(moves.ticks, moves.velocities)
        self._velocities = quick = _running_means(sums, counts, width)
        longest = _LONGEST_SMOOTHING * _ticks_per_spacing(moves, spacing)
        while width < len(counts) and 2 * width <= longest:
            smoother = _running_means(sums, counts, 2 * width)
            turns = np.angle(smoother * quick.conj())
            if np.average(turns**2, weights=counts) > _MOST_MISALIGNMENT**2:
                break
            self._velocities, width = smoother, 2 * width
        self.smoothing = min(width, len(counts)) * moves.interval
        self._centres = None if moves.periods.any() else _centres(moves)

    def at(self, places: ComplexArray, ticks: IntArray) -> ComplexArray:
        return self._velocities.take(ticks, mode="clip")

    def framed(self, places: ComplexArray, ticks: IntArray) -> tuple[ComplexArray, ComplexArray]:
        """The places and the flow there, in a frame that travels and turns with the group."""
        flow = self.at(places, ticks)
        if self._centres is None:
            return places, flow
        offsets = places - self._centres.take(ticks, mode="clip")
        return offsets * np.exp(-1j * np.angle(flow)), abs(flow).astype(complex)


@dataclass(frozen=True, kw_only=True, eq=False)
class Pattern:
    """The mean velocity at each place, for each epoch and each sense of a mill."""

    kind = "pattern"
    floor: Floor
    fields: ComplexArray
    """As (sense, epoch, x, y)."""
    senses: IntArray
    smoothing: float
    reversing: float
    """The share of the moves that are left out, because a mill was not steady."""

    def at(self, places: ComplexArray, ticks: IntArray) -> ComplexArray:
        """It is 0 while a mill reverses."""
        senses, epochs = self.senses.take(ticks, mode="clip"), self.fields.shape[1]
        layers = (senses < 0) * epochs + np.minimum(ticks * epochs // len(self.senses), epochs - 1)
        return np.asarray(self.floor.values(self.fields, places, layers) * abs(senses))

    def framed(self, places: ComplexArray, ticks: IntArray) -> tuple[ComplexArray, ComplexArray]:
        return places, self.at(places, ticks)


Flow = Course | Pattern


def mean_flow(moves: Moves, spacing: float) -> Flow:
    """The flow that best tells the headings, and of those that do so alike, the smoothest.

    A pattern is tried on times that it has not seen, or it would win by taking in the waves.
    """
    senses, floor = _senses(moves, spacing), Floor.under(moves.places, moves, spacing)
    sense, folds = senses[moves.ticks], moves.ticks * _FOLDS // len(senses)
    shape = (2, _FOLDS, *floor.shape)
    cells = ((sense < 0) * _FOLDS + folds) * math.prod(floor.shape) + floor.cells(moves.places)
    sums = _sums(cells, moves.velocities * abs(sense), math.prod(shape)).reshape(shape)
    counts = np.bincount(cells, abs(sense), math.prod(shape)).reshape(shape)
    reversing = float((sense == 0).mean())

    def pattern(epochs: int, blur: float, used: slice = slice(None)) -> Pattern:
        total, count = (
            floor.blurred(
                each.reshape(2, epochs, -1, *floor.shape)[:, :, used].sum(2), blur * spacing
            )
            for each in (sums, counts)
        )
        return Pattern(
            floor=floor,
            fields=total / np.where(count > 0, count, 1),
            senses=senses,
            smoothing=len(senses) * moves.interval / epochs,
            reversing=reversing,
        )

    rows = np.flatnonzero(sense)
    rows = rows[:: 1 + len(rows) // _SAMPLE]
    even, odd = (rows[folds[rows] % 2 == parity] for parity in (0, 1))
    course, choice = Course(moves, spacing), None
    least = _misses(course, moves, rows)
    for each in product(_EPOCHS, _BLURS):
        misses = _misses(pattern(*each, slice(1, None, 2)), moves, even)
        misses += _misses(pattern(*each, slice(0, None, 2)), moves, odd)
        if misses < (1 - _WORTH) * least:
            choice, least = each, misses
    return course if choice is None else pattern(*choice)


def _misses(flow: Flow, moves: Moves, rows: IntArray) -> float:
    """The summed squares of the velocities across the flow, or of all that are not with it."""
    velocities = flow.at(moves.places[rows], moves.ticks[rows])
    turned = moves.velocities[rows] * np.exp(-1j * np.angle(velocities))
    return float(
        np.where((turned.real > 0) & (velocities != 0), turned.imag**2, abs(turned) ** 2).sum()
    )


def _senses(moves: Moves, spacing: float) -> IntArray:
    """For each tick, 1 or -1 as a mill turns, and 0 while it reverses. It is 1 for other groups."""
    arms = moves.places - _centres(moves)[moves.ticks]
    around = _sums(moves.ticks, moves.velocities * arms.conj() / abs(arms).clip(1e-9 * spacing))
    width = round(4 * _ticks_per_spacing(moves, spacing))
    counts = np.bincount(moves.ticks)
    rotation = _running_means(around, counts, width).imag
    usual = np.quantile(abs(rotation[rotation != 0]), 0.75) if rotation.any() else 0
    drift = abs(_running_means(_sums(moves.ticks, moves.velocities), counts, width))
    if moves.periods.any() or usual <= max(_MILLING * moves.speed, float(np.median(drift))):
        return np.ones(len(rotation), np.int64)
    return np.where(abs(rotation) > _STEADY * usual, np.sign(rotation), 0).astype(np.int64)


def _ticks_per_spacing(moves: Moves, spacing: float) -> float:
    return spacing / max(moves.speed * moves.interval, 1e-2 * spacing)


def _sums(index: IntArray, values: ComplexArray, length: int = 0) -> ComplexArray:
    real, imaginary = (np.bincount(index, part, length) for part in (values.real, values.imag))
    return np.asarray(real + 1j * imaginary)


def _centres(moves: Moves) -> ComplexArray:
    """The mean place at each tick."""
    return np.asarray(_sums(moves.ticks, moves.places) / np.bincount(moves.ticks).clip(1))


def _running_means(sums: ComplexArray, counts: IntArray, width: int) -> ComplexArray:
    """For each tick, under a triangle whose sides are ``width`` ticks long."""
    both = np.array([sums, counts])
    for _ in range(2):
        both = ndimage.uniform_filter1d(both, width | 1, mode="constant")
    return np.asarray(both[0] / np.where(both[1].real > 1e-6, both[1].real, np.inf))
