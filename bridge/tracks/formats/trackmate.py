"""TrackMate's XML: its own file of spots and links, and its export of simple tracks."""

import re
from array import array
from dataclasses import replace
from typing import NoReturn
from xml.parsers import expat

import numpy as np
import pandas as pd

from bridge.tracks.columns import Rows
from bridge.tracks.files import TextPieces
from bridge.tracks.formats.base import Format, TrackFile, damage
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes
from bridge.tracks.table_rows import rows_from_frames

_COLUMNS = ("id", "frame", "time", "x", "y", "z")
_SHORT_UNITS = {"pixel": "px", "pixels": "px", "sec": "s"}


class _Content:
    """Takes the elements one at a time, since their tree would be many times larger."""

    def __init__(self) -> None:
        self.numbers = array("d")  # the `_COLUMNS`; a spot has its own id at first
        self.track_of: dict[float, int] = {}
        self.track, self.settings = -1, dict[str, str]()
        self.shown: set[int] | None = None

    def take(self, tag: str, has: dict[str, str]) -> None:
        if tag == "Spot":
            where = (has.get(f"POSITION_{axis}", "nan") for axis in "TXYZ")
            self.numbers.extend(map(float, (has["ID"], has["FRAME"], *where)))
        elif tag == "detection":
            time = float(has["t"]) * float(self.settings.get("frameinterval", "nan"))
            where = (has.get(axis, "nan") for axis in "xyz")
            self.numbers.extend((self.track, float(has["t"]), time, *map(float, where)))
        elif tag in ("Track", "particle"):
            self.track = int(has.get("TRACK_ID", self.track + 1))
        elif tag == "Edge":
            self.track_of |= {float(has[f"SPOT_{e}_ID"]): self.track for e in ("SOURCE", "TARGET")}
        elif tag == "FilteredTracks":
            self.shown = set()
        elif tag == "TrackID" and self.shown is not None:
            self.shown.add(int(has["TRACK_ID"]))
        elif tag in ("Model", "Tracks"):
            self.settings = {"root": tag} | {key.lower(): text for key, text in has.items()}


def _refuse_entities(*_: object) -> NoReturn:
    raise ValueError("it declares a document type, whose entities are never expanded")


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    content, parser = _Content(), expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = content.take, _refuse_entities
    with damage("TrackMate", expat.ExpatError, ValueError):
        for number, piece in enumerate(TextPieces(file.path, limited=options.frame_range is None)):
            parser.Parse(piece if number else piece.lstrip())
        parser.Parse(b"", True)
    table = pd.DataFrame(np.reshape(content.numbers, (-1, len(_COLUMNS))), columns=_COLUMNS)
    if content.settings.get("root") == "Model":
        table["id"] = table["id"].map(content.track_of)
    if content.shown is not None:
        hidden = table["id"].notna() & ~table["id"].isin(content.shown)
        notes.drop("spots of the tracks that TrackMate's filters hide", hidden.sum())
        table = table[~hidden]
    rows = rows_from_frames(
        [table.dropna(axis=1, how="all") if len(table) else table], options, notes
    )
    unit, time_unit = (
        next(
            (_SHORT_UNITS.get(text, text) for key, text in content.settings.items() if key in keys),
            None,
        )
        for keys in (("spatialunits", "spaceunits"), ("timeunits",))
    )
    return replace(rows, format="TrackMate file", unit=unit, time_unit=time_unit)


_ROOT = re.compile(r"\s*<(?:[^\0]{0,4096}?<)?(?:TrackMate|Tracks|TrackContestISBI2012)[\s>]")
FORMAT = Format(lambda file: bool(_ROOT.match(file.text)), read)
