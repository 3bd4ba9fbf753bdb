"""XYZ and extended XYZ files, one frame at a time.

ASE's reader is not used, since it takes only chemical elements for types.
"""

import re
from collections.abc import Generator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from bridge.tracks.cell_values import is_number
from bridge.tracks.files import opened_text
from bridge.tracks.formats.base import CUT_SHORT, Format, TrackFile, parse_lines, read_lines
from bridge.tracks.names import header_score
from bridge.tracks.options import ReadOptions
from bridge.tracks.snapshots import FrameStream, Loader, StoredFrame
from bridge.tracks.source import Notes

_PAIR = re.compile(r'"?(\w+)"?\s*=\s*("(?:\\.|[^"\\])*"|\{[^}]*\}|\[(?:[^][]|\[[^]]*\])*\]|\S+)')
_STEP = re.compile(r"\btimestep:\s*(\d+)", re.IGNORECASE)  # as LAMMPS writes plain XYZ
_TIME = re.compile(r"\btime:\s*(\S+)", re.IGNORECASE)
_PLAIN = "species:S:1:pos:R:3"
_VELOCITIES = ("velo", "vel", "velocity", "velocities")
_TYPES = ("species", "type", "element", "z")


def recognises(file: TrackFile) -> bool:
    count, comment, row, *_ = [*file.text.lstrip().split("\n", 3), "", ""]
    if not count.strip().isdecimal():
        return False
    if _pairs(comment).keys() & {"properties", "lattice"}:
        return True
    words = row.split()
    headed = file.options.columns is not None or header_score(re.split(r"[\s,;]+", comment), {}) > 2
    return not headed and len(words) >= 4 and all(map(is_number, words[1:4]))


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> FrameStream:
    with closing(_loaders(file.path, notes)) as loaders:
        first = next((load() for load in loaders), None)
    if first and first.velocities is None and re.search(":momenta:", file.text, re.IGNORECASE):
        notes.remark("Its momenta were left out, as it has no masses to divide them by.")
    return FrameStream(
        format="XYZ file",
        loaders=lambda: _loaders(file.path, notes),
        size=file.path.stat().st_size,
        size_unit="byte",
        velocity_components=3 if first and first.velocities is not None else 0,
        rows_may_swap=bool(first and first.ids is None),
    )


def _loaders(path: Path, notes: Notes) -> Generator[Loader, None, None]:
    with opened_text(path) as (text, stored):
        try:
            for number, line in enumerate(filter(str.strip, text)):
                if not line.strip().isdecimal():
                    raise ValueError(
                        f"the count of frame {number} was expected, not {line.strip()[:40]!r}"
                    )
                if not (comment := text.readline()).endswith("\n"):
                    raise EOFError
                places = _properties(_pairs(comment).get("properties", _PLAIN))
                lines = read_lines(text, int(line), sum(map(len, places.values())), notes)
                yield partial(_snapshot, comment, places, lines, number, stored.tell())
        except EOFError:
            notes.drop_in_all(CUT_SHORT, 1)


def _pairs(comment: str) -> dict[str, str]:
    return {key.lower(): value.strip('"') for key, value in _PAIR.findall(comment)}


def _properties(text: str) -> dict[str, range]:
    """The columns of each property, from name:kind:count for each."""
    if not re.fullmatch(r"([^:]+:[SIRL]:\d{1,4}:)+", f"{text}:", re.IGNORECASE):
        raise ValueError(f"Properties={text[:80]} is not of the form {_PLAIN}")
    words, places, start = text.lower().split(":"), {}, 0
    for name, count in zip(words[::3], words[2::3], strict=True):
        places[name] = range(start, start := start + int(count))
    return places


def _numbers(key: str, text: str, counts: tuple[int, ...]) -> list[float]:
    words = re.findall(r"[^\s,{}[\]]+", text.lower().replace("d", "e"))
    if len(words) not in counts or not all(map(is_number, words)):
        raise ValueError(f"{key}={text[:80]} is not {counts[-1]} numbers with decimal points")
    return [float(word) for word in words]


def _snapshot(
    comment: str, places: dict[str, range], lines: list[str], number: int, done: int
) -> StoredFrame:
    pairs = _pairs(comment)
    position = next((name for name in ("pos", "position", "positions") if name in places), None)
    if position is None or len(places[position]) not in (2, 3):
        raise ValueError(f"its particles have no pos, only {', '.join(places)[:200]}")
    velocity = next((name for name in _VELOCITIES if len(places.get(name, ())) in (2, 3)), None)
    weighed = not velocity and len(places.get("momenta", ())) in (2, 3) and "masses" in places
    velocity = "momenta" if weighed else velocity
    used = {
        f"{name}{axis}": place
        for name in filter(None, (position, velocity, "masses" * weighed))
        for axis, place in enumerate(places[name])
    }
    used |= {"id": places["id"][0]} if "id" in places else {}
    kinds = {name: places[name][0] for name in _TYPES if name in places}
    if len(lines) and re.search(r"\d[dD][+-]?\d", lines[0]):  # Fortran's exponents
        lines = [re.sub(r"(?<=\.)(\d*)[dD](?=[+-]?\d)", r"\1e", line) for line in lines]
    columns = parse_lines(lines, used, kinds, f"frame {number}")

    def vectors(name: str) -> np.ndarray:
        return np.column_stack([columns.get(f"{name}{i}", np.zeros(len(lines))) for i in range(3)])

    lattice = _numbers("Lattice", pairs.get("lattice", "0 0 0"), (3, 9))
    edges = np.diag(lattice) if len(lattice) == 3 else np.reshape(lattice, (3, 3))
    flags = re.findall(r"\w+", pairs.get("pbc", "T T T").upper())
    flags = flags * 3 if len(flags) == 1 else [*flags, "F", "F", "F"]
    step = next((pairs[key] for key in ("step", "timestep") if key in pairs), "")
    step = found[1] if (found := _STEP.search(comment)) else step
    time = pairs.get("time") or (found[1] if (found := _TIME.search(comment)) else "")
    time = time.rstrip(",")
    return StoredFrame(
        step=int(step) if step.isdecimal() else None,
        time=_numbers("Time", time, (1,))[0] if is_number(time) else None,
        ids=columns["id"].astype(np.int64) if "id" in columns else None,
        positions=vectors(position),
        velocities=vectors(velocity) / np.reshape(columns.get("masses0", 1), (-1, 1))
        if velocity
        else None,
        types=[columns[name] for name in kinds],
        origin=np.array(_numbers("Origin", pairs.get("origin", "0 0 0"), (3,))),
        edges=edges,
        periodic=tuple(bool(edges[i].any()) and flags[i][0] in "T1" for i in range(3)),
        done=done,
    )


FORMAT = Format(recognises, read)
