"""Arrays of positions, by frame, individual and body part, or as a table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.tracks.columns import Columns, Rows, collected
from bridge.tracks.names import OF_A_POINT, long_roles
from bridge.tracks.options import ReadOptions
from bridge.tracks.poses import Point, unfolded
from bridge.tracks.source import AXES, MAX_POSITIONS, Notes, require_size
from bridge.tracks.table_rows import rows_from_frames

_ORDER = ["frame", "id", "part", "xy"]
_SYNONYMS = {"xyz": "xy", "individual": "id", "node": "part", "time": "frame"}
_BLOCK = 2**20  # points


def rows_from_array(array: Any, options: ReadOptions, notes: Notes) -> Rows:
    """``array`` is in memory, or slices like an array that is."""
    if array.dtype.names and array.ndim == 1:
        require_size("rows", len(array), MAX_POSITIONS)
        return rows_from_frames([_from_records(array[:])], options, notes)
    if array.dtype.kind not in "fiu":
        raise ValueError(f"it holds {array.dtype}, not real numbers")
    names = options.stand_in_header(array.shape[1]) if array.ndim == 2 else None
    clocked = names and long_roles(names, options.named_columns).keys() & {"frame", "time"}
    if clocked or (names and not options.axes):
        require_size("rows", len(array), MAX_POSITIONS)
        return rows_from_frames(
            [pd.DataFrame(_floats(array[:]), columns=None if options.header else names)],
            options,
            notes,
        )
    order = axes_order(options) or ["frame", "id", "xy"]
    rows = rows_from_points(array, order, options, notes, format="NumPy array")
    if not options.axes and _looks_transposed(array):
        notes.remark(
            "Positions change far less from one individual to the next than from one frame to "
            "the next. If the first axis is the individual, give --axes id,frame,xy."
        )
    return rows


def axes_order(options: ReadOptions) -> list[str] | None:
    if not options.axes:
        return None
    order = [_SYNONYMS.get(name, name) for name in options.axes.replace(" ", "").lower().split(",")]
    if "xy" not in order or len(set(order) & set(_ORDER)) != len(order):
        raise ValueError(f"axes must put frame, id, part and xy in order, not {options.axes!r}")
    return order


def rows_from_points(
    array: Any,
    order: Sequence[str],
    options: ReadOptions,
    notes: Notes,
    *,
    format: str,
    names: Mapping[str, Sequence[str]] | None = None,
    clocks: Columns | None = None,
    confidence: Any = None,
) -> Rows:
    """``order`` names the axes, ``names`` what lies along id and part, and ``clocks`` along frame.

    ``confidence`` has the same axes without xy, and perhaps without part.
    """
    places = _places(array.shape, order, options)
    sizes = dict.fromkeys(_ORDER, 1) | dict(zip(order, array.shape, strict=True))
    count, width = sizes["frame"], sizes["id"] * sizes["part"]
    clocks = clocks or {}
    start, stop = 0, count
    if options.frame_range is not None and not clocks:
        start, stop = (int(np.clip(end, 0, count)) for end in np.add(options.frame_bounds, (0, 1)))
    require_size("positions", (stop - start) * sizes["id"], MAX_POSITIONS)
    require_size("points in one frame", width, MAX_POSITIONS)
    require_size("points", (stop - start) * width, 20 * MAX_POSITIONS)
    points = []
    if "part" in order or confidence is not None or names:
        animals, parts = (
            _labels(names or {}, axis, sizes[axis]) if axis in order else [None]
            for axis in ("id", "part")
        )
        points = [Point(animal, part) for animal in animals for part in parts]

    def block(source: Any, axes: Sequence[str], frames: slice) -> NDArray[np.float64]:
        values = _floats(source[tuple(frames if axis == "frame" else slice(None) for axis in axes)])
        absent = [axis for axis in _ORDER if axis not in axes]
        values = values.reshape(*values.shape, *[1] * len(absent))
        values = values.transpose([[*axes, *absent].index(axis) for axis in _ORDER])
        shape = (len(values), sizes["id"], sizes["part"], values.shape[-1])
        return (values if values.shape == shape else values.repeat(shape[2], 2)).reshape(
            len(values), width, -1
        )

    def blocks() -> Iterator[Columns]:
        for first in range(start, stop if width else 0, step := math.ceil(_BLOCK / max(width, 1))):
            frames = slice(first, min(first + step, stop))
            shared = {role: values[frames] for role, values in clocks.items()}
            shared = shared or {"frame": np.arange(frames.start, frames.stop)}
            stored = block(array, order, frames)
            values = {role: stored[..., place] for role, place in places.items()}
            if confidence is not None:
                lacking = ("xy", "part")[: len(order) - confidence.ndim]
                axes = [axis for axis in order if axis not in lacking]
                values["confidence"] = block(confidence, axes, frames)[..., 0]
            if points:
                yield unfolded(shared, values, points, options, notes)
                continue
            columns = {role: np.repeat(column, width) for role, column in shared.items()}
            if "id" in order:
                columns["id"] = np.tile(np.arange(width), frames.stop - frames.start)
            yield columns | {role: matrix.ravel() for role, matrix in values.items()}

    columns = collected(blocks(), options, notes)
    return Rows(format=format, columns=columns, has_parts="part" in order)


def _places(shape: tuple[int, ...], order: Sequence[str], options: ReadOptions) -> dict[str, int]:
    """Where each coordinate lies along the xy axis, which may hold other values too."""
    count = shape[order.index("xy")] if len(shape) == len(order) else 0
    if count and (names := options.stand_in_header(count)) and len(names) == count:
        roles = long_roles(names, options.named_columns)
        known = (*OF_A_POINT, *(() if "part" in order else ("time",)))
        if {"x", "y"} <= set(roles):
            return {role: columns[0] for role, columns in roles.items() if role in known}
    if count in (2, 3):
        return dict(zip(AXES, range(count), strict=False))
    advice = []
    if count < 2 or not options.axes:
        example = usual_axes(len(shape))
        advice += [f"name its axes in order, as in --axes {example}"] * (example != ",".join(order))
    if count > 3:
        example = "x,y" + ",other" * min(count - 2, 20)
        advice += [f"name the {count} values of each point, as in --columns {example}"]
    elif len(shape) == 2 and not options.axes:
        advice += ["name or number its columns, as in --columns frame,id,x,y or --columns x=3,y=4"]
    raise ValueError(
        f"its shape {shape} is not ({', '.join(order)}), with 2 or 3 values along xy: "
        f"{', or '.join(advice) or 'it holds no points'}"
    )


def usual_axes(count: int) -> str:
    return {1: "xy", 2: "frame,xy", 3: "id,xy,frame"}.get(count, "frame,xy,part,id")


def _labels(names: Mapping[str, Sequence[str]], axis: str, count: int) -> Any:
    """The file's names if it has one for each, and otherwise the numbers from 0."""
    given = list(names.get(axis, ()))
    return given if len(set(given)) == len(given) == count else list(map(str, range(count)))


def _looks_transposed(array: Any) -> bool:
    corner = _floats(array[:50, :50])
    if min(corner.shape[:2]) < 3:
        return False
    first, second = (np.diff(corner, axis=axis).reshape(-1, corner.shape[2]) for axis in (0, 1))
    first, second = (steps[np.isfinite(steps).all(axis=1)] for steps in (first, second))
    if not len(first) or not len(second):
        return False
    lengths = [
        np.linalg.norm(steps, axis=1) for steps in (first, first - first.mean(axis=0), second)
    ]
    # The second of these is small for a formation that travels far between frames.
    return bool(5 * np.median(lengths[2]) < min(np.median(lengths[0]), np.median(lengths[1])))


def _from_records(array: NDArray[Any]) -> pd.DataFrame:
    data: Any = np.ma.getdata(array)
    masks: Any = np.ma.getmaskarray(array)
    table = pd.DataFrame()
    for name in array.dtype.names or ():
        values = data[name].astype(data[name].dtype.newbyteorder("="))
        table[name] = list(values) if values.ndim > 1 else values
        if (masked := masks[name].any(axis=tuple(range(1, values.ndim)))).any():
            whole = table[name].dtype.kind in "iu"  # large ids would be rounded as floats
            table[name] = (table[name].convert_dtypes() if whole else table[name]).mask(masked)
    return table


def _floats(array: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
