"""Text from bytes, however it was saved: a file's content, or a path that is not UTF-8."""

import codecs
import os
import tempfile
from pathlib import Path
from typing import Any

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file that starts so is in one of them."""
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and 0 in start[:2]:  # UTF-16 with no mark: our formats start with ASCII
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return encoding


def decode(raw: bytes) -> tuple[str, bool]:
    """The text with plain line ends, and whether it had to be guessed to be Windows-1252."""
    encoding = wide_encoding(raw)
    try:
        text, guessed = raw.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        if encoding or 0 in raw:
            raise ValueError("not a text file in a known encoding; save it as UTF-8") from None
        text, guessed = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed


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
