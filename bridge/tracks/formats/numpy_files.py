"""NumPy's .npy and .npz files, and TRex's. Pickled objects in them are never loaded."""

import math
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy

from bridge.tracks.arrays import rows_from_array
from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile, damage
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import MAX_POSITIONS, Notes, listed, require_size
from bridge.tracks.table_rows import rows_from_frames
from bridge.tracks.variables import rows_from_variables, stated_rate

_MARK = b"\x93NUMPY"


@dataclass
class Member:
    """An array in an archive, which is unpacked only when it is first used."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    _values: Any = None

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, part: Any) -> Any:
        return np.asarray(self)[part]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if self._values is None:
            require_size("numbers in one array", int(np.prod(self.shape)), 10 * MAX_POSITIONS)
            with damage(".npz"), np.load(self.path, allow_pickle=False) as archive:
                self._values = archive[self.name]
        return np.asarray(self._values, dtype)


def members(file: TrackFile) -> dict[str, Member]:
    found = {}
    with damage(".npz", SyntaxError, TokenError), zipfile.ZipFile(file.path) as archive:
        for name in (name for name in file.zipped if name.endswith(".npy")):
            with archive.open(name) as stream:
                found[name[:-4]] = Member(file.path, name[:-4], *_header(stream))
    return found


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    return shape, dtype


def _read_numpy(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    """NumPy's .npy and .npz files. Pickled objects in them are never loaded."""
    if not file.zipped:
        if b"'|O'" in file.start.partition(b"\n")[0]:
            raise ValueError(_pickle_refusal(file, options.variable))
        if options.variable is not None:
            raise ValueError("it holds one array: leave out --variable")
        return rows_from_array(_mapped(file), options, notes)
    arrays = members(file)
    plain = {name: array for name, array in arrays.items() if not array.dtype.hasobject}
    if not plain or options.variable in arrays.keys() - plain.keys():
        raise ValueError(
            f"its {listed(arrays.keys() - plain.keys())} holds pickled objects, which are never "
            "loaded: save the positions alone, as an array of numbers"
        )
    return rows_from_variables(plain, "NumPy archive", options, notes)


def _mapped(file: TrackFile) -> Any:
    """So that its size is known before any of it is read."""
    path = file.stored_plainly("a NumPy array")
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TokenError):
        raise ValueError("it is a NumPy array that is damaged or cut short") from None


def _pickle_refusal(file: TrackFile, key: str | None) -> str:
    load = f"np.load({str(file.path)!r}, allow_pickle=True)"
    if b"'shape': ()" in file.start[:256]:  # a dictionary, as idtracker.ai saves
        load += f".item()[{key or 'trajectories'!r}]"
    return (
        "it holds pickled objects, which are never loaded, since they can run code. If you trust "
        f"it, save its positions alone in Python: np.save('positions.npy', np.array({load}, float))"
    )


def _is_numpy(file: TrackFile) -> bool:
    return file.start.startswith(_MARK) or any(name.endswith(".npy") for name in file.zipped)


NUMPY = Format(_is_numpy, _read_numpy, has_variables=True)


def _is_trex(file: TrackFile) -> bool:
    marked = any(name.startswith("X#") for name in file.zipped)
    return marked or {"X.npy", "Y.npy", "missing.npy"} <= set(file.zipped)


def _read_trex(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    """TRex's .npz of one animal, which has an array for each quantity and point of the body."""
    arrays = {name: array for name, array in members(file).items() if not array.dtype.hasobject}
    lead = next(array for name, array in arrays.items() if name.partition("#")[0] == "X")
    scalars = {name: array for name, array in arrays.items() if math.prod(array.shape) == 1}
    table = pd.DataFrame({name: a[:] for name, a in arrays.items() if a.shape == lead.shape})
    if "id" in scalars:
        table["id"] = np.asarray(scalars["id"]).item()
    rows = rows_from_frames([table], options, notes)
    # TRex says cm even if it was never told the scale.
    unit = "px" if np.asarray(scalars.get("cm_per_pixel", 0)).item() == 1 else "cm"
    rate = stated_rate(scalars)
    return replace(rows, format="TRex file", unit=unit, time_unit="s", frame_rate=rate)


TREX = Format(_is_trex, _read_trex)
