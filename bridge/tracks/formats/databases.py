"""Tables in Parquet and in SQLite."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import takewhile
from urllib.parse import unquote

import pandas as pd

from bridge.tracks.columns import Rows, collected
from bridge.tracks.formats.base import Format, TrackFile, damage, library
from bridge.tracks.names import header_score
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import MAX_POSITIONS, Notes, require_size
from bridge.tracks.table_rows import rows_from_frames
from bridge.tracks.variables import choose_variable, stated_rate

_CELLS = 2**21
_JUPEDSIM = "trajectory_data"
_ROWS = 2**17


def _partitions(file: TrackFile) -> dict[str, str]:
    """The columns that a partitioned table keeps in the names of folders, such as id=3."""
    names = takewhile(lambda name: "=" in name, reversed(file.path.absolute().parts[:-1]))
    pairs = (name.removesuffix("__HIVE_DEFAULT_PARTITION__").split("=", 1) for name in names)
    return {unquote(key): unquote(value) for key, value in pairs}


def _read_parquet(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    """Parquet, which is read as any other table."""
    arrow, parquet = (library(name, "a Parquet file") for name in ("pyarrow", "pyarrow.parquet"))
    with (
        damage("Parquet", arrow.ArrowInvalid),
        file.stored_plainly("a Parquet file").open("rb") as stream,
    ):
        content = parquet.ParquetFile(stream)
        if options.frame_range is None:
            require_size("rows", content.metadata.num_rows, MAX_POSITIONS)
        if not content.metadata.num_rows:
            return Rows(format="Parquet table", columns=collected([], options, notes))
        # pandas keeps an index of evenly spaced numbers only as a note.
        indices = (content.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        spaced = next((index for index in indices if isinstance(index, dict)), None)

        def parts() -> Iterator[pd.DataFrame]:
            done = 0
            for batch in content.iter_batches(_CELLS // content.metadata.num_columns + 1):
                table = arrow.Table.from_batches([batch]).flatten().to_pandas()
                if spaced:
                    whole = pd.RangeIndex(*(spaced[key] for key in ("start", "stop", "step")))
                    table.index = whole[done : (done := done + len(table))].rename(spaced["name"])
                yield table.assign(**{k: v for k, v in _partitions(file).items() if k not in table})

        return replace(rows_from_frames(parts(), options, notes), format="Parquet table")


PARQUET = Format(lambda file: file.start.startswith(b"PAR1") and b"\0" in file.start, _read_parquet)


def _read_sqlite(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    """A table in an SQLite database, as JuPedSim writes it."""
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


SQLITE = Format(
    lambda file: file.start.startswith(b"SQLite format 3\0"), _read_sqlite, has_variables=True
)
