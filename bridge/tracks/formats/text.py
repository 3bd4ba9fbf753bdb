"""Tables in text, long or wide, with what their comments say of the rate and the unit."""

import re
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain
from statistics import mode

import numpy as np
import pandas as pd

from bridge.aliases import FloatArray
from bridge.tracks.columns import Rows
from bridge.tracks.files import TextPieces
from bridge.tracks.formats.base import Format, TrackFile
from bridge.tracks.names import header_score
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes, listed
from bridge.tracks.table_rows import rows_from_table
from bridge.tracks.text_blocks import text_blocks
from bridge.tracks.text_table import find_head

_RATE = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_AFTER_LABEL = rf"\b *(?:\(\w+\))?[ \t:=,;\"]*{_RATE}"
_FRAME_RATES = (  # in falling order of trust; the last may be in the name of a file
    rf"\bframe[ _]?rate{_AFTER_LABEL}|\bfps *[:=][ \t\"]*{_RATE}",
    rf"(?<![\w.-]){_RATE} ?fps\b(?![.-]\w)",
    rf"\bfps{_AFTER_LABEL}",
    rf"{_RATE} ?fps\b",
)
_UNIT_IN_WORDS = re.compile(r"coordinates \(?in (c?m)(?:et(?:er|re)s?)?\b", re.I)
_BOXES = ["frame", "id", "left", "top", "width", "height", "confidence"]


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    text = TextPieces(file.path, limited=options.frame_range is None)
    with closing(iter(text)) as pieces:
        head, start = find_head(pieces, options)
        heights = bool(re.search("petrack|height of person", head.preamble, re.IGNORECASE))
        rows = rows_from_table(
            head.headings,
            lambda wanted: text_blocks(
                head, chain([start], pieces), wanted, options.decimal, notes
            ),
            replace(options, dimensions=options.dimensions or 2) if heights else options,
            notes,
            head.points,
            lambda: text.share,
        )
    ids = rows.columns.get("id")
    labels = ids.categories if isinstance(ids, pd.Categorical) else ()
    if text.guessed and not "".join([rows.unit or "", *labels]).isascii():
        notes.remark("It is not UTF-8, so its ids and unit were read as Windows-1252.")
    unit = _UNIT_IN_WORDS.search(head.preamble)
    return replace(
        rows,
        unit=rows.unit or (unit[1].lower() if unit else None),
        frame_rate=_frame_rate(head.preamble, Notes() if options.frame_rate else notes),
        z_is_height=heights,
    )


def _frame_rate(preamble: str, notes: Notes) -> float | None:
    for pattern in _FRAME_RATES:
        found = re.finditer(pattern, preamble, re.IGNORECASE)
        if rates := [float(match[match.lastindex or 0].replace(",", ".")) for match in found]:
            if len(set(rates)) > 1 or pattern == _FRAME_RATES[-1]:
                notes.remark(
                    f"The frame rate was taken to be {rates[0]:g}, as its comments mention "
                    f"{listed(f'{rate:g}' for rate in rates)}: --frame-rate sets it."
                )
            return rates[0]
    return None


FORMAT = Format(lambda _: True, read)


def _first_rows(file: TrackFile) -> FloatArray:
    """Those of plain numbers, if most are."""
    text = file.text.replace(",", ".") if ";" in file.text.partition("\n")[0] else file.text
    lines = [re.findall(r'[^\s,;"]+', line) for line in text.split("\n")[:100]]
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


def _has_world(rows: FloatArray) -> bool:
    """Whether the last three of ten columns are places on a level ground, after a confidence."""
    if rows.shape[1] != 10 or (np.abs(rows[:, 6]) > 1).any():
        return False
    known = rows[(rows[:, 7:9] != -1).any(axis=1), 7:]
    return bool(len(known) and np.ptp(known[:, :2], axis=0).all() and not np.ptp(known[:, 2]))


def _is_mot(file: TrackFile) -> bool:
    """Rows end in -1, in the world's coordinates, or in a ground truth's class and visibility."""
    rows = _first_rows(file)
    named = file.options.header or any(file.options.named_columns.values())
    if named or rows.shape[1] not in (9, 10) or _is_headed(file):
        return False
    counted, boxed = (rows[:, :2] == np.rint(rows[:, :2])).all(), (rows[:, 4:6] > 0).all()
    if counted and _has_world(rows) and (boxed or (rows[:, 2:6] == -1).all()):
        return True
    flag, kind, visible = rows[:, 6:9].T
    truth = np.isin(flag, (0, 1)) & np.isin(kind, range(1, 14)) & (visible >= 0) & (visible <= 1)
    ended = (rows[:, 8:] == -1).all() or (rows.shape[1] == 9 and truth.all())
    return bool(counted and boxed and ended)


def _read_mot(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    """The rows of the MOT challenge, which have no header."""
    first = _first_rows(file)
    classed = (first[:, 7] == np.rint(first[:, 7])).all()
    names = [*_BOXES, "class" if classed else "unused", *["unused"] * (first.shape[1] - 8)]
    if _has_world(first):
        names = ["frame", "id", *["unused"] * 4, "confidence", "x", "y", "unused"]
        notes.remark("The positions are its world coordinates, and not its boxes.")
    if "id" in options.named_columns and options.named_columns["id"] is None:
        names[1] = "unused"
    elif (first[:, 1] == -1).all():
        raise ValueError("it holds MOT detections, which have no ids: give --columns id=none")
    return replace(read(file, replace(options, columns=names), notes), format="MOT table")


MOT = Format(_is_mot, _read_mot)
