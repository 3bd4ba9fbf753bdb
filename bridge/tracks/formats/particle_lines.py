"""A frame's lines of particles, as dumps and XYZ files have them."""

from collections.abc import Mapping
from itertools import islice
from typing import Any, TextIO

import numpy as np

from bridge.tracks.source import MAX_AGENTS, Notes, require_size

CUT_SHORT = "frames cut short at the end of the file"


def read_lines(text: TextIO, count: int, width: int, notes: Notes) -> list[str]:
    """Raises EOFError if the file ends before them."""
    require_size("atoms in one frame", count, MAX_AGENTS)
    lines = list(islice(filter(str.strip, text), count))
    if len(lines) < count:
        raise EOFError
    if count and not lines[-1].endswith("\n"):  # a number may have been cut, or only the line end
        if len(lines[-1].split()) < width:
            raise EOFError
        notes.remark("The last line has no end, so its last number may be cut short.")
    return lines


def parse_lines(
    lines: list[str], numbers: Mapping[str, int], words: Mapping[str, int], frame: str
) -> dict[str, Any]:
    """The columns at the given places, by name."""
    kinds = [*((name, "f8") for name in numbers), *((name, "O") for name in words)]
    table = np.empty(0, kinds)
    try:
        if lines and kinds:
            table = np.loadtxt(lines, kinds, usecols=[*numbers.values(), *words.values()], ndmin=1)
    except ValueError as error:
        raise ValueError(f"the atoms of {frame} are damaged: {error}") from None
    return {name: table[name] for name, _ in kinds}
