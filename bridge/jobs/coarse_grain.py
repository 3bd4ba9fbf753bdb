"""Tracks turned into the fields of ``fields.nc``."""

import math
import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.io import netcdf_file

from bridge.aliases import Progress
from bridge.jobs.field_grid import FieldGrid
from bridge.jobs.track_fields import average_fields
from bridge.storage.data_files import write_netcdf
from bridge.storage.version import made_by
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import describe_input
from bridge.tracks.source import Frame, TrackSource
from bridge.tracks.summary import TrackSummary

FORMAT_VERSION = 2  # version 1 has no speed, and is otherwise the same
FIELDS = "fields.nc"
MAX_BYTES = 16 * 2**30


def track_provenance(
    path: Path, options: ReadOptions, source: TrackSource, summary: TrackSummary
) -> dict[str, object]:
    return {
        **made_by(FORMAT_VERSION),
        **describe_input(path, options, source),
        "frames": summary.frames,
        "positions": summary.positions,
        "length_unit": source.unit or "unknown",
        "velocities": "stored" if source.stores_velocities else "positions",
        "velocity_unit": _velocity_unit(source),
        "time_unit": source.time_unit or "unknown",
    }


def write_fields(
    source: TrackSource,
    grid: FieldGrid,
    record: Mapping[str, object],
    path: Path,
    per_frame: bool,
    progress: Progress,
) -> xr.Dataset:
    """Returns the mean. Single frames are written as they are computed."""

    def attributes() -> dict[str, object]:
        return {**record, "notes": " ".join(source.notes.lines()) or "none"}

    writer = FrameWriter(path, attributes()).append if per_frame else None
    mean = average_fields(source, grid, writer, progress)
    if not per_frame:
        write_netcdf(path, mean, attributes())
    return mean


def _velocity_unit(source: TrackSource) -> str:
    if source.stores_velocities:
        return "as stored"
    return f"{source.unit or 'length'} per {source.time_unit or 'time'}"


def require_room(folder: Path, grid: FieldGrid, frames: int) -> None:
    """Refuse fields for every frame that would be past the limit, or would not fit on the disk."""
    needed = 4 * frames * math.prod(grid.shape) * (2 + len(grid.shape))
    free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
    if needed > min(MAX_BYTES, free):
        raise ValueError(
            f"fields for all {frames:,} frames would take {needed / 2**30:.3g} GiB; the limit is "
            f"{MAX_BYTES // 2**30} GiB, and {free / 2**30:.3g} GiB is free: give a larger "
            "--spacing or a smaller --window, or leave out --per-frame"
        )


class FrameWriter:
    """Appends frames to a NetCDF file, where scipy would hold them all in memory.

    In the classic format, a header is followed by one record for each step of the unlimited
    dimension: the big-endian values of its variables, in the header's order. So scipy writes the
    first frame, and each later one goes on the end, with the count in bytes 4 to 8 raised.
    """

    def __init__(self, path: Path, attributes: Mapping[str, object]) -> None:
        self._path, self._attributes = path, attributes
        self._types: dict[str, np.dtype[np.generic]] = {}
        self._count = 0

    def append(self, frame: Frame, fields: xr.Dataset) -> None:
        self._count += 1
        if self._count == 1:
            self._begin(frame, fields)
            return
        values = {"frame": frame.number, "time": frame.time, **fields.data_vars}
        with self._path.open("r+b") as file:
            file.seek(4)
            file.write(self._count.to_bytes(4, "big"))
            file.seek(0, 2)
            for name, kind in self._types.items():
                file.write(np.asarray(values[name]).astype(kind).tobytes())

    def _begin(self, frame: Frame, fields: xr.Dataset) -> None:
        first = fields.astype(np.float32).expand_dims(frame=np.array([frame.number], np.int32))
        first = first.assign_coords(time=("frame", [frame.time]))
        first.encoding["unlimited_dims"] = {"frame"}
        write_netcdf(self._path, first, self._attributes)
        with netcdf_file(self._path, mmap=False) as file:
            self._types = {name: v.data.dtype for name, v in file.variables.items() if v.isrec}
