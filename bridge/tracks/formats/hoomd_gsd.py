"""GSD files in HOOMD's schema, one frame at a time.

The schema fills in what a frame lacks from the first frame, or else with zeros. That is right for
the box, but would invent velocities, so the chunks are read here and not through ``gsd.hoomd``.
"""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge.storage.encodings import open_gsd_file
from bridge.tracks.formats.base import Format, TrackFile, damage
from bridge.tracks.options import ReadOptions
from bridge.tracks.snapshots import FrameStream, Loader, StoredFrame
from bridge.tracks.source import MAX_AGENTS, Notes, require_size

_MARK = (0x65DF65DF65DF65DF).to_bytes(8, "little")
# Written by `flockwake simulate`.
_TIME, _PERIODIC = "log/flockwake/time", "log/flockwake/periodic"
_EXACT_POSITION = "flockwake/exact/particles/position"
_IDS = "log/particles/flockwake/id"
_STEP, _VELOCITY, _IMAGE = "configuration/step", "particles/velocity", "particles/image"


def read(source: TrackFile, options: ReadOptions, notes: Notes) -> FrameStream:
    path = source.stored_plainly("a GSD file")
    with _opened(path) as file:
        count = file.nframes
        if file.schema != "hoomd" or not file.find_matching_chunk_names("particles/position"):
            raise ValueError("it holds no particle positions in HOOMD's schema")
        last = next((index for index in reversed(range(count)) if _count(file, index)), count - 1)
        # One frame more than the last, which a killed run may have left incomplete.
        late = [last, *([last - 1] if last > 1 else [])]
        stored = any(
            file.chunk_exists(i, _VELOCITY) and file.read_chunk(i, _VELOCITY).any() for i in late
        )
        imaged = count > 1 and any(file.chunk_exists(i, _IMAGE) for i in late)
        if not stored and file.chunk_exists(0, _VELOCITY) and file.read_chunk(0, _VELOCITY).any():
            notes.remark("Velocities are stored at the start only, so they were left out.")
        stepless = count > 1 and not any(_chunk(file, i, _STEP, [0])[0] for i in (1, count - 1))
        first = _snapshot(file, 0, stored, imaged, stepless)
        flat = _chunk(file, 0, "configuration/dimensions", [3])[0] == 2 or not first.edges[2, 2]

    def load(file: Any, index: int) -> StoredFrame:
        with damage("GSD", MemoryError):
            return _snapshot(file, index, stored, imaged, stepless)

    def loaders() -> Generator[Loader, None, None]:
        with _opened(path) as file:
            yield from (partial(load, file, index) for index in range(count))

    return FrameStream(
        format="GSD file",
        loaders=loaders,
        size=count,
        size_unit="frame",
        dimensions=2 if flat else 3,
        velocity_components=3 * stored,
    )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with damage("GSD", MemoryError), open_gsd_file(path, "r") as file:
        yield file


def _chunk(file: Any, index: int, name: str, default: Any = None) -> Any:
    held = next((i for i in (index, 0) if file.chunk_exists(i, name)), None)
    return default if held is None else file.read_chunk(held, name)


def _count(file: Any, index: int) -> int:
    count = int(_chunk(file, index, "particles/N", [0])[0])
    require_size("particles in one frame", count, MAX_AGENTS)
    return count


def _types(file: Any, index: int, count: int) -> Any:
    """The schema's default is one type, A."""
    letters = _chunk(file, index, "particles/types", np.array([[ord("A")]], "u1"))
    names = [row.tobytes().partition(b"\0")[0].decode(errors="replace") for row in letters]
    numbers = _chunk(file, index, "particles/typeid")
    if numbers is None or numbers.shape != (count,):
        numbers = np.zeros(min(count, 1), int)
    codes, used = pd.factorize(numbers)
    labels = np.array([names[i] if 0 <= i < len(names) else str(i) for i in used], object)
    return labels if len(used) == 1 else labels[codes]


def _snapshot(file: Any, index: int, stored: bool, imaged: bool, stepless: bool) -> StoredFrame:
    count = _count(file, index)

    def vectors(chunk: Any, default: float) -> Any:
        fits = chunk is not None and chunk.shape == (count, 3)
        return chunk.astype(float) if fits else np.full((count, 3), default)

    x, y, z, xy, xz, yz = map(float, _chunk(file, index, "configuration/box", [1, 1, 1, 0, 0, 0]))
    edges = np.array([[x, 0, 0], [xy * y, y, 0], [xz * z, yz * z, z]])
    exact = file.chunk_exists(index, _EXACT_POSITION)
    positions = vectors(_chunk(file, index, _EXACT_POSITION if exact else "particles/position"), 0)
    velocities = file.read_chunk(index, _VELOCITY) if file.chunk_exists(index, _VELOCITY) else None
    images = vectors(_chunk(file, index, _IMAGE), 0) if imaged else None
    time, ids = _chunk(file, index, _TIME), _chunk(file, index, _IDS)
    boxed = file.chunk_exists(0, "configuration/box") or file.chunk_exists(
        index, "configuration/box"
    )
    return StoredFrame(
        step=None if stepless else int(_chunk(file, index, _STEP, [0])[0]),
        time=None if time is None else float(time[0]),
        ids=ids[:count].astype(int) if ids is not None and count in (0, len(ids)) else None,
        types=[_types(file, index, count)],
        positions=positions,
        velocities=vectors(velocities, np.nan) if stored else None,
        unwrapped=None if images is None else positions + images @ edges,
        origin=-edges.sum(axis=0) / 2,
        edges=edges,
        periodic=(bool(boxed and _chunk(file, 0, _PERIODIC, [1])[0]),) * 3,
        done=index + 1,
    )


FORMAT = Format(lambda file: file.start.startswith(_MARK), read)
