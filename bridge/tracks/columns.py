"""Positions as columns, which is what every format that is read whole gives.

Tables are large, so columns are changed one at a time and in the same dictionary.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.tracks.options import ReadOptions
from bridge.tracks.source import MAX_POSITIONS, NOT_FINITE, Notes, require_size

Columns = dict[str, Any]
"""By role. Labels are integers or a pandas.Categorical, and all else is an array of floats."""

LABELS = ("id", "part", "type")
_LARGE = 2**19  # rows


@dataclass(kw_only=True)
class Rows:
    """One row for each point, in any order. Only x and y are sure to be there."""

    format: str
    columns: Columns
    unit: str | None = None
    time_unit: str | None = None
    frame_rate: float | None = None
    epoch: pd.Timedelta | None = None
    """What time 0 was on the clock, if the file had one."""
    longitude: str | None = None
    """Which of x and y it is, if they are degrees."""
    has_parts: bool = False
    """Whether the format has already chosen among body parts."""
    z_is_height: bool = False
    headings: tuple[str, ...] = ()
    """A table's, for messages."""


def keep(columns: Columns, rows: NDArray[Any]) -> None:
    """Keep the rows that a mask or a list of numbers picks."""
    masked = rows.dtype == bool
    if not (masked and rows.all()):
        for role in columns:
            columns[role] = columns[role][rows] if masked else columns[role].take(rows)


def merge_repeats(columns: Columns, repeats: NDArray[np.bool_], rule: str) -> None:
    """``repeats`` marks the rows that repeat the one before. Keep the "first" or the "mean"."""
    for role, values in columns.items():
        if rule == "mean" and role not in ("frame", "time", "id"):
            columns[role] = (
                pd.Series(values).groupby(np.cumsum(~repeats)).mean().to_numpy(copy=True)
            )
        else:
            columns[role] = values[~repeats]


def sort_by(columns: Columns, major: str, minor: str | None = None) -> None:
    order = sorting_order(columns[major], columns[minor] if minor else None)
    if order is not None:
        keep(columns, order)


def sorting_order(major: NDArray[Any], minor: NDArray[Any] | None) -> NDArray[np.int64] | None:
    """The stable order by two columns of integers, or None if they are in it already."""
    minor = np.broadcast_to(0, major.shape) if minor is None else minor
    tied = major[1:] == major[:-1]
    if ((major[1:] > major[:-1]) | (tied & (minor[1:] >= minor[:-1]))).all():
        return None
    spans = [int(values.max()) - int(values.min()) + 1 for values in (major, minor)]
    bits = len(major).bit_length()
    if (spans[0] * spans[1]) << bits >= 2**63:
        return np.lexsort((minor, major))
    # Sorting one key in place, with the row in its low bits, is several times as fast as argsort.
    key: NDArray[np.int64] = major - major.min()
    key *= spans[1]
    key += minor
    key -= minor.min()
    key <<= bits
    key |= np.arange(len(key), dtype=np.int32)
    key.sort()
    key &= (1 << bits) - 1
    return key


def starts_of(ordered: NDArray[Any]) -> NDArray[np.intp]:
    """Where each run of equal values starts."""
    return np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))


def collected(blocks: Iterable[Columns], options: ReadOptions, notes: Notes) -> Columns:
    """The blocks joined, without the rows that have no position or are out of the frame range."""
    first, last = options.frame_bounds
    store = ColumnStore()
    for block in blocks:
        if options.frame_range is not None and "frame" in block:
            keep(block, ~((block["frame"] < first) | (block["frame"] > last)))
        placed = np.isfinite(block["x"]) & np.isfinite(block["y"])
        notes.drop(NOT_FINITE, len(placed) - np.count_nonzero(placed))
        keep(block, placed)
        store.append(block)
    return store.columns() or {role: np.empty(0) for role in ("frame", "x", "y")}


class ColumnStore:
    """Columns that grow in place: joining blocks at the end would take twice the memory."""

    def __init__(self) -> None:
        self._values: dict[str, NDArray[Any]] = {}
        self._codes: dict[str, dict[str, int]] = {}
        self._count = 0

    def append(self, block: Columns) -> None:
        start, stop = self._count, self._count + len(block["x"])
        require_size("positions or more", stop, MAX_POSITIONS)
        for role, values in block.items():
            kind = np.int64 if role in LABELS else np.float64
            held = self._values.setdefault(role, np.empty(0, kind))
            if len(held) < stop:  # an array that starts large is given large pages, which are fast
                if start < _LARGE <= stop:
                    self._values[role] = np.empty(stop, kind)
                    self._values[role][:start] = held[:start]
                    held = self._values[role]
                else:
                    held.resize(stop + stop // 16, refcheck=False)
            held[start:stop] = self._coded(role, values) if role in LABELS else values
        self._count = stop

    def columns(self) -> Columns:
        """This empties the store."""
        columns: Columns = {}
        for role in list(self._values):
            values: Any = self._values.pop(role)
            values.resize(self._count, refcheck=False)
            if role in self._codes:
                names = pd.Index(list(self._codes[role]), dtype=object)
                values = pd.Categorical.from_codes(values, names)
            columns[role] = values
        return columns

    def _coded(self, role: str, labels: Any) -> Any:
        if role not in self._codes:
            if isinstance(labels, np.ndarray) and np.can_cast(labels.dtype, np.int64):
                return labels
            self._codes[role] = {}
            so_far = self._values[role][: self._count]
            so_far[:] = self._coded(role, so_far)
        codes, distinct = pd.factorize(labels)
        known = self._codes[role]
        numbers = [known.setdefault(_spelt(label), len(known)) for label in distinct.tolist()]
        return np.array([*numbers, -1])[codes]


def _spelt(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)
