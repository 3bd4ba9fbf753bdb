"""Commands that share a folder: each replaces its own outputs, and moves any others aside.

A hidden list in the folder says which command wrote each file. The first release kept none, so
its files are known by their names and content.
"""

import json
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from itertools import count
from pathlib import Path

from bridge.storage.data_files import write_json
from bridge.storage.output_folder import (
    interrupts_deferred,
    move_files,
    scratch_folder,
    sync_files,
    taking_turns,
)
from bridge.storage.version import made_by

FORMAT_VERSION = 1
LISTING = ".flockwake.json"

_MARK_BYTES = 2**22  # the marks below come early in a file, or the file is small
_UNLISTED = (  # a name, a mark in the content, and the command; the first match holds
    ("report.html", "flockwake · validation report", "validate"),
    ("report.html", "flockwake · comparison with tracks", "compare"),
    ("report.html", "flockwake · sweep report", "sweep"),
    ("report.html", "flockwake · the paper, computed again", "paper"),
    ("metrics.json", '"compare_options":', "compare"),
    ("metrics.json", '"calibration":', "validate"),
    ("fields.nc", "compare_options", "compare"),
    ("fields.nc", "continuum_velocity", "validate"),
    ("fields.nc", "tracks_format", "coarse-grain"),
    ("density.png", "Matplotlib", "coarse-grain"),
    ("velocity.png", "Matplotlib", "coarse-grain"),
    ("results.csv", "source_digest", "sweep"),
    ("claims.csv", "flockwake", "paper"),
    ("figure-[1-9]-*.png", "PNG", "paper"),
    ("figure-[1-9]-*.pdf", "flockwake", "paper"),
)


@contextmanager
def published(folder: Path, command: str, outdated: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder for a command's outputs, which move into ``folder`` together or not at all.

    If one would replace a file that the command did not write, then that file and the rest of its
    set first move to a new subfolder, with a warning. Runs that end at once take turns. Of the
    command's own earlier files, those named in ``outdated`` go even if nothing replaces them.
    """
    with scratch_folder(folder) as scratch:
        yield scratch
        names = sync_files(scratch)
        with taking_turns(folder), interrupts_deferred():
            writers = _writers(folder)
            displaced = {writers[name] for name in names if name in writers} - {command}
            messages = []
            for writer in sorted(displaced, key=str):
                files = [n for n, w in writers.items() if w == writer and (writer or n in names)]
                messages.append(_move_aside(folder, files, writer))
            kept = {name: w for name, w in writers.items() if w and w not in displaced}
            move_files(scratch, names, folder)
            for name in {*outdated} - {*names}:
                if kept.get(name) == command:
                    (folder / name).unlink()
                    del kept[name]
            _write_listing(folder, kept | dict.fromkeys(names, command), scratch)
    for message in messages:
        warnings.warn(message, stacklevel=4)


def _writers(folder: Path) -> dict[str, str | None]:
    """The command that wrote each file in the folder, or None."""
    try:
        entries = json.loads((folder / LISTING).read_bytes())["files"].items()
        listed = {(name, entry["bytes"]): entry["command"] for name, entry in entries}
        listed = {key: name for key, name in listed.items() if name.replace("-", "").isalnum()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        listed = {}
    writers = {}
    for path in sorted(folder.iterdir()):
        try:
            if path.is_file():  # its size tells if something else has rewritten it since
                writers[path.name] = listed.get((path.name, path.stat().st_size)) or _guess(path)
        except OSError:
            writers[path.name] = None
    return writers


def _guess(path: Path) -> str | None:
    marks = [(mark, command) for name, mark, command in _UNLISTED if fnmatch(path.name, name)]
    if not marks:
        return None
    with path.open("rb") as file:
        start = file.read(_MARK_BYTES)
    return next((command for mark, command in marks if mark.encode() in start), None)


def _move_aside(folder: Path, names: list[str], command: str | None) -> str:
    stem = f"earlier-{command or 'files'}"
    places = (folder / (stem if number == 1 else f"{stem}-{number}") for number in count(1))
    aside = next(place for place in places if not place.exists() and not place.is_symlink())
    aside.mkdir()
    move_files(folder, names, aside)
    if command is None:
        return f"{folder} held {', '.join(names)} from elsewhere, now moved to {aside}."
    _write_listing(aside, dict.fromkeys(names, command), aside)
    return (
        f"{folder} held the outputs of `flockwake {command}`, now moved to {aside}. "
        "Give each command a folder of its own."
    )


def _write_listing(folder: Path, writers: dict[str, str], scratch: Path) -> None:
    files = {
        name: {"command": command, "bytes": (folder / name).stat().st_size}
        for name, command in writers.items()
    }
    write_json(scratch / LISTING, {**made_by(FORMAT_VERSION), "files": files})
    move_files(scratch, [LISTING], folder)
