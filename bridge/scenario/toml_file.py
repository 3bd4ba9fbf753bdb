"""TOML in and out, however an editor saved it."""

import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from bridge.storage.encodings import decode

SIZE_LIMIT = 2**20


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables. A syntax error raises ValueError with the line."""
    with path.open("rb") as file:
        raw = file.read(SIZE_LIMIT + 1)
    if len(raw) > SIZE_LIMIT:
        raise ValueError("a scenario file may hold at most 1 MiB")
    source, guessed = decode(raw)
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
