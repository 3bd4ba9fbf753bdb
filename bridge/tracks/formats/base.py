"""What a format is given, and what it must give."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from bridge.storage.text_files import wide_encoding
from bridge.tracks.columns import Rows
from bridge.tracks.files import opened
from bridge.tracks.options import ReadOptions
from bridge.tracks.snapshots import Snapshots
from bridge.tracks.source import Notes

_HDF5 = b"\x89HDF\r\n\x1a\n"
_FAILURES: tuple[type[Exception], ...] = (
    *(OSError, EOFError, LookupError, TypeError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error),
)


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
    read: Callable[[TrackFile, ReadOptions, Notes], Rows | Snapshots]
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
