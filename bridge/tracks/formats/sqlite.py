"""A table in an SQLite database, as JuPedSim writes it."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pandas as pd

from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile, damage
from bridge.tracks.names import header_score
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import Notes
from bridge.tracks.table_rows import rows_from_frames
from bridge.tracks.variables import choose_variable, stated_rate

_JUPEDSIM = "trajectory_data"
_ROWS = 2**17


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    address = f"{file.stored_plainly('an SQLite database').absolute().as_uri()}?mode=ro"
    with (
        damage("SQLite", sqlite3.Error, pd.errors.DatabaseError),
        closing(sqlite3.connect(address, uri=True)) as database,
    ):
        tables = {
            name: [
                row[0] for row in database.execute("SELECT name FROM pragma_table_info(?)", [name])
            ]
            for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        }
        likely = [name for name in tables if header_score(tables[name], options.named_columns)]
        name = choose_variable(tables, [_JUPEDSIM] if _JUPEDSIM in likely else likely, options)
        quoted = name.replace('"', '""')
        parts = pd.read_sql_query(f'SELECT * FROM "{quoted}"', database, chunksize=_ROWS)
        rows = rows_from_frames(parts, options, notes)
        if {"key", "value"} <= set(tables.get("metadata", ())):
            rows.frame_rate = stated_rate(dict(database.execute("SELECT key, value FROM metadata")))
    if name == _JUPEDSIM:
        return replace(rows, format="JuPedSim database", unit="m")
    return replace(rows, format="SQLite table")


FORMAT = Format(lambda file: file.start.startswith(b"SQLite format 3\0"), read, has_variables=True)
