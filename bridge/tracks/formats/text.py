"""Tables in text, long or wide, with what their comments say of the rate and the unit."""

import re
from contextlib import closing
from dataclasses import replace
from itertools import chain

import pandas as pd

from bridge.tracks.columns import Rows
from bridge.tracks.files import TextPieces
from bridge.tracks.formats.base import Format, TrackFile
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
