"""From the cells of any table, block by block, to one row for each position."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bridge.aliases import FloatArray
from bridge.tracks.cell_values import ISO_DATE, clock_times, decimal_mark, numbers, vectors
from bridge.tracks.columns import LABELS, Columns, Rows, collected
from bridge.tracks.names import BOX, id_like, parse_name
from bridge.tracks.options import ReadOptions
from bridge.tracks.poses import Point, named_points, unfolded
from bridge.tracks.source import AXES, Notes, listed
from bridge.tracks.table_layouts import Roles, TableLayout, find_layout

# A table is never refused for having two of one of these, or a word in place of a score.
_OPTIONAL = ("confidence", "missing", "part", "type", "date")
_YEAR = pd.Timedelta(days=365)


class Wanted(NamedTuple):
    """The columns in use, by what they hold."""

    numbers: set[int]
    labels: set[int]
    texts: set[int]
    scores: set[int]


class Block(NamedTuple):
    cells: pd.DataFrame
    """Its columns are numbered as the table's, and its rows as the table's."""
    decimal: str | None = None


def rows_from_table(
    headings: Sequence[str],
    blocks: Callable[[Wanted], Iterable[Block]],
    options: ReadOptions,
    notes: Notes,
    owners: Mapping[int, Point] | None = None,
    share: Callable[[], float] = lambda: 1.0,
) -> Rows:
    layout = find_layout(headings, owners or {}, options, notes)
    reader = _BlockReader(headings, layout, options, notes)
    columns = collected(map(reader.columns, blocks(reader.wanted())), options, notes, share)
    time_unit = None
    if reader.epoch is not None and reader.earliest is not None:
        columns["time"] += (reader.epoch - reader.earliest) / pd.Timedelta(seconds=1)
        time_unit = "s"
    elif "time" in layout.shared:
        time_unit = parse_name(headings[layout.shared["time"][0]]).unit
    return Rows(
        format="wide table" if layout.points else "long table",
        columns=columns,
        unit=_length_unit(headings, layout, options),
        time_unit=time_unit,
        epoch=reader.earliest,
        longitude=layout.longitude,
        has_parts=layout.has_parts,
        headings=tuple(headings),
    )


def rows_from_frames(tables: Iterable[pd.DataFrame], options: ReadOptions, notes: Notes) -> Rows:
    """One or more DataFrames with the same columns, as successive parts of a table."""
    parts = map(_with_index, tables)
    first = next(parts)
    headings, owners = [str(name) for name in first.columns], None
    if options.header:
        if len(options.header) != len(headings):
            raise ValueError(
                f"it has {len(headings)} columns, and --columns names {len(options.header)}"
            )
        headings = options.header
    elif isinstance(first.columns, pd.MultiIndex):
        headings, owners = _nested_headings(first.columns)

    def blocks(_: Wanted) -> Iterator[Block]:
        done = 0
        for group in ([first], parts):
            for table in group:
                cells = table.set_axis(range(len(headings)), axis=1)
                cells.index = pd.RangeIndex(done, done := done + len(cells))
                yield Block(cells, options.decimal)

    return rows_from_table(headings, blocks, options, notes, owners)


def _with_index(table: pd.DataFrame) -> pd.DataFrame:
    nested = table.columns.nlevels > 1
    if nested and table.index.names == [None] and table.index.dtype.kind in "iu":
        table = table.rename_axis("frame")  # as DeepLabCut has it
    levels = [name for name in table.index.names if name and name not in table.columns]
    return table.reset_index(levels) if levels else table


def _nested_headings(columns: pd.MultiIndex) -> tuple[list[str], dict[int, Point]]:
    kept = [i for i, name in enumerate(columns.names) if name != "scorer"]
    words = [next((str(name) for name in reversed(names) if name != ""), "") for names in columns]
    levels = [[str(names[i]) if names[-1] != "" else "" for names in columns] for i in kept[:-1]]
    return named_points([word.lower() for word in words], levels[-2:])


def column_label(headings: Sequence[str], column: int) -> str:
    return f"{column + 1} ({headings[column].strip()})"


class _BlockReader:
    def __init__(
        self, headings: Sequence[str], layout: TableLayout, options: ReadOptions, notes: Notes
    ) -> None:
        self.headings, self.layout, self.options, self.notes = headings, layout, options, notes
        self.groups = [layout.shared, *layout.points.values()]
        self.epoch: pd.Timedelta | None = None
        self.earliest: pd.Timedelta | None = None
        self.boxed: bool | None = None

    def wanted(self) -> Wanted:
        wanted = Wanted(set(), set(), set(), set())
        kinds = dict.fromkeys(LABELS, wanted.labels)
        kinds |= {"position": wanted.texts, "date": set()}
        kinds |= dict.fromkeys(("confidence", "missing"), wanted.scores)
        for roles in self.groups:
            for role, columns in roles.items():
                kinds.get(role, wanted.numbers).update(columns[: 1 if role in _OPTIONAL else None])
        return wanted

    def columns(self, block: Block) -> Columns:
        cells, shared, points = block.cells, self.layout.shared, self.layout.points
        for roles in self.groups:
            self._require_one_candidate(roles, cells)
        mark = block.decimal or decimal_mark(
            {column_label(self.headings, c): cells[c] for c in sorted(self.wanted().numbers)}
        )
        columns: Columns = {}
        for role, (column, *_) in shared.items():
            if role == "date":
                continue
            if role in LABELS:
                plain = isinstance(cells[column].dtype, np.dtype)
                columns[role] = cells[column].to_numpy() if plain else cells[column].array
            elif role == "position":
                found = vectors(column_label(self.headings, column), cells[column])
                columns |= {a: v for a, v in zip(AXES, found.T, strict=True) if a not in shared}
            elif role == "time" and (clock := self._seconds(cells, column)) is not None:
                columns[role] = clock
            else:
                columns[role] = self._numbers(cells, role, column, mark)
        if "left" in columns:
            self._centre_boxes(columns)
        if not points:
            return columns
        if not columns.keys() & {"frame", "time", "id"}:
            columns["frame"] = cells.index.to_numpy(float)
            self.notes.remark("No column is named frame or time, so each filled row is one frame.")
        values = {
            role: self._matrix(cells, role, [own[role][0] for own in points.values()], mark)
            for role in sorted(set.intersection(*map(set, points.values())))
        }
        return unfolded(columns, values, list(points), self.options, self.notes)

    def _numbers(self, cells: pd.DataFrame, role: str, column: int, mark: str | None) -> FloatArray:
        label = column_label(self.headings, column)
        if role not in _OPTIONAL:
            return numbers(label, cells[column], mark or ".")
        if cells[column].dtype.kind == "b":
            return cells[column].to_numpy(float, na_value=np.nan)
        with suppress(ValueError):
            mark = mark or decimal_mark({label: cells[column]})
        return numbers(label, cells[column], mark or ".", self.notes)

    def _matrix(self, cells: pd.DataFrame, role: str, used: list[int], mark: str | None) -> Any:
        if all(dtype.kind in "fiu" for dtype in cells.dtypes.loc[used]):
            return cells[used].to_numpy(float, na_value=np.nan)
        return np.column_stack([self._numbers(cells, role, column, mark) for column in used])

    def _seconds(self, cells: pd.DataFrame, column: int) -> FloatArray | None:
        times = clock_times(cells[column], column_label(self.headings, column))
        if times is None or times.isna().all():
            return None if times is None else np.full(len(cells), np.nan)
        if "date" in self.layout.shared and times.max() < _YEAR:  # Later ones have their own dates.
            times = self._on_their_days(times, cells, column)
        earliest: Any = times.min()
        if self.epoch is None or self.earliest is None:
            self.epoch = self.earliest = earliest
        self.earliest = min(self.earliest, earliest)
        return np.asarray((times - self.epoch).total_seconds(), float)

    def _on_their_days(self, times: Any, cells: pd.DataFrame, column: int) -> Any:
        dates = cells[date := self.layout.shared["date"][0]]
        if not pd.Series(dates.unique()).astype(str).str.match(ISO_DATE).any():
            if dates.nunique() > 1:
                self.notes.remark(
                    "Its dates differ but are not like 2030-12-31, so only the times were read."
                )
            return times
        if (late := times > pd.Timedelta(days=1)).any():
            raise ValueError(
                f"{str(cells[column].iloc[late.argmax()])!r} in column "
                f"{column_label(self.headings, column)} is no time of day: mend it, or give "
                "--columns date=none if the times run on from day to day"
            )
        days: Any = clock_times(dates, column_label(self.headings, date))
        return times + days.floor("D")

    def _centre_boxes(self, columns: Columns) -> None:
        left, top, width, height = (columns.pop(role) for role in BOX)
        if self.boxed is None:
            self.boxed = "x" not in columns or bool((columns["x"] == -1).mean() > 0.9)
        if self.boxed:
            columns |= {"x": left + width / 2, "y": top + height / 2}
            self.notes.remark("Each position is the centre of a box.")

    def _require_one_candidate(self, roles: Roles, cells: pd.DataFrame) -> None:
        """Copies do no harm: trackpy writes the frame twice."""
        for role, (first, *others) in roles.items():
            for other in () if role in _OPTIONAL else others:
                if cells[first].equals(cells[other]):
                    continue
                one, two = self.headings[first].strip(), self.headings[other].strip()
                choice = (one, two) if one != two else (first + 1, other + 1)
                what = "individual" if role == "id" else role
                rest = [name for name in id_like(self.headings) if name not in (one, two)]
                raise ValueError(
                    f"both {one!r} and {two!r} could be the {what}"
                    + (f", and so could {listed(map(repr, rest))}" if rest and role == "id" else "")
                    + f": give --columns {role}={choice[0]} or --columns {role}={choice[1]}"
                )


def _length_unit(headings: Sequence[str], layout: TableLayout, options: ReadOptions) -> str | None:
    axes = AXES[: 2 if layout.longitude or options.dimensions == 2 else 3]
    groups = [layout.shared, *layout.points.values()]
    columns = [roles[a][0] for roles in groups for a in (*axes, "position") if a in roles]
    units = {unit for column in columns if (unit := parse_name(headings[column]).unit)}
    if len(units) > 1 and not layout.longitude:
        raise ValueError(
            f"its coordinates have different units ({', '.join(sorted(units))}): convert them, "
            + "leave z out with --dimensions 2, " * (len(columns) % 3 == 0)
            + "or name every column in order without a unit, as in --columns id,frame,x,y"
        )
    return units.pop() if len(units) == 1 else None
