"""MATLAB's .mat files of any version: arrays, structures, cells, and Ctrax's two layouts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile, damage
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import MAX_POSITIONS, Notes, require_size
from bridge.tracks.variables import rows_from_variables


def recognises(file: TrackFile) -> bool:
    unmarked = file.path.suffix == ".mat" and b"\0" in file.start[:4] and not file.is_hdf5
    return unmarked or (file.start.startswith(b"MATLAB ") and b"MAT-file" in file.start[:32])


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    if file.is_hdf5:
        with file.hdf5() as content:
            tree = {name: _from_hdf5(content[name]) for name in content if name[0] != "#"}
    else:
        from scipy.io import matlab

        with damage("MATLAB", matlab.MatReadError, ValueError, ArithmeticError):
            loaded = matlab.loadmat(file.stored_plainly("a MATLAB file"), appendmat=False)
        tree = {name: _plain(value) for name, value in loaded.items() if name[:2] != "__"}
    variables = dict(_flattened(tree, ""))
    if not variables:
        raise ValueError(
            "it is a MATLAB file with no array of numbers. In MATLAB, save a table with "
            "writetable, or join cells of different sizes into one array, with NaN for the gaps"
        )
    if {"ntargets", "identity", "x_pos", "y_pos"} <= set(variables) and not options.variable:
        variables = _ctrax(variables)
    rows = rows_from_variables(variables, "MATLAB file", options, notes)
    return replace(rows, time_unit="s") if "ntargets" in tree and "time" in variables else rows


def _plain(value: Any) -> Any:
    """Numbers as an array, a structure as a dictionary, and cells or structures as a list."""
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        each = [{key: _plain(one[key]) for key in value.dtype.names} for one in value.ravel("F")]
        return each[0] if len(each) == 1 else each
    if value.dtype == object:
        return [_plain(cell) for cell in value.ravel("F")]
    return value if value.dtype.kind in "fiu" else None


def _from_hdf5(item: Any) -> Any:
    """The same for version 7.3, which stores every array with its axes reversed."""
    if "MATLAB_sparse" in item.attrs:
        return None
    if not hasattr(item, "dtype"):
        fields = {name: _from_hdf5(item[name]) for name in item}
        if fields and all(
            isinstance(fields[n], list) and "MATLAB_class" not in item[n].attrs for n in item
        ):
            return [
                dict(zip(fields, one, strict=True)) for one in zip(*fields.values(), strict=True)
            ]
        return fields
    if item.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    require_size("numbers in one array", item.size, 10 * MAX_POSITIONS)
    if item.dtype == object:
        return [_from_hdf5(item.file[reference]) for reference in item[()].ravel()]
    opaque = "MATLAB_object_decode" in item.attrs or item.attrs.get("MATLAB_class") == b"char"
    return item[()].T if item.dtype.kind in "fiu" and not opaque else None


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _flattened(member, f"{name}.{key}" if name else key)
    elif isinstance(value, np.ndarray):
        yield name, value
    elif value and all(isinstance(one, dict) for one in value):
        yield from _flattened(_tracks_as_columns(value), name)
    elif value and all(isinstance(one, np.ndarray) and one.ndim == 2 for one in value):
        yield from _flattened(_stacked(value), name)


def _tracks_as_columns(tracks: list[dict[str, Any]]) -> dict[str, Any] | None:
    """A structure for each animal, as in Ctrax's trx, whose arrays begin at its firstframe."""
    tables, rates = [], []
    for number, track in enumerate(tracks):
        arrays = {
            key: value.ravel() for key, value in track.items() if isinstance(value, np.ndarray)
        }
        keys = {key.lower(): key for key in arrays}
        if not {"x", "y"} <= set(keys):
            return None
        count = len(arrays[keys["x"]])
        table = pd.DataFrame({key: v for key, v in arrays.items() if len(v) == count})
        for key in keys.keys() & {"id", "frame", "time", "t"}:
            if len(arrays[keys[key]]) == 1:
                table[keys[key]] = arrays[keys[key]][0]
        if "id" not in keys:
            table["id"] = number
        if not keys.keys() & {"frame", "frames", "time", "t"}:
            table["frame"] = np.arange(count) + float(arrays.get("firstframe", [0])[0])
        tables.append(table)
        rates += list(arrays.get("fps", [])[:1])
    joined = pd.concat(tables).drop(columns="fps", errors="ignore")
    columns = {str(key): joined[key].to_numpy() for key in joined}
    return columns | ({"fps": np.array(rates[0])} if rates else {})


def _stacked(cells: list[Any]) -> Any:
    """Cells of one shape, as an array whose first axis is the cell."""
    return np.stack(cells) if len({cell.shape for cell in cells}) == 1 else None


def _ctrax(variables: dict[str, Any]) -> dict[str, Any]:
    """Ctrax lists all positions in a row, and how many each frame has."""
    counts = variables["ntargets"].ravel().astype(int)
    if counts.sum() != math.prod(variables["x_pos"].shape) or (counts < 0).any():
        raise ValueError("its ntargets do not add up to the number of its positions")
    frames = np.repeat(np.arange(len(counts)), counts)
    columns = {name: variables[name] for name in ("identity", "x_pos", "y_pos")}
    columns["frame"] = frames + np.ravel(variables.get("startframe", 0))[0].astype(int)
    if np.size(variables.get("timestamps", ())) == len(counts):
        columns["time"] = variables["timestamps"].ravel()[frames]
    return columns


FORMAT = Format(recognises, read, has_variables=True)
