"""TOML in and out, however an editor saved it."""

import codecs
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

SIZE_LIMIT = 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables. A syntax error raises ValueError with the line."""
    with path.open("rb") as file:
        raw = file.read(SIZE_LIMIT + 1)
    if len(raw) > SIZE_LIMIT:
        raise ValueError("a scenario file may hold at most 1 MiB")
    source, guessed = _decode(raw)
    source = source.lstrip("\ufeff").rstrip("\x1a")
    source = source.replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        last_line = source.rstrip().count("\n") + 1
        reason = str(error).replace("end of document", f"line {last_line}, the end of the file")
        raise ValueError(f"not valid TOML: {reason}") from None
    except RecursionError:
        raise ValueError("not a scenario: its brackets are nested too deeply") from None
    if guessed and not repr(document).isascii():  # the guess is harmless in comments
        warnings.warn(
            f"{path} is not UTF-8, so its text was read as Windows-1252. "
            "If that garbles it, save the file as UTF-8.",
            stacklevel=3,
        )
    return document


def _decode(raw: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and 0 in raw[:2]:  # UTF-16 with no mark: TOML starts with ASCII
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        if encoding or 0 in raw:
            raise ValueError("not a text file in a known encoding; save it as UTF-8") from None
        return raw.decode("cp1252", errors="replace"), True


def format_toml(document: Mapping[str, Any]) -> str:
    """Plain keys, then tables. A tuple holds values, on one line, and a list holds tables."""
    plain, tables = [], []
    for key, value in document.items():
        if isinstance(value, list):
            tables += [f"\n[[{key}]]\n{format_toml(table)}" for table in value]
        elif isinstance(value, Mapping):
            tables += [f"\n[{key}]\n{format_toml(value)}"] if value else []
        else:
            name = key if key.isidentifier() else format_value(key)
            plain.append(f"{name} = {format_value(value)}\n")
    return "".join(plain + tables)


def format_value(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(format_value, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")
