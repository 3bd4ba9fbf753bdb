"""What a format is given, what it must give, and the pieces that several share."""

import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from bridge.storage.encodings import wide_encoding
from bridge.tracks.columns import Rows
from bridge.tracks.files import opened
from bridge.tracks.options import ReadOptions
from bridge.tracks.snapshots import FrameStream
from bridge.tracks.source import MAX_AGENTS, Notes, require_size

_HDF5 = b"\x89HDF\r\n\x1a\n"
_FAILURES: tuple[type[Exception], ...] = (
    *(OSError, EOFError, LookupError, TypeError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error),
)
CUT_SHORT = "frames cut short at the end of the file"


class TrackFile:
    """A file whose format is still to be told."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options = path, options
        with opened(path) as (stream, stored):
            self.start = stream.read(2**12)
            with suppress(EOFError):  # a gzipped dump that is cut short still has whole frames
                self.start += stream.read(2**16)
            self._gzipped = stream is not stored

    @cached_property
    def text(self) -> str:
        """Its start, with plain line ends."""
        text = self.start.decode(wide_encoding(self.start) or "utf-8", errors="replace")
        return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

    def stored_plainly(self, kind: str) -> Path:
        """Its path, for a library that cannot read through gzip."""
        if self._gzipped:
            raise ValueError(f"it is {kind} inside gzip: unpack it first, with gunzip")
        return self.path

    @cached_property
    def zipped(self) -> list[str]:
        """The names in it, if it is a zip archive."""
        if not self.start.startswith(b"PK\x03\x04"):
            return []
        try:
            with zipfile.ZipFile(self.stored_plainly("a zip archive")) as archive:
                return archive.namelist()
        except zipfile.BadZipFile:
            return []

    @property
    def is_hdf5(self) -> bool:
        return any(self.start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096))

    @contextmanager
    def hdf5(self) -> Iterator[Any]:
        h5py = library("h5py", "an HDF5 file")
        with damage("HDF5"), h5py.File(self.stored_plainly("an HDF5 file"), "r") as file:
            yield file

    def hdf5_passes(self, test: Callable[[Any], object]) -> bool:
        if not self.is_hdf5:
            return False
        with self.hdf5() as file:
            return bool(test(file))


class Format(NamedTuple):
    recognises: Callable[[TrackFile], bool]
    read: Callable[[TrackFile, ReadOptions, Notes], Rows | FrameStream]
    """Gives all rows, or a stream of frames. Either is prepared and checked afterwards."""
    has_variables: bool = False


def library(name: str, kind: str) -> Any:
    """Imported only when a file needs it."""
    try:
        return import_module(name)
    except ImportError:
        raise ValueError(
            f"it is {kind}, which needs {name.partition('.')[0]} from the formats extra: "
            "pip install '.[formats]'"
        ) from None


@contextmanager
def damage(kind: str, *others: type[Exception]) -> Iterator[None]:
    """The ways in which a library fails on a bad file, as one refusal."""
    failures = (*_FAILURES, *others)
    try:
        yield
    except failures as error:
        raise ValueError(f"it is a damaged or unusual {kind} file: {error}") from None


def texts(values: Any) -> list[str]:
    """Names, however a binary file stores them."""
    return [
        name.decode(errors="replace") if isinstance(name, bytes) else str(name) for name in values
    ]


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
