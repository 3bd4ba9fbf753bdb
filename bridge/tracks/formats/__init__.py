"""The formats that can be read. Each is one module with a `Format`, and is told by its content."""

from pathlib import Path

from bridge.tracks.columns import Rows
from bridge.tracks.formats import (
    hdf5,
    hoomd_gsd,
    idtracker,
    lammps_dump,
    matlab,
    mot,
    netcdf,
    numpy_files,
    pandas_hdf5,
    parquet,
    sleap,
    sqlite,
    text,
    trex,
    unread,
    xyz,
)
from bridge.tracks.formats.base import TrackFile
from bridge.tracks.options import ReadOptions
from bridge.tracks.snapshots import Snapshots
from bridge.tracks.source import Notes

# The first that recognises a file reads it, so a special case comes before its general one.
_MODULES = (
    *(hoomd_gsd, trex, numpy_files, matlab, parquet, sqlite),
    *(netcdf, sleap, idtracker, pandas_hdf5, hdf5),
    *(unread, lammps_dump, xyz, mot, text),
)


def read_file(path: Path, options: ReadOptions, notes: Notes) -> Rows | Snapshots:
    if path.exists() and not path.is_file():
        raise ValueError("it is a pipe or a device, not a file")
    file = TrackFile(path, options)
    found = next(module.FORMAT for module in _MODULES if module.FORMAT.recognises(file))
    content: Rows | Snapshots = found.read(file, options, notes)
    if options.variable is not None and not found.has_variables:
        raise ValueError("--variable is for a file that holds several arrays or tables")
    return content
