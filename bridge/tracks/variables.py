"""Finding the tracks among the named arrays of a NumPy, MATLAB or HDF5 file."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bridge.tracks.arrays import axes_order, rows_from_array
from bridge.tracks.columns import Rows
from bridge.tracks.names import header_score, long_roles, parse_name
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import MAX_POSITIONS, Notes, listed, require_size
from bridge.tracks.table_rows import rows_from_frames

_RATES = ("fps", "frame_rate", "framerate", "frames_per_second")
_SHOWN = 2000  # letters of a list from which the user must choose


def choose_variable(
    names: Collection[str], likely: Collection[str], options: ReadOptions, shown: str = ""
) -> str:
    """The one that was asked for, or else the only ``likely`` one."""
    shown = shown or listed(sorted(names, key=lambda name: name not in likely), _SHOWN) or "nothing"
    if options.variable is not None:
        if (name := options.variable.strip("/")) not in names:
            raise ValueError(f"--variable names {name!r}, but it holds {shown}")
        return name
    if len(choices := likely or names) != 1:
        raise ValueError(f"it holds {shown}: give --variable NAME for the one with the tracks")
    return next(iter(choices))


def rows_from_variables(
    variables: Mapping[str, Any], format: str, options: ReadOptions, notes: Notes
) -> Rows:
    """Each variable slices like an array. A name like run/x or run.x is of the group run."""
    groups: dict[str, dict[str, Any]] = {}
    for name, array in variables.items():
        cut = max(name.rfind("/"), name.rfind("."))
        groups.setdefault(name[: max(cut, 0)], {})[name[cut + 1 :]] = array
    tables = {
        name: members
        for name, members in groups.items()
        if not options.header
        and header_score(list(members), options.named_columns)
        and not any(array.ndim > 2 for array in members.values())
    }
    arrays = {
        name: array
        for name, array in variables.items()
        if math.prod(array.shape) > 1 or array.dtype.names
    }
    likely = [*tables, *(name for name, array in arrays.items() if _fits(array, options))]
    if not likely:  # The refusal will ask for its axes or its columns.
        likely = [name for name, array in arrays.items() if array.ndim > 2]
    ranked = sorted(arrays, key=lambda name: (name not in likely, -arrays[name].ndim))
    shown = listed((f"{name} {arrays[name].shape}" for name in ranked), _SHOWN)
    name = choose_variable({*tables, *arrays}, likely, options, shown)
    if name in tables:
        rows = _rows_from_members(tables[name], options, notes)
    else:
        rows = rows_from_array(arrays[name], options, notes)
        if others := [other for other in arrays if other != name and options.variable is None]:
            notes.remark(f"Its {name} was read, and not {listed(others)}: --variable chooses.")
    scalars = {key: array for key, array in variables.items() if math.prod(array.shape) == 1}
    return replace(rows, format=format, frame_rate=stated_rate(scalars))


def stated_rate(attributes: Mapping[str, Any]) -> float | None:
    """The frames per second that a file's attributes give, under any usual name."""
    for name in attributes:
        if parse_name(str(name).replace(".", "/").rpartition("/")[2]).words in _RATES:
            try:
                rate = float(np.asarray(attributes[name]).item())
            except (TypeError, ValueError):
                continue
            if 0 < rate < math.inf:
                return rate
    return None


def _fits(array: Any, options: ReadOptions) -> bool:
    if array.dtype.names:
        return bool(options.header or header_score(array.dtype.names, options.named_columns))
    order = axes_order(options) or (["frame", "xy"] if array.ndim == 2 else ["frame", "id", "xy"])
    count = array.shape[order.index("xy")] if array.ndim == len(order) else 0
    if names := options.stand_in_header(count):
        return len(names) == count and header_score(names, options.named_columns) > 0
    return count in (2, 3) and bool(options.axes or array.ndim == 3)


def _rows_from_members(members: Mapping[str, Any], options: ReadOptions, notes: Notes) -> Rows:
    """From x and y as columns of a table, or as matrices by frame and individual."""
    names = list(members)
    found = long_roles(names, options.named_columns)
    roles = {role: names[columns[0]] for role, columns in found.items()}
    leads = [roles[role] for role in ("x", "longitude", "position") if role in roles]
    lead = members[leads[0]] if leads else max(members.values(), key=lambda v: math.prod(v.shape))
    size = math.prod(lead.shape)
    require_size("positions", size, MAX_POSITIONS)
    columns: dict[str, Any] = {}
    if leads and leads[0] == roles.get("position") and lead.ndim == 2:
        columns[leads[0]], size = list(lead[:]), lead.shape[0]
    elif size != max(lead.shape, default=1):
        return _rows_from_matrices(members, roles, lead.shape, options, notes)
    for name, values in members.items():
        shared = name in (roles.get("id"), roles.get("frame"), roles.get("time"))
        if math.prod(values.shape) in (size, 1 if shared else size):
            columns[name] = np.resize(values, size)
    return rows_from_frames([pd.DataFrame(columns)], options, notes)


def _rows_from_matrices(
    members: Mapping[str, Any],
    roles: dict[str, str],
    shape: tuple[int, ...],
    options: ReadOptions,
    notes: Notes,
) -> Rows:
    along = {
        role: np.ravel(members[roles[role]]) for role in ("frame", "time", "id") if role in roles
    }
    order = [axis for axis in axes_order(options) or () if axis != "xy"]
    if not order:
        lengths = [len(along[role]) for role in ("frame", "time") if role in along]
        order = ["id", "frame"] if lengths[:1] == [shape[1]] != [shape[0]] else ["frame", "id"]
        if lengths[:1] not in ([shape[0]], [shape[1]]) or shape[0] == shape[1]:
            notes.remark(
                "Each row of x and y was taken as a frame. If it is an individual, "
                "give --axes id,frame,xy."
            )
    if sorted(order) != ["frame", "id"]:
        raise ValueError("its x and y are matrices: give --axes frame,id,xy or --axes id,frame,xy")
    places = dict(zip(order, np.indices(shape).reshape(2, -1), strict=True))
    columns = {name: np.ravel(v) for name, v in members.items() if v.shape == shape}
    for role, values in along.items():
        axis = "id" if role == "id" else "frame"
        if len(values) == shape[order.index(axis)]:
            columns[roles[role]] = values[places[axis]]
    for axis, numbers in places.items():
        if roles.get(axis) not in columns:
            columns[axis] = numbers
    return rows_from_frames([pd.DataFrame(columns)], options, notes)
