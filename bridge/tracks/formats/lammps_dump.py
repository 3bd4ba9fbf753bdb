"""LAMMPS text dumps, one frame at a time."""

import re
from collections.abc import Generator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from bridge.aliases import FloatArray
from bridge.tracks.files import opened_text
from bridge.tracks.formats.base import CUT_SHORT, Format, TrackFile, parse_lines, read_lines
from bridge.tracks.options import ReadOptions
from bridge.tracks.snapshots import FrameStream, Loader, StoredFrame
from bridge.tracks.source import Notes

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
_TYPES = ("type", "typelabel", "element")

Items = dict[str, list[str]]


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> FrameStream:
    items: Items = {}
    with closing(_loaders(file.path, items, notes)) as loaders:
        next(loaders, None)
    names = set(items.get("ATOMS", ["id"]))
    if "id" not in names:
        notes.remark("The dump has no id column, so atoms cannot be followed between frames.")
    return FrameStream(
        format="LAMMPS dump",
        loaders=lambda: _loaders(file.path, {}, notes),
        size=file.path.stat().st_size,
        size_unit="byte",
        has_z=bool({"z", "zs", "zu", "zsu"} & names),
        velocity_components=2 + ("vz" in names) if {"vx", "vy"} <= names else 0,
        unit=_LENGTH_UNITS.get("".join(items.get("UNITS", []))),
        identified="id" in names,
    )


def _loaders(path: Path, items: Items, notes: Notes) -> Generator[Loader, None, None]:
    """``items`` is filled with the words of each ITEM, as the latest frame gave them."""
    with opened_text(path) as (text, stored):
        try:
            while _read_items(text, items):
                lines = read_lines(text, _count(items), len(items["ATOMS"]), notes)
                yield partial(_snapshot, items, lines, stored.tell())
        except EOFError:
            notes.drop_in_all(CUT_SHORT, 1)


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


def _count(items: Items) -> int:
    for name in ("TIMESTEP", "NUMBER OF ATOMS"):
        if not items.get(name) or not items[name][0].isdecimal():
            raise ValueError(f"a frame has no whole number under ITEM: {name}")
    if not items["ATOMS"]:
        raise ValueError("ITEM: ATOMS does not name the columns: add their names to that line")
    return int(items["NUMBER OF ATOMS"][0])


def _snapshot(items: Items, lines: list[str], done: int) -> StoredFrame:
    names, step = items["ATOMS"], int(items["TIMESTEP"][0])
    used = {name: place for place, name in enumerate(names) if name in _USED}
    kinds = {name: names.index(name) for name in _TYPES if name in names}
    columns = parse_lines(lines, used, kinds, f"step {step}")
    origin, edges, periodic = _box(items.get("BOX BOUNDS", []))
    positions = _places(columns, ("", "s", "u", "su"), origin, edges)
    if len(lines) and not all(columns.keys() & {a, f"{a}s", f"{a}u", f"{a}su"} for a in "xy"):
        raise ValueError(f"its atoms have no x and y, only {' '.join(names)[:200]}")

    def vectors(prefix: str) -> FloatArray:
        return np.column_stack([columns.get(prefix + a, np.zeros(len(lines))) for a in "xyz"])

    unwrapped = None
    direct = [bool(columns.keys() & {f"{axis}u", f"{axis}su"}) for axis in "xyz"]
    flagged = [f"i{axis}" in columns for axis in "xyz"]
    if any(direct) or any(flagged):
        unwrapped = _places(columns, ("u", "su", "", "s"), origin, edges)
        unwrapped = np.where(direct, unwrapped, positions + vectors("i") @ edges)
        unwrapped[:, np.array(periodic) & ~np.logical_or(direct, flagged)] = np.nan
    return StoredFrame(
        step=step,
        time=float(items["TIME"][0]) if items.get("TIME") else None,
        ids=columns["id"].astype(np.int64) if "id" in columns else None,
        positions=positions,
        velocities=vectors("v") if {"vx", "vy"} <= set(columns) else None,
        unwrapped=unwrapped,
        types=[columns[name] for name in kinds],
        origin=origin,
        edges=edges,
        periodic=periodic,
        done=done,
    )


def _places(
    columns: dict[str, Any], styles: tuple[str, ...], origin: FloatArray, edges: FloatArray
) -> FloatArray:
    """Each axis in the first of the ``styles`` that it has. An s marks shares of the box."""
    chosen = [next((a + style for style in styles if a + style in columns), "") for a in "xyz"]
    zeros = np.zeros(max(map(len, columns.values()), default=0))
    given = np.column_stack([columns.get(name, zeros) for name in chosen])
    scaled = np.array(["s" in name for name in chosen])
    if not scaled.any():
        return given
    # In a tilted box, a scaled axis needs the shares along the others too.
    known = scaled | np.array([not name for name in chosen])
    to_given = np.where(known, np.eye(3), edges)
    shares = (given - np.where(known, 0, origin)) @ np.linalg.inv(to_given)
    return np.where(scaled, origin + shares @ edges, given)


def _box(words: list[str]) -> tuple[FloatArray, FloatArray, tuple[bool, ...]]:
    """The origin, the edges as rows, and which are periodic: all, in dumps too old to say."""
    flags = [word for word in words if len(word) == 2 and set(word) <= set("pfsm")]
    periodic = tuple(flag == "pp" for flag in flags) or (True,) * 3
    try:
        numbers = [float(word) for word in words if not word.isalpha()]
    except ValueError:
        numbers = []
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


FORMAT = Format(lambda file: bool(re.match(r"(\s|#.*\n)*ITEM:", file.text)), read)
