"""Where the data contradict the way in which they were read. These checks only remark."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.aliases import FloatArray
from bridge.tracks.columns import Columns
from bridge.tracks.source import Frame, Notes, listed

_PAIRS, _POSITIONS, _FOLLOWED = 100, 200_000, 500  # sampled in all, and in each pair of frames
_JUMP = 5  # times the distance to whoever is nearest in the next frame
_CONTINUOUS = 0.3  # of the distance between neighbours; unrelated frames give about 1
_TOGETHER = 0.6  # of those whose tracks have begun and not ended; two separate clocks give 0.5


def sampled_pairs(frame_at: Callable[[int], Frame], count: int) -> Iterator[tuple[Frame, Frame]]:
    """Successive frames, spread over the recording."""
    pairs = min(count - 1, _PAIRS, _POSITIONS // len(frame_at(count // 2).ids) + 1)
    for index in np.linspace(0, count - 2, pairs).round().astype(int).tolist():
        yield frame_at(index), frame_at(index + 1)


def check_ids(pairs: Iterable[tuple[Frame, Frame]], advice: str, notes: Notes) -> None:
    """An id jumps if somebody else turns up where it was, while it turns up far away."""
    measured = [found for pair in pairs if (found := _moves(*pair)) is not None]
    if not measured:
        return
    own, nearest, spacing = np.concatenate(measured, axis=1)
    step, room = np.median(nearest), np.median(spacing)
    jumps = (own > _JUMP * np.maximum(nearest, np.quantile(nearest, 0.9))) & (own > room / 2)
    if step < _CONTINUOUS * room and jumps.any():
        notes.remark(
            f"Ids jump in {jumps.sum():,} of {len(own):,} moves that were checked, by "
            f"{np.median(own[jumps]):.3g} where a usual move is {step:.3g}, so velocities there "
            f"may be wrong. {advice}"
        )


def _moves(before: Frame, after: Frame) -> FloatArray | None:
    """For some individuals: their own move, the shortest to anybody, and the room about them."""
    from scipy.spatial import KDTree

    some = np.arange(0, len(before.ids), len(before.ids) // _FOLLOWED + 1)
    if len(after.ids) < 2 or after.renumbered or (after.ids[1:] == after.ids[:-1]).any():
        return None
    rows = np.searchsorted(after.ids, before.ids[some]).clip(max=len(after.ids) - 1)
    stayed = after.ids[rows] == before.ids[some]
    start, end = before.positions[some[stayed]], after.positions[rows[stayed]]
    if not len(start):
        return None
    moves = after.box.shortest(end - start) if after.box else end - start
    # A formation that moves by its own spacing puts each where another was.
    drifting = (
        np.linalg.norm(moves - np.median(moves, axis=0), axis=1) if len(moves) > 2 else np.inf
    )
    own = np.minimum(np.linalg.norm(moves, axis=1), drifting)
    tree = KDTree(after.positions, balanced_tree=False, compact_nodes=False)
    return np.column_stack([own, tree.query(start, [1])[0], tree.query(end, [2])[0]]).T


def check_spelling(ids: Iterable[str], notes: Notes) -> None:
    spellings: dict[str, list[str]] = {}
    for name in ids:
        spellings.setdefault("".join(name.casefold().split()).rstrip("."), []).append(name)
    if alike := [" and ".join(map(repr, each)) for each in spellings.values() if len(each) > 1]:
        notes.remark(
            "These ids differ only in case, spaces or a full stop, and were read as separate "
            f"individuals: {listed(alike)}. If they are one, spell them alike."
        )


def check_clocks(columns: Columns, starts: NDArray[np.intp], notes: Notes) -> bool:
    """Whether individuals are seen together, in rows that are in order of time."""
    some = slice(min(len(columns["id"]), 10 * _POSITIONS))
    ranks = np.searchsorted(starts, np.arange(some.stop), side="right") - 1
    spans = pd.Series(ranks).groupby(columns["id"][some]).agg(["min", "max"])
    count = ranks[-1] + 2
    begun, ended = (np.bincount(at, minlength=count) for at in (spans["min"], spans["max"] + 1))
    under_way, seen = np.cumsum(begun - ended), np.bincount(ranks, minlength=count)
    company = under_way > 1
    if seen[company].sum() >= _TOGETHER * under_way[company].sum():
        return True
    notes.remark(
        f"The {len(spans):,} individuals share no clock. They are mostly seen at different times, "
        "and each time is one frame, so densities will be too low: give --resample INTERVAL."
    )
    return False


def check_empty_frames(moments: NDArray[Any], numbered: bool, notes: Notes) -> None:
    """``moments`` are the frames' numbers, or else their times. Every tenth frame is no gap."""
    if len(moments) < 3:
        return
    steps = np.diff(moments)
    stride = np.quantile(steps, 0.5, method="lower")
    strides = np.rint(steps / stride)
    regular = np.abs(steps / stride - 1) < 0.1
    if regular.mean() < 0.5 + (not numbered) / 4 or not (empty := int((strides - 1).clip(0).sum())):
        return
    span = f"frames {moments[0]}..{moments[-1]}"
    if not numbered:
        span = f"the frames from time {moments[0]:g} to {moments[-1]:g}"
    notes.remark(
        f"{empty:,} of {span} are empty, and are left out of the mean density and of other means. "
        f"With them, it would be {len(moments) / (len(moments) + empty):.3g} times as large. "
        "--frame-range reads one stretch."
    )
