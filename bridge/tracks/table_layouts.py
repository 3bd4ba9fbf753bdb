"""Long and wide tables, as one row for each position."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bridge.tracks.cell_values import clock_seconds, identities, numbers
from bridge.tracks.names import is_position, long_roles, parse_name, wide_roles
from bridge.tracks.options import ReadOptions
from bridge.tracks.rows import source_from_rows
from bridge.tracks.source import AXES, Notes, TrackSource
from bridge.tracks.text_table import find_table

Roles = dict[str, list[int]]
Cells = Callable[[Collection[int], Collection[int]], pd.DataFrame]

_RATE = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_FRAME_RATE = re.compile(
    rf"{_RATE} ?fps\b(?! ?[:=])|\b(?:frame[ _]?rate|fps)\b *(?:\(\w+\))?[ \t:=,;\"]*{_RATE}", re.I
)
_UNIT_IN_WORDS = re.compile(r"coordinates \(?in (c?m)(?:et(?:er|re)s?)?\b", re.I)


def open_text_table(text: str, options: ReadOptions, notes: Notes) -> TrackSource:
    table = find_table(text, options, notes)
    as_text = options.decimal == ","
    read = partial(table.cells, as_text=as_text)
    source = _open(table.headings, read, options, notes, table.preamble)
    unit = _UNIT_IN_WORDS.search(table.preamble)
    return replace(source, unit=source.unit or (unit[1].lower() if unit else None))


def open_data_frame(table: pd.DataFrame, options: ReadOptions, notes: Notes) -> TrackSource:
    if levels := [name for name in table.index.names if name and name not in table.columns]:
        table = table.reset_index(levels)
    headings = options.header or [str(name) for name in table.columns]
    if len(headings) != table.shape[1]:
        raise ValueError(f"it has {table.shape[1]} columns, and --columns names {len(headings)}")
    cells = table.set_axis(range(len(headings)), axis=1).reset_index(drop=True)
    return _open(headings, lambda *_: cells, options, notes, "")


def _open(
    headings: Sequence[str], read: Cells, options: ReadOptions, notes: Notes, preamble: str
) -> TrackSource:
    shared, individuals = _layout(headings, options, notes)
    groups = [shared, *individuals.values()]
    numeric = {
        c for roles in groups for role, found in roles.items() if role != "id" for c in found
    }
    cells = read(numeric, shared.get("id", []))
    for roles in groups:
        _require_one_candidate(roles, headings, cells)

    clock = clock_seconds(cells[shared["time"][0]]) if "time" in shared else None
    order = sorted(numeric - set(shared["time"] if clock is not None else ()))
    labelled = {f"{column + 1} ({headings[column].strip()})": cells[column] for column in order}
    values = dict(zip(order, numbers(labelled, options.decimal), strict=True))
    if clock is not None:
        values[shared["time"][0]] = clock

    rows: dict[str, Any] = {role: values[c[0]] for role, c in shared.items() if role != "id"}
    if individuals:
        if not rows:
            rows["frame"] = np.arange(len(cells), dtype=float)
            notes.remark("No column is named frame or time, so each filled row is one frame.")
        rows = {role: np.repeat(column, len(individuals)) for role, column in rows.items()}
        rows["id"] = np.tile(identities(pd.Series(list(individuals)))[0], len(cells))
        for role in set.intersection(*map(set, individuals.values())):
            rows[role] = np.column_stack([values[r[role][0]] for r in individuals.values()]).ravel()
    elif "id" in shared:
        rows["id"], tracked = identities(cells[shared["id"][0]])
        notes.drop("rows that belong to no track (--columns id=none keeps them)", (~tracked).sum())
        rows = {role: column[tracked] for role, column in rows.items()}

    if "z" in rows and options.dimensions is None and _is_height(preamble, rows):
        notes.remark("z was taken as body height and left out; --dimensions 3 keeps it.")
        del rows["z"]
    rate = _FRAME_RATE.search(preamble)
    time_unit = parse_name(headings[shared["time"][0]]).unit if "time" in shared else None
    return source_from_rows(
        pd.DataFrame(rows, copy=False),
        options,
        notes,
        format="wide table" if individuals else "long table",
        unit=_length_unit(headings, groups, [axis for axis in AXES if axis in rows]),
        time_unit=time_unit if clock is None else "s",
        frame_rate=float((rate[1] or rate[2]).replace(",", ".")) if rate else None,
    )


def _layout(
    headings: Sequence[str], options: ReadOptions, notes: Notes
) -> tuple[Roles, dict[str, Roles]]:
    """The roles that a whole row shares, and in a wide table those of each individual."""
    named = options.named_columns
    roles = long_roles(headings, named)
    listed = ", ".join(heading.strip() for heading in headings)[:200]
    for role, name in named.items():
        if name is not None and role not in roles:
            raise ValueError(f"--columns names {name!r} as {role}, but its columns are {listed}")
    pairs = wide_roles(headings)
    individuals = {who: found for who, found in pairs.items() if is_position(who)}
    if {"x", "y"} <= set(roles):
        paired = any({"x", "y"} <= set(found) for found in individuals.values())
        if paired and not ({"id", "x"} & set(named) or "id" in roles):
            raise ValueError(
                f"it has both a plain x and others ({listed}): read the plain one with "
                "--columns x=NAME, or rename all in order, as in --columns frame,x1,y1,x2,y2"
            )
        individuals = {}
    elif others := [who for who in pairs if who not in individuals]:
        notes.remark(f"These were not taken as positions: {', '.join(others)[:200]}.")
    for who, found in individuals.items():
        if lacking := {"x", "y"} - set(found):
            heading = headings[next(iter(found.values()))[0]]
            raise ValueError(f"column {heading!r} has no {min(lacking)} to go with it for {who!r}")
    if "id" in roles and len(individuals) > 1:
        raise ValueError(
            f"it has an individual in each row, and several points ({', '.join(individuals)[:99]}):"
            " choose one with --columns x=NAME,y=NAME, or take them all with --columns id=none"
        )
    if len(individuals) == 1:
        roles, individuals = roles | individuals.popitem()[1], {}
    if individuals:
        if len({"z" in found for found in individuals.values()}) > 1:
            raise ValueError("only some individuals have a z column: give all or none of them one")
        if not all(re.search(r"\d$", who) for who in individuals):
            notes.remark(f"Each of these is one individual: {', '.join(individuals)[:200]}.")
        return {role: roles[role] for role in ("frame", "time") if role in roles}, individuals
    if not {"x", "y"} <= set(roles):
        raise ValueError(
            f"no x and y are among its columns ({listed}): give --columns x=NAME,y=NAME"
        )
    if not {"frame", "time"} & set(roles):
        raise ValueError(
            f"no frame or time is among its columns ({listed}): "
            "give --columns frame=NAME or --columns time=NAME"
        )
    return roles, {}


def _require_one_candidate(roles: Roles, headings: Sequence[str], cells: pd.DataFrame) -> None:
    """Copies do no harm: trackpy writes the frame twice."""
    for role, (first, *others) in roles.items():
        for other in others:
            if not cells[first].equals(cells[other]):
                one, two = headings[first].strip(), headings[other].strip()
                choice = (one, two) if one != two else (first + 1, other + 1)
                what = "individual" if role == "id" else role
                raise ValueError(
                    f"both {one!r} and {two!r} could be the {what}: "
                    f"give --columns {role}={choice[0]} or --columns {role}={choice[1]}"
                )


def _is_height(preamble: str, rows: dict[str, Any]) -> bool:
    """PeTrack says so, or else writes its frame rate and one z for each person."""
    if re.search("petrack|height of person", preamble, re.IGNORECASE):
        return True
    if not _FRAME_RATE.search(preamble) or "id" not in rows:
        return False
    heights = pd.Series(rows["z"]).groupby(rows["id"])
    return bool(heights.nunique().max() == 1 < heights.size().max() and np.ptp(rows["z"]))


def _length_unit(headings: Sequence[str], groups: list[Roles], axes: list[str]) -> str | None:
    columns = [roles[axis][0] for roles in groups for axis in axes if axis in roles]
    units = {unit for column in columns if (unit := parse_name(headings[column]).unit)}
    if len(units) > 1:
        raise ValueError(
            f"its coordinates have different units ({', '.join(sorted(units))}): convert them, "
            "or name every column in order without a unit, as in --columns id,frame,x,y"
        )
    return units.pop() if units else None
