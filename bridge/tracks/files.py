"""Opening a track file that may be compressed."""

import gzip
import io
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np

from bridge.storage.encodings import wide_encoding

MAX_TABLE_BYTES = 2**29
PIECE_BYTES = 2**22
# For just the bytes that are not UTF-8, so that a stray one does not garble the rest.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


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


@contextmanager
def opened_text(path: Path) -> Iterator[tuple[TextIO, BinaryIO]]:
    """As `opened`, for a format whose numbers and keywords are ASCII."""
    with opened(path) as (stream, stored):
        encoding = wide_encoding(stream.peek(4)[:4]) or "utf-8-sig"
        with io.TextIOWrapper(stream, encoding, errors="replace") as text:
            yield text, stored


class TextPieces:
    """A text file in pieces of whole lines, as UTF-8 with plain line ends."""

    def __init__(self, path: Path, limited: bool) -> None:
        self.path, self.limited = path, limited
        self.guessed = False
        """Whether some of it had to be taken for Windows-1252."""
        self.share = 0.0
        """How much of the file has been read."""

    def __iter__(self) -> Generator[bytes, None, None]:
        self._require_size(self.path.stat().st_size)
        rest, size = b"", 0
        for raw in self._raw():
            size += len(raw)
            self._require_size(size)
            end = raw.rfind(b"\n") + 1 or raw.rfind(b"\r", 0, -1) + 1
            if end:
                yield self._plain(rest + raw[:end])
            rest = raw[end:] if end else rest + raw
        if rest:
            yield self._plain(rest)

    def _raw(self) -> Iterator[bytes]:
        with opened(self.path) as (stream, stored), ExitStack() as stack:
            read, size = stream.read, self.path.stat().st_size
            if encoding := wide_encoding(stream.peek(4)[:4]):
                text = stack.enter_context(io.TextIOWrapper(stream, encoding))
            try:
                while raw := text.read(PIECE_BYTES).encode() if encoding else read(PIECE_BYTES):
                    self.share = stored.tell() / max(size, 1)
                    yield raw
            except UnicodeError:
                raise ValueError(f"it starts as {encoding} text, but is not") from None

    def _plain(self, piece: bytes) -> bytes:
        if b"\0" in piece:
            raise ValueError("it has zero bytes among its text, so it is binary or damaged")
        if not piece.isascii():
            try:
                text = piece.decode()
            except UnicodeDecodeError:
                text, self.guessed = (
                    piece.decode(errors="surrogateescape").translate(_WINDOWS),
                    True,
                )
            piece = text.lstrip("\ufeff").encode()
        if b"\r" in piece:
            codes = np.frombuffer(piece, np.uint8)
            if ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any() or piece[-1:] == b"\r":
                piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            piece = piece.replace(b"\r", b"")  # much the faster, where it is enough
        return piece.rstrip(b"\x1a")

    def _require_size(self, size: int) -> None:
        if self.limited and size > MAX_TABLE_BYTES:
            raise ValueError(
                f"a table may hold at most {MAX_TABLE_BYTES // 2**20} MiB of text: split it, "
                "or read a part with --frame-range"
            )
