"""Positions as columns, which is what every format that is read whole gives.

Tables are large, so columns are changed one at a time and in the same dictionary.
"""

from collections.abc import Callable, Iterable, Sequence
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
_CACHED = 2**15  # rows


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
    """A stable sort by columns of integers. It overwrites the arrays."""
    keys = [columns[role] for role in (major, minor) if role]
    if _in_order(keys):
        return
    if (packed := _sorted_keys(keys)) is None:
        keep(columns, np.lexsort(keys[::-1]))
        return
    order, fields = packed
    for values, (shift, bits, low) in zip(keys, fields, strict=True):  # faster than fetching them
        np.right_shift(order, shift, out=values)
        values &= (1 << bits) - 1
        values += low
    order &= (1 << len(order).bit_length()) - 1
    for role in columns.keys() - {major, minor}:
        columns[role] = columns[role].take(order)


def _in_order(keys: Sequence[NDArray[Any]]) -> bool:
    rising = keys[-1][1:] >= keys[-1][:-1]
    for values in keys[-2::-1]:
        rising &= values[1:] == values[:-1]
        rising |= values[1:] > values[:-1]
    return bool(rising.all())


def _sorted_keys(keys: Sequence[Any]) -> tuple[Any, list[tuple[int, int, int]]] | None:
    """One integer for each row, with the keys in its high bits and the row in its low ones.

    Sorting those is several times as fast as argsort. With them come each key's place, width and
    least value. None if they do not fit.
    """
    shift, fields = len(keys[0]).bit_length(), []
    for values in reversed(keys):
        low = int(values.min())
        fields.append((shift, bits := (int(values.max()) - low).bit_length(), low))
        shift += bits
    if shift > 63:
        return None
    fields.reverse()
    packed = np.arange(len(keys[0]))
    for start in range(0, len(packed), _CACHED):
        part = slice(start, start + _CACHED)
        for values, (shift, _, low) in zip(keys, fields, strict=True):
            packed[part] |= (values[part] - low) << shift
    packed.sort()
    return packed, fields


def starts_of(ordered: NDArray[Any]) -> NDArray[np.intp]:
    """Where each run of equal values starts."""
    return np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))


def collected(
    blocks: Iterable[Columns],
    options: ReadOptions,
    notes: Notes,
    share: Callable[[], float] = lambda: 1.0,
) -> Columns:
    """The blocks joined, without the rows that have no position or are out of the frame range.

    ``share`` tells how much of the file they have covered so far, to make room for the rest.
    """
    first, last = options.frame_bounds
    store = ColumnStore()
    for block in blocks:
        if options.frame_range is not None and "frame" in block:
            keep(block, ~((block["frame"] < first) | (block["frame"] > last)))
        placed = np.isfinite(block["x"]) & np.isfinite(block["y"])
        notes.drop(NOT_FINITE, len(placed) - np.count_nonzero(placed))
        keep(block, placed)
        store.append(block, share() if options.frame_range is None else 1)
    return store.columns() or {role: np.empty(0) for role in ("frame", "x", "y")}


class ColumnStore:
    """Columns that grow in place: joining blocks at the end would take twice the memory."""

    def __init__(self) -> None:
        self._values: dict[str, NDArray[Any]] = {}
        self._codes: dict[str, dict[str, int]] = {}
        self._count = 0

    def append(self, block: Columns, share: float = 1.0) -> None:
        start, stop = self._count, self._count + len(block["x"])
        require_size("positions or more", stop, MAX_POSITIONS)
        for role, values in block.items():
            kind = np.int64 if role in LABELS else np.float64
            if role not in self._values:  # room that is never filled takes no memory
                self._values[role] = np.empty(min(int(1.1 * stop / share), MAX_POSITIONS), kind)
            if len(held := self._values[role]) < stop:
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
