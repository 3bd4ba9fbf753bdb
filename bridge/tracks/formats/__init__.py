"""The formats that can be read. Each is a `Format`, and is told by its content."""

from pathlib import Path

from bridge.tracks.columns import Rows
from bridge.tracks.formats import (
    hoomd_gsd,
    lammps_dump,
    matlab,
    netcdf,
    pandas_hdf5,
    text,
    trackmate,
    unread,
    xyz,
)
from bridge.tracks.formats.base import TrackFile
from bridge.tracks.formats.databases import PARQUET, SQLITE
from bridge.tracks.formats.hdf5 import HDF5, IDTRACKER, SLEAP
from bridge.tracks.formats.numpy_files import NUMPY, TREX
from bridge.tracks.options import ReadOptions
from bridge.tracks.snapshots import FrameStream
from bridge.tracks.source import Notes

# The first that recognises a file reads it, so a special case comes before its general one.
_FORMATS = (
    *(hoomd_gsd.FORMAT, TREX, NUMPY, matlab.FORMAT, PARQUET, SQLITE),
    *(netcdf.FORMAT, SLEAP, IDTRACKER, pandas_hdf5.FORMAT, HDF5),
    *(trackmate.FORMAT, unread.FORMAT, lammps_dump.FORMAT, xyz.FORMAT, text.MOT, text.FORMAT),
)


def read_file(path: Path, options: ReadOptions, notes: Notes) -> Rows | FrameStream:
    if path.exists() and not path.is_file():
        raise ValueError("it is a pipe or a device, not a file")
    file = TrackFile(path, options)
    found = next(each for each in _FORMATS if each.recognises(file))
    content: Rows | FrameStream = found.read(file, options, notes)
    if options.variable is not None and not found.has_variables:
        raise ValueError("it is one table or array: leave out --variable")
    return content
