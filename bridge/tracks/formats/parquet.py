"""Parquet, which is read as any other table."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile, damage, library
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import MAX_POSITIONS, Notes, require_size
from bridge.tracks.table_rows import rows_from_frames

_CELLS = 2**21


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    arrow, parquet = (library(name, "a Parquet file") for name in ("pyarrow", "pyarrow.parquet"))
    with (
        damage("Parquet", arrow.ArrowInvalid),
        file.stored_plainly("a Parquet file").open("rb") as stream,
    ):
        content = parquet.ParquetFile(stream)
        if options.frame_range is None:
            require_size("rows", content.metadata.num_rows, MAX_POSITIONS)
        if not content.metadata.num_rows:
            raise ValueError("it has no rows")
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
                yield table

        return replace(rows_from_frames(parts(), options, notes), format="Parquet table")


FORMAT = Format(lambda file: file.start.startswith(b"PAR1") and b"\0" in file.start, read)
