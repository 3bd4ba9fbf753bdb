"""The correlation of two individuals' sideways velocities, by their separation and a lag.

A *source* is an individual at one time. Its place is carried on by the mean flow, and a lag later
the others' separations from there are taken, along and across the flow. So this is the frame of
the density, and nobody need be followed for longer than it takes to measure a velocity.

No individual is paired with itself, so errors of tracking add noise but no bias.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.ndimage import gaussian_filter

from bridge.aliases import ComplexArray, FloatArray, IntArray
from bridge.sound.moves import Moves
from bridge.sound.pairs.counting import BINS, PointCells, point_table
from bridge.sound.pairs.floor import Floor
from bridge.sound.pairs.flow import Flow

LAGS = 8  # from one step up
PARTS = 12  # of the recording
PLACES = np.arange(8)
"""Bit 0 is set east of the group's centre, bit 1 north of it, and bit 2 away from its edges."""
CENTRES: FloatArray = (2 * np.arange(BINS) + 1 - BINS) / BINS
"""Of the bins, in reaches."""

_WEAKEST = 0.45  # of the mean flow's usual speed; a weaker one has no direction to speak of
_NEAR_EDGES = 1 / 3  # the share of the individuals that count as near an edge
_BURST = 4 * LAGS  # frames in a row, where not all are used
_SAMPLE = 200_000


@dataclass(frozen=True, kw_only=True, eq=False)
class PairSums:
    """``sums`` is (part, place, field, lag, along, across), and ``counts`` has no field.

    The first field is the product of the two velocities. The second is the source's alone, whose
    mean over the pairs is its correlation with the density.
    """

    reach: float
    step: float
    """The time between lags, over which each velocity is averaged too."""
    width: float | None = None
    """Of the stream between its edges, if it has any."""
    graininess: float = 0.0
    """The rms contrast of the shells of neighbours that are still there at the longest lag."""
    sums: FloatArray
    counts: FloatArray

    @cached_property
    def weights(self) -> FloatArray:
        return np.asarray(self.counts.sum(axis=(0, 1)))

    @cached_property
    def means(self) -> FloatArray:
        return np.asarray(self.sums.sum(axis=(0, 1)) / self.weights.clip(1))

    def of(self, parts: Any = slice(None), places: Any = slice(None)) -> Self:
        """Of some parts and places only. The other parts stay, empty, and the places merge."""
        kept = np.zeros((PARTS, 1, 1, 1, 1))
        kept[parts] = 1
        sums, counts = (each[:, places].sum(1, keepdims=True) for each in (self.sums, self.counts))
        return replace(self, sums=sums * kept[..., None], counts=counts * kept)

    def per_chance_pair(self, shifted: Self) -> Self:
        """With the counts that the group's outline alone would give, as in ``shifted`` tracks.

        The means are then the correlations of the flux, which is what a medium describes. Over the
        pairs that there are, they would be too low wherever individuals clump.
        """
        outline = shifted.counts.sum(axis=0)
        outline /= outline.sum(axis=(-2, -1), keepdims=True).clip(1)
        counts = outline * self.counts.sum(axis=(-2, -1), keepdims=True)
        seen, by_chance = (each[:, :, -1].sum(axis=(0, 1)) for each in (self.counts, counts))
        contrast, near = seen / by_chance.clip(1), slice(BINS // 3, 2 * BINS // 3)
        grains = (contrast - gaussian_filter(contrast, 1))[near, near]
        return replace(self, counts=counts, graininess=float(grains.std()))


class Fluctuations:
    """A group's moves, measured against its mean flow wherever that is strong."""

    def __init__(self, moves: Moves, flow: Flow, spacing: float) -> None:
        self.moves, self.flow, self.spacing = moves, flow, spacing
        velocities = flow.at(moves.places, moves.ticks)
        self._weakest = _WEAKEST * abs(velocities).sum() / max(np.count_nonzero(velocities), 1)
        self._strong = abs(velocities) > self._weakest
        turned = moves.velocities * np.exp(-1j * np.angle(velocities))
        self._travelled = np.append(0, np.cumsum(turned.imag))
        self._runs = np.cumsum(np.append(True, np.diff(moves.pieces) > 0) | ~self._strong)

        rows = np.flatnonzero(self._strong if self._strong.any() else ~self._strong)
        rows = rows[:: 1 + len(rows) // _SAMPLE]
        self.speed = float(turned[rows].real.mean())
        part = moves.ticks[rows] * PARTS // (moves.ticks.max() + 1)
        counts, sums = np.bincount(part), np.bincount(part, turned[rows].real)
        self.speed_error = float(np.std(sums[counts > 0] / counts[counts > 0]))
        """How much the mean speed varies between the parts of the recording."""
        self.polarisation = moves.polarisation(np.cos(np.angle(turned[rows])).mean(), self.speed)
        self.turning = float(np.angle(turned[rows]).std())
        """The rms angle to the flow, in radians."""

        places = flow.framed(moves.places[rows], moves.ticks[rows])[0]
        self._centre = complex(np.median(places.real), np.median(places.imag))
        self._floor = Floor.under(places, moves, spacing / 2)
        self._depths = self._floor.depths(places)
        depths = self._floor.values(self._depths, places)
        self._shallow, deep = np.quantile(depths, [_NEAR_EDGES, 0.95])
        self.width = 2.3 * float(deep)
        """About that of a strip, or the side of a square."""
        self._stream = 2 * float(deep) if np.ptp(self._depths) else None

    def sum_pairs(
        self, reach: float, step: int, most_pairs: float, *, shifted: bool = False
    ) -> PairSums:
        """With lags that are multiples of ``step`` ticks, from a random sample of the sources.

        ``shifted`` moves each individual's track in time at random. That keeps all that an
        individual does alone, and destroys what they do together.
        """
        moves, random = self.moves, np.random.default_rng(0)
        neighbours = min(moves.count, (2 * reach / self.spacing) ** 2)
        most_sources = most_pairs / (LAGS * max(neighbours, 100))
        rows, frames, sideways = self._sightings(step, shifted, 8 * most_sources)
        sums = np.zeros((PARTS, len(PLACES), LAGS, BINS, BINS, 3))
        if len(rows):
            places, ticks, names = moves.places[rows], moves.ticks[rows], moves.individuals[rows]
            periods, (offsets, directions) = moves.periods / reach, self._framed(places, ticks)
            others = PointCells(
                point_table(offsets / reach, directions, sideways, periods), names, frames, periods
            )

            sources = np.flatnonzero(random.random(len(rows)) < most_sources / len(rows))
            parts = np.searchsorted(sources, np.arange(PARTS + 1) * len(rows) / PARTS)
            groups, places, ticks = self._places(offsets[sources]), places[sources], ticks[sources]
            for lag in range(LAGS):
                places, ticks = self._carried(places, ticks, step), ticks + step
                offsets, directions = self._framed(places, ticks)
                points = point_table(offsets / reach, directions, sideways[sources], periods)
                found = others.sum_around(
                    points, names[sources], frames[sources] + lag + 1, groups, parts
                )
                sums[:, : found.shape[1], lag] = found
        return PairSums(
            reach=reach,
            step=step * moves.interval,
            width=self._stream,
            sums=np.moveaxis(sums[..., :2], -1, 2),
            counts=sums[..., 2],
        )

    def _sightings(
        self, step: int, shifted: bool, most: float
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """In order of frame: the middle row of each whole step, its frame and its mean velocity.

        Where there are more than ``most``, they come in bursts throughout the recording.
        """
        clock, names = self.moves.ticks, self.moves.individuals
        if shifted:
            span = int(clock.max()) + 1
            clock = (
                clock + np.random.default_rng(1).integers(span, size=names[-1] + 1)[names]
            ) % span
        firsts = np.flatnonzero(clock[: max(len(clock) + 1 - step, 0)] % step == 0)
        firsts = firsts[
            self._strong[firsts] & (self._runs[firsts] == self._runs[firsts + step - 1])
        ]
        every = min(math.ceil(len(firsts) / most), clock.max() // (step * _BURST * PARTS))
        firsts = firsts[clock[firsts] // (step * _BURST) % max(every, 1) == 0]
        firsts = firsts[np.argsort(clock[firsts], kind="stable")]
        sideways = (self._travelled[firsts + step] - self._travelled[firsts]) / step
        return firsts + step // 2, clock[firsts] // step, sideways

    def _places(self, offsets: ComplexArray) -> IntArray:
        east, north = offsets.real > 0, offsets.imag > 0
        inner = self._floor.values(self._depths, offsets + self._centre) >= 0.999 * self._shallow
        return np.asarray(east + 2 * north + 4 * inner)

    def _framed(self, places: ComplexArray, ticks: IntArray) -> tuple[ComplexArray, ComplexArray]:
        """The places from the group's centre, and the flow's directions, or 0 where it is weak."""
        offsets, velocities = self.flow.framed(places, ticks)
        speeds = abs(velocities)
        return offsets - self._centre, velocities / np.where(speeds > self._weakest, speeds, np.inf)

    def _carried(self, places: ComplexArray, ticks: IntArray, step: int) -> ComplexArray:
        """By the midpoint rule."""
        duration = step * self.moves.interval
        halfway = places + duration / 2 * self.flow.at(places, ticks)
        return places + duration * self.flow.at(halfway, ticks + step // 2)
