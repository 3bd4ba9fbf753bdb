"""NetCDF, classic or in HDF5, as the movement package writes it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bridge.tracks.arrays import axes_order, rows_from_points, usual_axes
from bridge.tracks.columns import Columns, Rows
from bridge.tracks.formats.base import Format, TrackFile, damage, library, texts
from bridge.tracks.names import header_score, long_roles
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import MAX_POSITIONS, Notes, listed, require_size
from bridge.tracks.table_rows import rows_from_frames
from bridge.tracks.variables import choose_variable, stated_rate

_DIMENSIONS = {
    "frame": "time frame frames step",
    "id": "individual individuals id track atom particle agent",
    "part": "keypoint keypoints node bodypart",
    "xy": "space spatial xy xyz",
}
_AXES = {name: axis for axis, names in _DIMENSIONS.items() for name in names.split()}


def recognises(file: TrackFile) -> bool:
    return file.start[:4] in (b"CDF\x01", b"CDF\x02") or file.hdf5_passes(
        lambda content: "_NCProperties" in content.attrs
    )


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    import xarray as xr

    if file.is_hdf5:
        library("h5netcdf", "a NetCDF-4 file")
    path, engine = file.stored_plainly("a NetCDF file"), "h5netcdf" if file.is_hdf5 else "scipy"
    with damage("NetCDF", ValueError):
        dataset = xr.open_dataset(path, engine=engine, decode_timedelta=False)
    with damage("NetCDF"), dataset:
        shown = listed(f"{name} {array.dims}" for name, array in dataset.data_vars.items())
        arrays = [str(name) for name in dataset.data_vars]
        spatial = [name for name in arrays if "xy" in map(_AXES.get, map(str, dataset[name].dims))]
        if not spatial and not options.variable and header_score(arrays, options.named_columns):
            rows = rows_from_frames([_table(dataset, arrays, options)], options, notes)
        else:
            usual = [name for name in spatial if name in ("position", "coordinates")]
            name = choose_variable(arrays, usual or spatial, options, shown)
            rows = _points(dataset, dataset[name], options, notes)
        return replace(rows, format="NetCDF file", frame_rate=stated_rate(dataset.attrs))


def _points(dataset: Any, array: Any, options: ReadOptions, notes: Notes) -> Rows:
    order = axes_order(options) or [_AXES.get(name, "") for name in array.dims]
    if "" in order or "xy" not in order or not len(set(order)) == len(order) == array.ndim:
        raise ValueError(
            f"its {array.name} has the dimensions {listed(array.dims)}: say which is which, "
            f"as in --axes {usual_axes(array.ndim)}"
        )
    dims = dict(zip(order, array.dims, strict=True))
    labels = {
        axis: texts(array[dim].values)
        for axis, dim in dims.items()
        if dim in array.coords and axis != "frame"
    }
    if sorted(space := labels.pop("xy", [])) in (["x", "y"], ["x", "y", "z"]) and space != sorted(
        space
    ):
        array = array.isel({dims["xy"]: np.argsort(space)})
    confidence = dataset.get("confidence")
    if confidence is not None:
        shape = array.isel({dims["xy"]: 0}).sizes
        fits = set(confidence.dims) <= set(shape)
        confidence = confidence.variable.set_dims(dict(shape)).values if fits else None
    clocks, time_unit = _clocks(dataset, array.coords.get(dims.get("frame")))
    rows = rows_from_points(
        array.variable,
        order,
        options,
        notes,
        format="NetCDF file",
        names=labels,
        clocks=clocks,
        confidence=confidence,
    )
    return replace(rows, unit=array.attrs.get("units"), time_unit=time_unit)


def _clocks(dataset: Any, coordinate: Any) -> tuple[Columns, str | None]:
    """movement's time is in frames, unless it was told the rate."""
    if coordinate is None or coordinate.name not in dataset.coords:
        return {}, None
    times = coordinate.values
    if times.dtype.kind == "M":
        return {"time": (times - times.min()) / np.timedelta64(1, "s")}, "s"
    unit = dataset.attrs.get("time_unit") or coordinate.attrs.get("units")
    times, rate = times.astype(float), stated_rate(dataset.attrs)
    if unit == "frames" or (unit is None and (times == np.rint(times)).all()):
        return {"frame": times}, None
    unit = "s" if unit == "seconds" else unit
    if rate and unit == "s" and np.allclose(times * rate, np.rint(times * rate), 0, 1e-3):
        return {"frame": np.rint(times * rate), "time": times}, unit
    return {"time": times}, unit


def _table(dataset: Any, names: list[str], options: ReadOptions) -> pd.DataFrame:
    """From a variable for each coordinate, as in the CF conventions' trajectories."""
    used = dataset[[names[found[0]] for found in long_roles(names, options.named_columns).values()]]
    require_size("positions", math.prod(used.sizes.values()), MAX_POSITIONS)
    table: pd.DataFrame = used.to_dataframe().reset_index()
    return table


FORMAT = Format(recognises, read, has_variables=True)
