"""The medium in the ``metrics.json`` of `waves`, or of a validation with a measured theory."""

import json
from os import PathLike
from pathlib import Path

from bridge.storage.text_files import decode
from continuum import TonerTuFlock

FORMAT_VERSION = 1
_SIZE_LIMIT = 2**22


def read_medium(path: str | PathLike[str]) -> TonerTuFlock:
    with Path(path).open("rb") as file:
        raw = file.read(_SIZE_LIMIT)
    try:
        metrics = json.loads(decode(raw)[0])
        medium, version = metrics["medium"], metrics.get("format_version", FORMAT_VERSION)
        if version > FORMAT_VERSION:
            raise ValueError(f"it has format {version}: upgrade flockwake")
        if medium is None:
            raise ValueError("its medium was not determined")
        return TonerTuFlock(**medium)
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise ValueError(f"{path} is not the metrics.json of `flockwake waves`") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
