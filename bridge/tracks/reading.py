"""Opening tracks of any format, which is told by the content and not by the name."""

import json
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.fields.plain_arrays import with_mask
from bridge.tracks.arrays import rows_from_array
from bridge.tracks.columns import Rows
from bridge.tracks.file_sets import files_of, read_files
from bridge.tracks.formats import read_file
from bridge.tracks.options import MIN_CONFIDENCE, ReadOptions
from bridge.tracks.resampling import INTERPOLATED
from bridge.tracks.rows import source_from_rows
from bridge.tracks.snapshots import FrameStream, source_from_snapshots
from bridge.tracks.source import AXES, MAX_POSITIONS, Frame, Notes, TrackSource, require_size
from bridge.tracks.table_rows import rows_from_frames
from bridge.tracks.velocities import with_velocities

Tracks = str | os.PathLike[str] | NDArray[Any] | pd.DataFrame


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
    part: str | None = None,
    min_confidence: float = MIN_CONFIDENCE,
    variable: str | None = None,
    types: str | int | Sequence[str | int] | None = None,
    scale: float | None = None,
    resample: float | None = None,
    frame_range: Sequence[int | None] | None = None,
    max_speed: float | None = None,
) -> pd.DataFrame:
    """Read tracks of any format, which is told by the content.

    An ambiguous file raises ValueError, naming the option that settles it. ``--frame-rate`` there
    is ``frame_rate`` here.

    Parameters
    ----------
    path
        A file, a folder or pattern of files, an array or a DataFrame.
    columns
        Some roles, as in ``{"id": "TRACK_ID"}``, or every name in order: ``["id", "frame", "x",
        "y"]``.
    unit
        The name of the unit of length. Nothing is converted.
    frame_rate
        Frames per second.
    time_step
        Or the duration of a simulator's step [time].
    dimensions
        2 leaves z out, and 3 keeps it.
    box
        The sides of a box that is periodic from 0, for a table or an array [length].
    decimal
        "." or ",".
    duplicates
        "first", "mean" or "keep", for a repeated frame and individual.
    axes
        An array's axes, if not "frame,id,xy".
    velocities
        "positions" works them out, and "stored" insists on the file's own.
    part
        A body part's name, "each" to make each an individual, or their "mean".
    min_confidence
        Points below it are dropped, and so are lost ones at (0, 0). 0 keeps all.
    variable
        Which array or table, in a file that has several.
    types
        The particle types to keep.
    scale
        A factor on lengths, the box's too. Any number, even 1, leaves degrees unprojected.
    resample
        An interval, to whose multiples everybody is interpolated [time].
    frame_range
        The first and last frame to read. Either may be None.
    max_speed
        Stray positions, which only a faster move reaches, are dropped [length/time].

    Returns
    -------
    pandas.DataFrame
        The finite positions, sorted by frame and id, in the file's own units. The columns are
        frame, id, x and y, and z, time, vx, vy and vz where they exist. ``attrs`` holds ``format``,
        ``unit``, ``time_unit``, ``frame_rate``, the first frame's ``box``, ``box_origin``,
        ``box_edges`` and ``periodic``, the ``map_origin`` of degrees, and ``dropped``,
        ``interpolated`` and ``notes``, which are also given as a warning.

    Examples
    --------
    >>> bridge.read_tracks(np.array([[[5, 1]], [[6, 1]]]), frame_rate=2)
       frame  id    x    y  time
    0      0   0  5.0  1.0   0.0
    1      1   0  6.0  1.0   0.5
    """
    options = ReadOptions(**{name: value for name, value in locals().items() if name != "path"})
    source = open_tracks(path, options)
    derived = velocities == "positions"
    table = source.table
    if table is None or derived:
        table = _gathered(source, derived, resample is not None)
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
        "map_origin": source.map_origin,
        "dropped": source.notes.dropped,
        "interpolated": source.notes.counted.get(INTERPOLATED, 0),
        "notes": source.notes.lines(),
    }
    if lines := source.notes.lines():
        warnings.warn(f"{_name(path)}: {' '.join(lines)}", stacklevel=2)
    return table


def open_tracks(
    tracks: Tracks, options: ReadOptions, map_origin: tuple[float, float] | None = None
) -> TrackSource:
    """Bad input raises ValueError: here, or for a streamed file when its frame is reached.

    ``map_origin`` is that of other tracks, on whose map these are to lie if they are in degrees.
    """
    notes = Notes()
    with _naming(tracks):
        content = _read(tracks, options, notes)
        if isinstance(content, Rows):
            source = source_from_rows(content, options, notes, map_origin)
        else:
            source = source_from_snapshots(content, options, notes)
        if options.velocities == "stored" and not source.stores_velocities:
            raise ValueError("it stores no velocities: leave out --velocities stored")
    unit = source.unit if options.scale in (None, 1) else None
    if options.unit and unit not in (None, options.unit) and not source.map_origin:
        notes.remark(f"The file's unit, {unit}, was renamed {options.unit} and not converted.")

    def frames() -> Iterator[Frame]:
        with _naming(tracks):
            yield from source.frames()

    return replace(
        source,
        frames=frames,
        unit=unit if source.map_origin else options.unit or unit,
        stores_velocities=source.stores_velocities and options.velocities != "positions",
    )


def describe_input(tracks: Tracks, options: ReadOptions, source: TrackSource) -> dict[str, object]:
    """What an output records of the tracks that it was made from."""
    given = {
        key.name: value
        for key in fields(options)
        if (value := getattr(options, key.name)) is not None
        and not (key.name == "min_confidence" and value == MIN_CONFIDENCE)
    }
    path = Path(tracks) if isinstance(tracks, str | os.PathLike) else None
    return {
        "tracks": path.name.encode(errors="replace").decode() if path else "data in memory",
        "tracks_bytes": sum(f.stat().st_size for f in files_of(path, Notes()) or [path])
        if path
        else 0,
        "tracks_format": source.format,
        "read_options": json.dumps(given, default=lambda value: np.array(value, object).tolist()),
    }


def _read(tracks: Tracks, options: ReadOptions, notes: Notes) -> Rows | FrameStream:
    if isinstance(tracks, str | os.PathLike):
        files = files_of(Path(tracks), notes)
        return (
            read_files(files, options, notes) if files else read_file(Path(tracks), options, notes)
        )
    if options.variable is not None:
        raise ValueError("it is one table or array: leave out --variable")
    if isinstance(tracks, pd.DataFrame):
        return rows_from_frames([tracks], options, notes)
    return rows_from_array(with_mask(tracks), options, notes)


def _gathered(source: TrackSource, derived: bool, resampled: bool) -> pd.DataFrame:
    moving = derived or source.stores_velocities
    axes = AXES[: source.dimensions]
    parts: dict[str, list[NDArray[Any]]] = {}
    count = 0
    timed = resampled or source.time_unit != "frame"
    timed = timed or (source.table is not None and "time" in source.table)
    for frame in with_velocities(source) if moving else source.frames():
        count += len(frame.ids)
        require_size("positions or more", count, MAX_POSITIONS)
        columns = {"frame": np.full(len(frame.ids), frame.number), "id": frame.ids}
        columns |= zip(axes, frame.positions.T, strict=True)
        if timed:
            columns["time"] = np.full(len(frame.ids), frame.time)
        if moving and frame.velocities is not None:
            columns |= zip((f"v{axis}" for axis in axes), frame.velocities.T, strict=True)
        for name, values in columns.items():
            parts.setdefault(name, []).append(values)
    if not parts:
        raise ValueError("nobody is seen at a tick of --resample: give a shorter interval")
    return pd.DataFrame({name: np.concatenate(part) for name, part in parts.items()}, copy=False)


def _name(tracks: Tracks) -> str:
    return os.fspath(tracks) if isinstance(tracks, str | os.PathLike) else "the tracks"


@contextmanager
def _naming(tracks: Tracks) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{_name(tracks)}: {error}") from None
