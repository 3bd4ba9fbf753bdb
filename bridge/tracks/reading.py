"""Opening tracks of any format, which is told by the content and not by the name."""

import json
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.fields.plain_arrays import with_mask
from bridge.storage.text_files import decode, wide_encoding
from bridge.tracks.arrays import load_array, open_array
from bridge.tracks.files import opened, table_bytes
from bridge.tracks.hoomd_gsd import open_gsd
from bridge.tracks.lammps_dump import open_dump
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import AXES, MAX_POSITIONS, Frame, Notes, TrackSource, require_size
from bridge.tracks.table_layouts import open_data_frame, open_text_table
from bridge.tracks.velocities import with_velocities

Tracks = str | os.PathLike[str] | NDArray[Any] | pd.DataFrame

_GSD_MARK = (0x65DF65DF65DF65DF).to_bytes(8, "little")
_NOT_READ = {
    b"PK\x03\x04": "a workbook or a zip archive: save the tracks as CSV or .npy",
    b"\xd0\xcf\x11\xe0": "a workbook: save the tracks as CSV",
    b"\x89HDF": "an HDF5 file: save the tracks as CSV or .npy",
    b"<?xml": "an XML file: export the spots as CSV",
}


def read_tracks(
    path: Tracks,
    *,
    columns: str | Sequence[str] | Mapping[str, str | int | None] | None = None,
    unit: str | None = None,
    frame_rate: float | None = None,
    time_step: float | None = None,
    dimensions: int | None = None,
    box: Sequence[float] | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    axes: str | None = None,
    velocities: str | None = None,
) -> pd.DataFrame:
    """The finite positions in a table, an array, a LAMMPS text dump or a GSD file.

    The columns are frame, id, x, y[, z] in the file's own units, sorted by frame and id; then time
    and vx, vy[, vz] where the file has them. ``attrs`` holds ``format``, ``unit``, ``time_unit``,
    ``frame_rate``, the first frame's ``box``, ``box_origin``, ``box_edges`` and ``periodic``, and
    ``dropped`` and ``notes``, which are also given as a warning.

    An ambiguous file raises ValueError, naming the option that settles it (``--frame-rate`` there
    is ``frame_rate`` here):

    - ``columns``: ``{"id": "TRACK_ID"}``, or every name in order: ``["id", "frame", "x", "y"]``.
    - ``unit``: the name of the unit of length. Nothing is converted.
    - ``frame_rate``: frames per second; or ``time_step``: the duration of a simulator's step.
    - ``dimensions``: 2 leaves z out, and 3 keeps it.
    - ``box``: the sides of a box that is periodic from 0, for a table or an array.
    - ``decimal``: "." or ",".
    - ``duplicates``: "first", "mean" or "keep", for a repeated frame and individual.
    - ``axes``: an array's axes, if not "frame,id,xy".
    - ``velocities``: "positions" works them out, and "stored" insists on the file's own.
    """
    options = ReadOptions(
        columns=columns,
        unit=unit,
        frame_rate=frame_rate,
        time_step=time_step,
        dimensions=dimensions,
        box=box,
        decimal=decimal,
        duplicates=duplicates,
        axes=axes,
        velocities=velocities,
    )
    source = open_tracks(path, options)
    derived = velocities == "positions"
    table = _gathered(source, derived) if source.table is None or derived else source.table
    first = next(source.frames()).box
    table.attrs = {
        "format": source.format,
        "unit": source.unit,
        "time_unit": source.time_unit,
        "frame_rate": source.frame_rate,
        "box": first and first.lengths,
        "box_origin": first and first.origin,
        "box_edges": first and first.edges,
        "periodic": first and first.periodic,
        "dropped": source.notes.dropped,
        "notes": source.notes.lines(),
    }
    if lines := source.notes.lines():
        warnings.warn(f"{_name(path)}: {' '.join(lines)}", stacklevel=2)
    return table


def open_tracks(tracks: Tracks, options: ReadOptions) -> TrackSource:
    """Bad input raises ValueError: here, or for a streamed file when its frame is reached."""
    with _naming(tracks):
        source = _open(tracks, options, Notes())
        if options.velocities == "stored" and not source.stores_velocities:
            raise ValueError("it stores no velocities: leave out --velocities stored")
        if options.unit and source.unit not in (None, options.unit):
            source.notes.remark(
                f"The file's unit, {source.unit}, was renamed {options.unit} and not converted."
            )

    def frames() -> Iterator[Frame]:
        with _naming(tracks):
            yield from source.frames()

    return replace(
        source,
        frames=frames,
        unit=options.unit or source.unit,
        stores_velocities=source.stores_velocities and options.velocities != "positions",
    )


def describe_input(tracks: Tracks, options: ReadOptions, source: TrackSource) -> dict[str, object]:
    """What an output records of the tracks that it was made from."""
    given = {name: value for name, value in asdict(options).items() if value is not None}
    path = Path(tracks) if isinstance(tracks, str | os.PathLike) else None
    return {
        "tracks": path.name.encode(errors="replace").decode() if path else "data in memory",
        "tracks_bytes": path.stat().st_size if path else 0,
        "tracks_format": source.format,
        "read_options": json.dumps(given, default=list),
    }


def _open(tracks: Tracks, options: ReadOptions, notes: Notes) -> TrackSource:
    if isinstance(tracks, pd.DataFrame):
        return open_data_frame(tracks, options, notes)
    if not isinstance(tracks, str | os.PathLike):
        return open_array(with_mask(tracks), options, notes)
    path = Path(tracks)
    if path.exists() and not path.is_file():
        raise ValueError("it is a folder or a pipe, not a file")
    with opened(path) as (stream, _):
        start = stream.read(4096)
    for mark, kind in _NOT_READ.items():
        if start.startswith(mark):
            raise ValueError(f"it is {kind}")
    if start.startswith(b"\x93NUMPY"):
        return open_array(load_array(path), options, notes)
    text = start.decode(wide_encoding(start) or "utf-8", errors="replace")
    if start.startswith(_GSD_MARK) or re.match(r"(\ufeff|\s|#.*\n)*ITEM:", text):
        for name in ("columns", "box", "axes"):
            if getattr(options, name) is not None:
                raise ValueError(f"--{name} is for tables and arrays, and this file has its own")
        return (open_gsd if start.startswith(_GSD_MARK) else open_dump)(path, options, notes)
    text, guessed = decode(table_bytes(path))
    source = open_text_table(text, options, notes)
    assert source.table is not None
    if guessed and not f"{source.unit}{set(source.table['id'])}".isascii():
        notes.remark("It is not UTF-8, so its ids and unit were read as Windows-1252.")
    return source


def _gathered(source: TrackSource, derived: bool) -> pd.DataFrame:
    moving = derived or source.stores_velocities
    axes = AXES[: source.dimensions]
    parts: dict[str, list[NDArray[Any]]] = {}
    count = 0
    for frame in with_velocities(source) if moving else source.frames():
        count += len(frame.ids)
        require_size("positions or more", count, MAX_POSITIONS)
        columns = {"frame": np.full(len(frame.ids), frame.number), "id": frame.ids}
        columns |= zip(axes, frame.positions.T, strict=True)
        if source.time_unit != "frame" or (source.table is not None and "time" in source.table):
            columns["time"] = np.full(len(frame.ids), frame.time)
        if moving and frame.velocities is not None:
            columns |= zip((f"v{axis}" for axis in axes), frame.velocities.T, strict=True)
        for name, values in columns.items():
            parts.setdefault(name, []).append(values)
    return pd.DataFrame({name: np.concatenate(part) for name, part in parts.items()}, copy=False)


def _name(tracks: Tracks) -> str:
    return os.fspath(tracks) if isinstance(tracks, str | os.PathLike) else "the tracks"


@contextmanager
def _naming(tracks: Tracks) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{_name(tracks)}: {error}") from None
