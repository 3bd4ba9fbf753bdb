"""Paths that are not UTF-8, as an old archive or another locale leaves them."""

import os
import tempfile
from pathlib import Path
from typing import Any


def readable(text: str) -> str:
    """The text with ``\\xe9`` for each such byte of a path, so that it can be shown and stored."""
    return text.translate({0xDC00 + byte: f"\\x{byte:02x}" for byte in range(0x80, 0x100)})


def open_gsd_file(path: Path, mode: str, *header: object) -> Any:
    """As ``gsd.fl.open``, which can only spell a name in UTF-8, so is given a link to any other."""
    import gsd.fl

    if os.name == "nt" or os.fsencode(path) == str(path).encode(errors="replace"):
        return gsd.fl.open(str(path), mode, *header)
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "link.gsd")
        link.symlink_to(path.absolute())
        try:
            return gsd.fl.open(str(link), mode, *header)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
