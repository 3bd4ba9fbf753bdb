"""LAMMPS text dumps, one frame at a time."""

import io
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from bridge.aliases import FloatArray
from bridge.storage.text_files import wide_encoding
from bridge.tracks.files import opened
from bridge.tracks.options import ReadOptions
from bridge.tracks.snapshots import Snapshot, frames_from, time_unit
from bridge.tracks.source import MAX_AGENTS, Notes, TrackSource, require_size

_LENGTH_UNITS = {
    "lj": "sigma",
    "real": "angstrom",
    "metal": "angstrom",
    "si": "m",
    "cgs": "cm",
    "electron": "bohr",
    "micro": "um",
    "nano": "nm",
}
_VECTORS = ("{}", "{}s", "{}u", "{}su", "v{}", "i{}")
_USED = {"id", *(form.format(axis) for form in _VECTORS for axis in "xyz")}

Items = dict[str, list[str]]


def open_dump(path: Path, options: ReadOptions, notes: Notes) -> TrackSource:
    items: Items = {}
    with closing(_snapshots(path, items, notes)) as snapshots:
        first = next((snapshot for snapshot in snapshots if len(snapshot.ids)), None)
    if first is None:
        raise ValueError("it has no complete frame with atoms in it")
    flat = not np.nanmax(first.positions[:, 2]) > np.nanmin(first.positions[:, 2])
    dimensions = options.dimensions or (2 if flat else 3)
    names = items["ATOMS"]
    if dimensions == 3 and not {"z", "zs", "zu", "zsu"} & set(names):
        raise ValueError("it has no z, which --dimensions 3 needs")
    if "id" not in names:
        notes.remark("The dump has no id column, so atoms cannot be followed between frames.")

    def checked() -> Iterator[Snapshot]:
        for snapshot in _snapshots(path, {}, notes):
            moved = (np.abs(snapshot.positions[:, 2] - first.positions[0, 2]) > 0).any()
            if flat and moved and not options.dimensions:
                raise ValueError(
                    f"z is constant at first, but not at step {snapshot.step}: "
                    "give --dimensions 3 or --dimensions 2"
                )
            yield snapshot

    return TrackSource(
        format="LAMMPS dump",
        dimensions=dimensions,
        frames=lambda: frames_from(checked(), dimensions, options, notes),
        size=path.stat().st_size,
        size_unit="byte",
        notes=notes,
        unit=_LENGTH_UNITS.get("".join(items.get("UNITS", []))),
        time_unit=time_unit(first, options),
        frame_rate=options.frame_rate,
        stores_velocities={f"v{axis}" for axis in "xyz"[:dimensions]} <= set(names),
        identified="id" in names,
    )


def _snapshots(path: Path, items: Items, notes: Notes) -> Generator[Snapshot, None, None]:
    """``items`` is filled with the words of each ITEM, as the latest frame gave them."""
    with opened(path) as (stream, stored):
        encoding = wide_encoding(stream.peek(4)[:4]) or "utf-8-sig"
        with io.TextIOWrapper(stream, encoding, errors="replace") as text:
            try:
                while _read_items(text, items):
                    yield _snapshot(items, _read_atoms(text, items), stored.tell())
                if "UNENDED" in items:
                    notes.remark("The last line has no end, so its last number may be cut short.")
            except EOFError:
                notes.drop("frames cut short at the end of the file", 1)


def _read_items(text: TextIO, items: Items) -> bool:
    """Read on to the end of ITEM: ATOMS. False at the end of the file."""
    name = None
    for line in text:
        if not line.strip() or line.startswith("#"):
            continue
        if not line.endswith("\n"):
            raise EOFError
        if line.startswith("ITEM:"):
            title = line.removeprefix("ITEM:").strip()
            name = next((key for key in ("ATOMS", "BOX BOUNDS") if title.startswith(key)), title)
            if name == "NUMBER OF ENTRIES":
                raise ValueError("it is a local dump, which has no atoms: use dump custom")
            items[name] = title.removeprefix(name).split()
            if name == "ATOMS":
                return True
        elif name is None or len(items[name]) > 100:
            raise ValueError(f"ITEM: was expected, not {line.strip()[:40]!r}: check the atom count")
        else:
            items[name] += line.split()
    if name is not None:
        raise EOFError
    return False


def _read_atoms(text: TextIO, items: Items) -> dict[str, FloatArray]:
    for name in ("TIMESTEP", "NUMBER OF ATOMS"):
        if not items.get(name) or not items[name][0].isdecimal():
            raise ValueError(f"a frame has no whole number under ITEM: {name}")
    count, names = int(items["NUMBER OF ATOMS"][0]), items["ATOMS"]
    require_size("atoms in one frame", count, MAX_AGENTS)
    if not names:
        raise ValueError("ITEM: ATOMS does not name the columns: add their names to that line")
    lines = list(islice(filter(str.strip, text), count))
    if len(lines) < count:
        raise EOFError
    if count and not lines[-1].endswith("\n"):  # a number may have been cut, or only the line end
        if len(lines[-1].split()) < len(names):
            raise EOFError
        items["UNENDED"] = []
    used = [column for column, name in enumerate(names) if name in _USED]
    try:
        table = np.loadtxt(lines, usecols=used, ndmin=2) if count else np.empty((0, len(used)))
    except ValueError as error:
        raise ValueError(f"the atoms of step {items['TIMESTEP'][0]} are damaged: {error}") from None
    return {names[column]: values for column, values in zip(used, table.T, strict=True)}


def _snapshot(items: Items, columns: dict[str, FloatArray], done: int) -> Snapshot:
    origin, edges, periodic = _box(items.get("BOX BOUNDS", []))

    def vectors(form: str) -> FloatArray | None:
        x, y, z = (columns.get(form.format(axis)) for axis in "xyz")
        if x is None or y is None:
            return None
        stacked = np.column_stack([x, y, np.zeros_like(x) if z is None else z])
        return origin + stacked @ edges if "s" in form else stacked

    def either(*choices: FloatArray | None) -> FloatArray | None:
        return next((choice for choice in choices if choice is not None), None)

    unwrapped = either(vectors("{}u"), vectors("{}su"))
    positions = either(vectors("{}"), vectors("{}s"), unwrapped)
    if positions is None:
        raise ValueError(f"its atoms have no x and y, only {' '.join(items['ATOMS'])[:200]}")
    if unwrapped is None and (images := vectors("i{}")) is not None:
        unwrapped = positions + images @ edges
    return Snapshot(
        step=int(items["TIMESTEP"][0]),
        time=float(items["TIME"][0]) if items.get("TIME") else None,
        ids=columns.get("id", np.arange(len(positions))).astype(np.int64),
        positions=positions,
        velocities=vectors("v{}"),
        unwrapped=unwrapped,
        origin=origin,
        edges=edges,
        periodic=periodic,
        done=done,
    )


def _box(words: list[str]) -> tuple[FloatArray, FloatArray, tuple[bool, ...]]:
    """The origin, the edges as rows, and which are periodic: all, in dumps too old to say."""
    flags = [word for word in words if len(word) == 2 and set(word) <= set("pfsm")]
    periodic = tuple(flag == "pp" for flag in flags) or (True,) * 3
    numbers = [float(word) for word in words if not word.isalpha()]
    if len(numbers) not in (6, 9, 12) or len(periodic) != 3:
        raise ValueError("a frame has no three rows of numbers under ITEM: BOX BOUNDS")
    rows = np.reshape(numbers, (3, -1))
    if rows.shape[1] == 4:
        return rows[:, 3], rows[:, :3], periodic
    xy, xz, yz = rows[:, 2] if rows.shape[1] == 3 else np.zeros(3)
    # The bounds of a tilted box are those of the upright one around it.
    low = rows[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = rows[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return low, np.diag(high - low) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]]), periodic
