"""Everybody on one clock, whose ticks are the multiples of an interval.

Positions are interpolated linearly, and never across a gap or beyond the ends of a track.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd

from bridge.aliases import FloatArray
from bridge.tracks.columns import Columns, keep, merge_repeats, sort_by
from bridge.tracks.source import AXES, MAX_POSITIONS, Box, Frame, Notes
from bridge.tracks.velocities import Link, link_frames

INTERPOLATED = "Positions that were interpolated"

_GAP = 4  # times the usual interval of a track
_IN_GAPS = "positions that would have been interpolated across a long gap"
_ROUNDING = 1e-6  # of the interval: a time so near a tick is on it


def resample_rows(
    columns: Columns, interval: float, duplicates: str | None, box: Box | None, notes: Notes
) -> None:
    """Replace the rows by those at the ticks, in order of frame and id."""
    _order_tracks(columns, duplicates, notes)
    ids, ticks = columns.pop("id"), _in_ticks(columns.pop("time"), interval)
    linked = np.append(ids[1:] == ids[:-1], False)
    spans = np.diff(ticks, append=ticks[-1])
    between = np.where(linked, np.ceil(ticks + spans - _ROUNDING) - np.floor(ticks) - 1, 0).clip(0)
    gaps = linked & (spans > _GAP * _usual_spans(ids, spans, linked) * (1 + _ROUNDING))
    notes.drop(_IN_GAPS, int(between[gaps].sum()))
    between[gaps] = 0
    exact = ticks == np.rint(ticks)
    _require_count(between.sum() + exact.sum())
    counts = between.astype(np.int64) + exact
    notes.count(INTERPOLATED, int(between.sum()))
    notes.drop(
        "individuals who are seen at no tick of --resample",
        len(pd.unique(ids)) - len(pd.unique(ids[counts > 0])),
    )

    rows = np.repeat(np.arange(len(ids)), counts)
    numbers = np.ceil(ticks)[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    shares = (numbers - ticks[rows]) / np.where(linked, spans, 1)[rows]
    for role, values in columns.items():
        changes = np.diff(values, append=values[-1])
        side = box.lengths[AXES.index(role)] if box and role in AXES else None
        if side:
            changes -= side * np.rint(changes / side)
        columns[role] = values[rows] + np.where(shares > 0, shares * changes[rows], 0)
    first = numbers.min() if np.abs(numbers).max() >= 2**31 else 0
    columns |= {"id": ids[rows], "time": numbers * interval}
    columns["frame"] = (numbers - first).astype(np.int64)
    sort_by(columns, "frame", "id")


def _order_tracks(columns: Columns, duplicates: str | None, notes: Notes) -> None:
    del columns["frame"]
    timed = np.isfinite(columns["time"])
    notes.drop("positions with no time", (~timed).sum())
    keep(columns, timed)
    keep(columns, np.lexsort((columns["time"], columns["id"])))
    repeats = np.append(False, (np.diff(columns["id"]) == 0) & (np.diff(columns["time"]) == 0))
    if repeats.any():
        if duplicates not in ("first", "mean"):
            raise ValueError(
                f"an individual is in two places at time {columns['time'][repeats.argmax()]:g}, "
                "and --resample needs one: give --duplicates first or mean"
            )
        notes.drop(f"repeats of a time and individual, keeping the {duplicates}", repeats.sum())
        merge_repeats(columns, repeats, duplicates)


def _usual_spans(ids: Any, spans: FloatArray, linked: Any) -> Any:
    """For each row, its track's median step in time; or everybody's, if it has under three."""
    steps = pd.Series(np.where(linked, spans, np.nan))
    own = steps.groupby(ids)
    overall = steps.quantile(0.5, interpolation="lower")
    return np.where(own.transform("count") >= 3, own.transform("median"), overall)


def _in_ticks(times: Any, interval: float) -> Any:
    ticks = times / interval
    nearest = np.rint(ticks)
    slack = _ROUNDING + 2 * np.spacing(np.abs(ticks))
    return np.where(np.abs(ticks - nearest) < slack, nearest, ticks)


def _require_count(count: float) -> None:
    if not count:
        raise ValueError("nobody is seen at a tick of --resample: give a shorter interval")
    if not count <= MAX_POSITIONS:
        raise ValueError(
            f"--resample would make {count:,.0f} positions, and the limit is {MAX_POSITIONS:,}: "
            "give a longer interval"
        )


def resample_stream(
    frames: Callable[[], Iterator[Frame]], interval: float, notes: Notes
) -> Callable[[], Iterator[Frame]]:
    """The same for frames that are streamed. It goes through them once, for their times."""
    times, counts = np.array([(frame.time, len(frame.ids)) for frame in frames()]).T
    if not (np.diff(times) > 0).all():
        raise ValueError("--resample needs times that rise: choose one run with --frame-range")
    ticks = _in_ticks(times, interval)
    usual = np.quantile(np.diff(ticks), 0.5, method="lower") if len(ticks) > 1 else 0
    _require_count(np.floor(ticks[-1]) - np.ceil(ticks[0]) + 1)
    if (ticks[-1] - ticks[0]) * counts.mean() > max(MAX_POSITIONS, 10 * counts.sum()):
        _require_count((ticks[-1] - ticks[0]) * counts.mean())
    first = int(np.ceil(ticks[0])) if np.abs(ticks).max() >= 2**31 else 0

    def resampled() -> Iterator[Frame]:
        made = skipped = 0
        renumbered = False
        pairs = pairwise(chain(frames(), [None]))
        for (before, after), (start, end) in zip(
            pairs, pairwise([*ticks, ticks[-1]]), strict=False
        ):
            assert before is not None
            renumbered |= before.renumbered
            due = [before] if start == round(start) else []
            inside = range(int(np.floor(start)) + 1, int(np.ceil(end)))
            near = end - start <= _GAP * usual * (1 + _ROUNDING)
            link = link_frames(before, after, notes) if after and inside and near else None
            if after and link:
                made += len(inside) * len(link.ids)
                moments = (_between(before, after, link, tick * interval) for tick in inside)
            else:
                skipped += len(inside) * len(before.ids)
                moments = (frame for frame in due[:0])
            for frame in chain(due, moments):
                tick = round(frame.time / interval)
                yield replace(
                    frame, number=tick - first, time=tick * interval, renumbered=renumbered
                )
                renumbered = False
        notes.drop_in_all(_IN_GAPS, skipped)
        notes.counted.pop(INTERPOLATED, None)
        notes.count(INTERPOLATED, made)

    return resampled


def _between(before: Frame, after: Frame, link: Link, time: float) -> Frame:
    start, end = np.searchsorted(before.ids, link.ids), np.searchsorted(after.ids, link.ids)
    moves, share = link.chords * (time - before.time), (time - before.time) / link.duration
    velocities = None
    if before.velocities is not None and after.velocities is not None:
        velocities = (1 - share) * before.velocities[start] + share * after.velocities[end]
    return replace(
        before,
        time=time,
        ids=link.ids,
        positions=before.positions[start] + moves,
        velocities=velocities,
        unwrapped=None if before.unwrapped is None else before.unwrapped[start] + moves,
    )
