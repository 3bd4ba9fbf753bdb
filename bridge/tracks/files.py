"""Opening a track file that may be compressed."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

MAX_TABLE_BYTES = 2**29


@contextmanager
def opened(path: Path) -> Iterator[tuple[io.BufferedReader | gzip.GzipFile, BinaryIO]]:
    """The content, and the file as it is stored, whose position shows the progress."""
    with path.open("rb") as stored:
        try:
            yield gzip.GzipFile(fileobj=stored) if _is_gzip(stored) else stored, stored
        except (gzip.BadGzipFile, zlib.error, EOFError) as error:
            raise ValueError(f"its gzip stream is damaged: {error}") from None


def _is_gzip(stored: io.BufferedReader) -> bool:
    return stored.peek(2).startswith(b"\x1f\x8b")


def table_bytes(path: Path) -> bytes:
    raw = bytearray()
    size = path.stat().st_size
    with opened(path) as (stream, _):
        while size <= MAX_TABLE_BYTES and (block := stream.read(2**22)):
            raw += block
            size = len(raw)
    if size > MAX_TABLE_BYTES:
        raise ValueError(
            f"a table may hold at most {MAX_TABLE_BYTES // 2**20} MiB of text: split it, "
            "or keep only the columns for the frame, the individual and the position"
        )
    return bytes(raw)
