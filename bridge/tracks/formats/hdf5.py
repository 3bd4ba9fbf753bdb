"""Any other HDF5 file, such as those of the pedestrian dynamics data archive."""

from dataclasses import replace
from typing import Any

from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes
from bridge.tracks.variables import rows_from_variables, stated_rate


def items_of(content: Any) -> dict[str, Any]:
    """Every group and dataset by its path. Links to other files are not followed."""
    items: dict[str, Any] = {}
    content.visititems(items.__setitem__)
    return items


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    with file.hdf5() as content:
        if {"frames", "instances", "pred_points"} <= set(content):
            raise ValueError("it is a SLEAP project: in SLEAP, choose File, Export Analysis HDF5")
        arrays = {
            name: item
            for name, item in items_of(content).items()
            if getattr(item, "shape", None) is not None and item.dtype.kind in "fiuV"
        }
        rows = rows_from_variables(arrays, "HDF5 file", options, notes)
        holders = [arrays[options.variable]] if options.variable in arrays else arrays.values()
        rates = {stated_rate(item.attrs) for item in holders} - {None}
        rate = rates.pop() if len(rates) == 1 else stated_rate(content.attrs)
    return replace(rows, frame_rate=rows.frame_rate or rate)


FORMAT = Format(lambda file: file.is_hdf5, read, has_variables=True)
