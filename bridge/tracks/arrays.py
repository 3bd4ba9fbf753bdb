"""NumPy arrays of positions, by frame and individual or as a table."""

from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.tracks.options import ReadOptions
from bridge.tracks.rows import source_from_rows
from bridge.tracks.source import AXES, MAX_POSITIONS, Notes, TrackSource, require_size
from bridge.tracks.table_layouts import open_data_frame

_ORDER = ["frame", "id", "xy"]


def load_array(path: Path) -> NDArray[Any]:
    """Mapped, so that its size is known before any of it is read."""
    try:
        array: NDArray[Any] = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TokenError):
        raise ValueError(
            "it is cut short, or holds pickled objects, which are never loaded: "
            "save the positions alone, as an array of numbers"
        ) from None
    return array


def open_array(array: NDArray[Any], options: ReadOptions, notes: Notes) -> TrackSource:
    if array.dtype.names and array.ndim == 1:
        require_size("rows", len(array), MAX_POSITIONS)
        return open_data_frame(_from_records(array), options, notes)
    if array.dtype.kind not in "fiu":
        raise ValueError(f"it holds {array.dtype}, not real numbers")
    if array.ndim == 2 and options.header:
        require_size("rows", len(array), MAX_POSITIONS)
        return open_data_frame(pd.DataFrame(_floats(array)), options, notes)

    order = options.axes.replace(" ", "").lower().split(",") if options.axes else _ORDER
    order = [{"xyz": "xy", "individual": "id"}.get(name, name) for name in order]
    if "xy" not in order or len(set(order) & set(_ORDER)) != len(order):
        raise ValueError(f"axes must put frame, id and xy in order, not {options.axes!r}")
    if array.ndim != len(order) or array.shape[order.index("xy")] not in (2, 3):
        raise ValueError(
            f"its shape {array.shape} is not ({', '.join(order)}): name its axes, as in "
            "--axes id,xy,frame or --axes frame,xy, or its columns, as in --columns frame,id,x,y"
        )
    absent = [name for name in _ORDER if name not in order]
    array = array.reshape(*array.shape, *[1] * len(absent))
    array = array.transpose([[*order, *absent].index(name) for name in _ORDER])
    frames, individuals, dimensions = array.shape
    require_size("positions", frames * individuals, MAX_POSITIONS)
    rows = pd.DataFrame(_floats(array).reshape(-1, dimensions), columns=AXES[:dimensions])
    rows["frame"], rows["id"] = np.divmod(np.arange(len(rows)), max(individuals, 1))
    return source_from_rows(rows, options, notes, format="NumPy array")


def _from_records(array: NDArray[Any]) -> pd.DataFrame:
    table = pd.DataFrame(np.ma.getdata(array))
    masks: Any = np.ma.getmaskarray(array)
    for name in table.columns:
        if masks[name].any():
            whole = table[name].dtype.kind in "iu"  # large ids would be rounded as floats
            table[name] = (table[name].convert_dtypes() if whole else table[name]).mask(masks[name])
    return table


def _floats(array: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
