"""Listening to recorded tracks by either method, whatever their clock, gaps and leaps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from bridge.aliases import FloatArray, IntArray, Progress, Stage
from bridge.planning.listening import Band
from bridge.sound.listening import listen
from bridge.sound.modes import Region, Sighting, follow_modes
from bridge.sound.moves import LONGEST_BRIDGE, are_leaps, follow_individuals
from bridge.sound.pairs.listening import STAGES, listen_to_pairs
from bridge.sound.waves import Waves, without_medium
from bridge.tracks.source import MAX_POSITIONS, Frame, TrackSource
from bridge.tracks.summary import TrackSummary
from bridge.tracks.velocities import with_velocities

_SPAN = 16  # frames, over which the clock must keep time to within one tick
_MOST_UNEVEN = 0.1  # the share of such spans in which it may fail to
Window = tuple[tuple[float, float], tuple[float, float]]
"""The lowest and highest x, then y."""

_LEAST_FILLED = 0.5  # of a window's area, by the tracks' extent
_SAMPLE = 1_000_000  # positions, from which the errors of tracking are estimated
_LEAPS = "moves that leap too far to be real"


@dataclass(frozen=True, eq=False)
class Clock:
    ticks: IntArray
    """For each frame, the number of intervals since the first."""
    interval: float

    @property
    def lost(self) -> int:
        """The frames that are missing from gaps short enough to bridge."""
        steps = np.diff(self.ticks)
        return int((steps[steps <= LONGEST_BRIDGE] - 1).sum())

    def applied_to(self, source: TrackSource) -> TrackSource:
        """The source with the ticks as its frames' numbers, and their times as its times."""

        def frames() -> Iterator[Frame]:
            for tick, frame in zip(self.ticks.tolist(), source.frames(), strict=True):
                yield replace(frame, number=tick, time=tick * self.interval)

        return replace(source, frames=frames)


def even_clock(times: FloatArray, numbers: IntArray) -> Clock | None:
    """From the frames' own numbers if those keep time, or else from their times.

    None if the frames follow no even clock. A time that does not rise counts as a long gap.
    """
    steps = np.diff(times)
    if not (rising := steps > 0).any():
        return Clock(np.arange(len(times)), 1.0)
    usual = np.median(steps[rising])
    usual = steps[rising & (steps < 1.6 * usual)].mean()  # a median of rounded times is rounded too
    strides = np.diff(numbers)
    for ratios in (strides / max(np.median(strides), 1), steps / usual):
        counts = np.where(rising, np.rint(ratios).clip(1, 2**31), 2 * LONGEST_BRIDGE).astype(int)
        if not (near := counts <= LONGEST_BRIDGE).any():
            continue
        interval = float(steps[near].sum() / counts[near].sum())
        slips = np.append(0, np.cumsum(steps[near] / interval - counts[near]))
        span = min(_SPAN, len(slips) - 1)
        steady = (np.abs(slips[span:] - slips[:-span]) > 1).mean() <= _MOST_UNEVEN
        if steady and np.abs(np.diff(slips)).max() < 0.7:
            return Clock(np.append(0, np.cumsum(counts)), interval)
    return None


def listen_to_tracks(
    source: TrackSource,
    summary: TrackSummary,
    method: str,
    *,
    window: Window | None = None,
    wavenumbers: Band | None = None,
    reach: float | None = None,
    stage: Stage,
) -> Waves:
    """What is dropped or bridged goes into the source's notes."""
    region = _region(summary, window)
    if (clock := even_clock(summary.times, summary.numbers)) is None:
        usual = np.median(np.diff(np.unique(summary.times)))
        reason = f"the frames follow no even clock. Give --resample {usual:.3g} to put them on one"
        return without_medium(Waves(method=method), reason)
    source.notes.count("Lost frames that were bridged", clock.lost)
    source = clock.applied_to(source)
    if method == "pairs":
        return _by_pairs(source, summary, clock.interval, region if window else None, reach, stage)
    with stage("Following their long waves", source.size, source.size_unit) as progress:
        return _by_spectrum(source, summary, clock.interval, region, wavenumbers, progress)


def _region(summary: TrackSummary, window: Window | None) -> Region:
    """The given window; or else the periodic box, and along other axes the tracks' extent."""
    low, high, periodic = summary.low, summary.high, np.zeros(2, bool)
    if box := summary.box:
        periodic = np.array(box.periodic)
        low = np.where(periodic, box.origin, low)
        high = np.where(periodic, np.add(box.origin, box.lengths), high)
    if not (high > low).all():
        raise ValueError("the tracks lie on a line, and fill no area")
    if window:
        start, end = np.transpose(window)
        shared = (np.minimum(end, high) - np.maximum(start, low)).clip(0)
        if (shared / (end - start)).prod() < _LEAST_FILLED:
            raise ValueError(
                f"--window is mostly empty: the tracks have x from {low[0]:.4g} to {high[0]:.4g}, "
                f"and y from {low[1]:.4g} to {high[1]:.4g}"
            )
        periodic &= (start <= low) & (end >= high)  # what spans the box has no edges
        low, high = np.where(periodic, low, start), np.where(periodic, high, end)
    origin, sides, wrapping = (tuple(each.tolist()) for each in (low, high - low, periodic))
    return Region(origin=origin, sides=sides, periodic=wrapping)


def _wrapped(frame: Frame) -> FloatArray:
    return frame.box.wrapped(frame.positions) if frame.box else frame.positions


def _by_spectrum(
    source: TrackSource,
    summary: TrackSummary,
    interval: float,
    region: Region,
    wavenumbers: Band | None,
    progress: Progress,
) -> Waves:
    covered = summary.box.lengths if summary.box and all(summary.box.periodic) else None
    area = math.prod(covered or (summary.high - summary.low).tolist())
    spacing = math.sqrt(area * summary.frames / summary.positions)
    differenced = source.identified and not source.stores_velocities

    def sightings() -> Iterator[Sighting]:
        for frame in with_velocities(source):
            velocities = frame.velocities
            assert velocities is not None
            if differenced and (leaps := are_leaps(velocities)).any():
                source.notes.drop(_LEAPS, leaps.sum())
                velocities = np.where(leaps[:, None], np.nan, velocities)
            positions = frame.positions if all(region.periodic) else _wrapped(frame)
            yield Sighting(
                frame.number, positions, velocities, frame.ids if source.identified else None
            )
            progress(frame.done, source.size)

    modes = follow_modes(sightings(), region, region.chosen_orders(wavenumbers, spacing), interval)
    if differenced:
        some = islice(source.frames(), max(8, _SAMPLE * summary.frames // summary.positions))
        drift = float(np.linalg.norm(modes.drift, axis=1).mean())
        polarisation = follow_individuals(some, interval, spacing).polarisation(
            modes.polarisation, drift
        )
        modes = replace(modes, differenced=True, polarisation=polarisation)
    return listen(modes)


def _by_pairs(
    source: TrackSource,
    summary: TrackSummary,
    interval: float,
    region: Region | None,
    reach: float | None,
    stage: Stage,
) -> Waves:
    if not source.identified:
        raise ValueError("pairs follow individuals from frame to frame, and these have no ids")
    if summary.positions > MAX_POSITIONS:
        raise ValueError(
            f"pairs take {MAX_POSITIONS:,} positions at most, and the tracks have "
            f"{summary.positions:,}: give a part of them as --frame-range"
        )
    spacing = summary.separation or float(max(summary.high - summary.low))

    def frames(progress: Progress) -> Iterator[Frame]:
        for frame in source.frames():
            if region:
                shares = (_wrapped(frame) - region.origin) / region.sides
                inside = ((shares >= 0) & (shares <= 1)).all(axis=1)
                frame = replace(frame, ids=frame.ids[inside], positions=frame.positions[inside])
            yield frame
            progress(frame.done, source.size)

    with stage("Following the individuals", source.size, source.size_unit) as progress:
        moves = follow_individuals(frames(progress), interval, spacing)
    source.notes.drop(_LEAPS, moves.leaps)
    source.notes.count("Missing positions that were bridged", moves.bridged)
    with stage("Correlating their pairs", STAGES, "stage") as progress:
        return listen_to_pairs(moves, spacing, reach, progress)
