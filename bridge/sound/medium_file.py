"""The medium in the ``metrics.json`` of `waves`, or of a validation with a measured theory."""

import json
from dataclasses import fields
from os import PathLike
from pathlib import Path

from bridge.storage.text_files import decode
from continuum import TonerTuFlock

FORMAT_VERSION = 1
_SIZE_LIMIT = 2**22


def read_medium(path: str | PathLike[str]) -> TonerTuFlock:
    with Path(path).open("rb") as file:
        raw = file.read(_SIZE_LIMIT)
    wrong = f"{path} is not the metrics.json of `flockwake waves`"
    try:
        metrics = json.loads(decode(raw)[0], object_pairs_hook=_without_repeats)
        medium, version = metrics["medium"], metrics.get("format_version", FORMAT_VERSION)
        if not isinstance(version, int | float):
            raise ValueError(f"its format_version must be a number, not {version!r}")
        if version > FORMAT_VERSION:
            raise ValueError(f"it has format {version}: upgrade flockwake")
        if medium is None:
            raise ValueError("its medium was not determined")
        return TonerTuFlock(**medium)
    except json.JSONDecodeError as error:
        raise ValueError(f"{wrong}: line {error.lineno} is not JSON ({error.msg})") from None
    except (KeyError, RecursionError):
        raise ValueError(f"{wrong}: it has no medium") from None
    except TypeError:
        keys = ", ".join(key.name for key in fields(TonerTuFlock))
        raise ValueError(f"{wrong}: it needs a medium with the keys {keys}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """JSON's reader would keep the last of two values without a word."""
    found = dict(pairs)
    for key, value in pairs:
        if found[key] is not value and found[key] != value:
            raise ValueError(f"it gives {key} twice")
    return found
