"""Velocities from positions, for a stream of frames.

In a periodic box, moves come from unwrapped positions or image flags, or else are the shortest
ones. Repeated rows that are kept get no velocity.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.aliases import FloatArray
from bridge.tracks.leaps import LeapWatch
from bridge.tracks.source import Box, Frame, Notes, TrackSource

_BREAK = 4  # frame numbers that jump by more than this many nearby strides break all tracks
_LONG_MOVE = 1 / 3  # of the box
_LONG_MOVERS = 0.1  # a share; moves that are random across the box would give over a half


class Link(NamedTuple):
    """How everybody who is in two successive frames moved."""

    ids: NDArray[Any]
    chords: FloatArray
    """Displacement over duration."""
    duration: float
    stride: int


def with_velocities(source: TrackSource) -> Iterator[Frame]:
    """A pass in which every frame has velocities: stored ones, or else from the positions.

    A velocity is the slope of the parabola through three successive positions, so its error is of
    second order in the time steps, even or not. No track is followed across a gap. A piece of two
    positions has their chord, and a lone position has NaN. Three frames are held at once.
    """
    if source.stores_velocities or not source.identified:
        for frame in source.frames():
            known = source.stores_velocities and frame.velocities is not None
            yield frame if known else replace(frame, velocities=frame.positions * np.nan)
        return
    links: deque[Link | None] = deque([None] * 4, maxlen=4)
    waiting: deque[Frame | None] = deque([None] * 3, maxlen=3)
    watch = LeapWatch()
    for latest in chain(source.frames(), [None, None]):
        before = waiting[-1]
        links.append(link_frames(before, latest, source.notes) if before and latest else None)
        waiting.append(latest)
        if latest and (link := links[-1]):
            watch.add(latest.number, link.ids, link.chords)
        if due := waiting[0]:
            yield replace(due, velocities=_slopes(due, links))
    watch.remark(source.notes)


def link_frames(before: Frame, after: Frame, notes: Notes) -> Link | None:
    duration = after.time - before.time
    if not duration > 0 or after.renumbered:
        return None
    if np.array_equal(before.ids, after.ids) and (after.ids[1:] != after.ids[:-1]).all():
        ids, start, end = after.ids, np.arange(len(after.ids)), np.arange(len(after.ids))
    else:
        first, second = _unrepeated(before.ids), _unrepeated(after.ids)
        ids, start, end = np.intersect1d(
            before.ids[first], after.ids[second], assume_unique=True, return_indices=True
        )
        start, end = first[start], second[end]
    if not len(ids):
        return None
    moves = after.positions[end] - before.positions[start]
    counted = np.full(moves.shape, np.nan)
    if before.unwrapped is not None and after.unwrapped is not None:
        counted = after.unwrapped[end] - _in_box(after.box, before.box, before.unwrapped[start])
    unknown = np.isnan(counted)
    moves = np.where(unknown, moves, counted)
    if (box := after.box) and unknown.any():
        shares = moves @ np.linalg.inv(box.edges) * box.periodic * unknown
        crossings = np.rint(shares)
        if (np.abs(shares - crossings) > _LONG_MOVE).any(axis=1).mean() > _LONG_MOVERS:
            notes.remark(
                "Some frames are too far apart to tell who crossed the box's edges, "
                "so no velocities were taken between them."
            )
            return None
        moves = moves - crossings @ np.array(box.edges)
    return Link(ids, moves / duration, duration, after.number - before.number)


def _in_box(new: Box | None, old: Box | None, unwrapped: FloatArray) -> FloatArray:
    """Unwrapped by the new box's edges, since an image that its box carries along has not moved."""
    if not new or not old or new.edges == old.edges:
        return unwrapped
    images = old.images(np.where(np.isnan(unwrapped), old.origin, unwrapped))
    return np.asarray(unwrapped + images @ np.subtract(new.edges, old.edges))


def _unrepeated(ids: NDArray[Any]) -> NDArray[np.intp]:
    repeated = np.zeros(len(ids) + 1, bool)
    repeated[1:-1] = ids[1:] == ids[:-1]
    return np.flatnonzero(~(repeated[1:] | repeated[:-1]))


def _slopes(frame: Frame, links: Sequence[Link | None]) -> FloatArray:
    """``links`` are the two before the frame and the two after it."""
    slopes = np.full(frame.positions.shape, np.nan)
    longest = _BREAK * min((link.stride for link in links if link), default=0)
    spans, chords = {}, {}
    for place, link in enumerate(links):
        if link and link.stride <= longest:
            rows = np.searchsorted(link.ids, frame.ids).clip(max=len(link.ids) - 1)
            chords[place] = np.where(
                (link.ids[rows] == frame.ids)[:, None], link.chords[rows], np.nan
            )
            spans[place] = link.duration

    # A parabola's slope is linear in time, and equals each chord in the middle of its step.
    estimates = []
    for one, two in pairwise(range(4)):
        if one in spans and two in spans:
            a, b = spans[one], spans[two]
            past_middle, error = ((a / 2 + b, b * (a + b)), (a / 2, a * b), (-a / 2, a * (a + b)))[
                one
            ]
            curve = (chords[two] - chords[one]) * 2 / (a + b)
            estimates.append((error, chords[one] + past_middle * curve))
    estimates.sort(key=lambda estimate: estimate[0])
    for estimate in [*(e for _, e in estimates), *(chords[p] for p in (1, 2) if p in chords)]:
        slopes = np.where(np.isnan(slopes), estimate, slopes)
    slopes[np.setdiff1d(np.arange(len(slopes)), _unrepeated(frame.ids), assume_unique=True)] = (
        np.nan
    )
    return slopes
