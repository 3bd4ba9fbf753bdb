"""The boxes of the MOT challenge, which have no header. A position is the centre of its box."""

import re
from contextlib import suppress
from dataclasses import replace
from statistics import mode

import numpy as np

from bridge.aliases import FloatArray
from bridge.tracks.columns import Rows
from bridge.tracks.formats import text
from bridge.tracks.formats.base import Format, TrackFile
from bridge.tracks.names import header_score
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes

_BOXES = ["frame", "id", "left", "top", "width", "height", "confidence"]


def _first_rows(file: TrackFile) -> FloatArray:
    """Those of plain numbers, if most are."""
    lines = [re.findall(r'[^\s,;"]+', line) for line in file.text.split("\n")[:100]]
    rows = []
    for cells in (lines := list(filter(None, lines))):
        with suppress(ValueError):
            rows.append([float(cell) for cell in cells])
    width = mode(map(len, rows)) if rows else 0
    rows = [row for row in rows if len(row) == width and np.isfinite(row).all()]
    return np.array(rows if 2 * len(rows) > len(lines) else [], ndmin=2)


def _is_headed(file: TrackFile) -> bool:
    lines = (line for line in file.text.split("\n")[:100] if re.search("[a-zA-Z]", line))
    named = file.options.named_columns
    return any(header_score(re.split(r"[\s,;#]+", line), named) for line in lines)


def recognises(file: TrackFile) -> bool:
    """A tracker's rows end in -1, and those of a ground truth in class and visibility."""
    rows = _first_rows(file)
    named = file.options.header or any(file.options.named_columns.values())
    if named or rows.shape[1] not in (9, 10) or _is_headed(file):
        return False
    boxed = (rows[:, :2] == np.rint(rows[:, :2])).all() and (rows[:, 4:6] > 0).all()
    flag, kind, visible = rows[:, 6:9].T
    truth = np.isin(flag, (0, 1)) & np.isin(kind, range(1, 14)) & (visible >= 0) & (visible <= 1)
    return bool(boxed and ((rows[:, 8:] == -1).all() or (rows.shape[1] == 9 and truth.all())))


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    first = _first_rows(file)
    classed = (first[:, 7] == np.rint(first[:, 7])).all()
    names = [*_BOXES, "class" if classed else "unused", *["unused"] * (first.shape[1] - 8)]
    if "id" in options.named_columns and options.named_columns["id"] is None:
        names[1] = "unused"
    elif (first[:, 1] == -1).all():
        raise ValueError("it holds MOT detections, which have no ids: give --columns id=none")
    return replace(text.read(file, replace(options, columns=names), notes), format="MOT table")


FORMAT = Format(recognises, read)
