"""A folder or a pattern of files, each of which holds some frames or one animal."""

import glob
import os
import re
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge.tracks.columns import ColumnStore, Rows
from bridge.tracks.formats import read_file
from bridge.tracks.options import ReadOptions
from bridge.tracks.snapshots import FrameStream, Loader, StoredFrame
from bridge.tracks.source import MAX_POSITIONS, Notes, listed, require_size

_OF_A_FRAME = r"(?<![a-z])(frame|step|time|snap|snapshot|t|f)[_ .-]?\d"
_HIDDEN = re.compile(r"\.|__MACOSX$|_(SUCCESS|(common_)?metadata)$")
_NOTES = re.compile(
    r"^(read.?me|licen[cs]e|citation)|\.(md|rst|pdf|html|docx?|json|ya?ml|toml|png|jpg|py)$", re.I
)
_NARROW = "choose the files with a pattern in quotes, such as 'folder/*.csv'"


def files_of(path: Path, notes: Notes) -> list[Path] | None:
    """The files that a folder or a pattern stands for, 9 before 10. None for a single file."""
    if path.is_dir():
        found = _within(path)
        if any(file.parent != path and "=" not in file.parent.name for file in found):
            notes.remark("The files in its subfolders were read as one recording.")
    elif not path.exists() and re.search(r"[*?[]", str(path)):
        found = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    else:
        return None
    files = [entry for entry in found if entry.is_file()]
    if not files:
        raise ValueError("it is a folder with no files" if path.is_dir() else "no file matches")
    return sorted(
        files,
        key=lambda file: [
            int(word) if place % 2 else word
            for place, word in enumerate(re.split(r"(\d+)", str(file)))
        ],
    )


def _within(folder: Path) -> list[Path]:
    """Its files, or if those are only notes, the files of its subfolders."""
    entries = [entry for entry in folder.iterdir() if not _HIDDEN.match(entry.name)]
    files = [entry for entry in entries if entry.is_file()]
    if not all(_NOTES.search(file.name) for file in files):
        return files
    inner = (entry for entry in entries if entry.is_dir() and not entry.is_symlink())
    return [file for entry in inner for file in _within(entry)] or files


def read_files(files: Sequence[Path], options: ReadOptions, notes: Notes) -> Rows | FrameStream:
    parts = _readable(files, options, notes)
    kinds = {part.format for part in parts.values()}
    if len(kinds) > 1:
        raise ValueError(f"its files are of several kinds ({listed(sorted(kinds))}): {_NARROW}")
    if len(parts) == 1:
        return parts.popitem()[1]
    if streams := {path: part for path, part in parts.items() if isinstance(part, FrameStream)}:
        return _chained(streams)
    return _joined(
        {path: part for path, part in parts.items() if isinstance(part, Rows)}, options, notes
    )


def _readable(
    files: Sequence[Path], options: ReadOptions, notes: Notes
) -> dict[Path, Rows | FrameStream]:
    """Logs and the like are left out. A bad file that is named like a good one is an error."""
    parts: dict[Path, Rows | FrameStream] = {}
    faults, count = {}, 0
    whole = replace(options, frame_range=None)  # a file's own frame numbers may not be the set's
    for path in files:
        try:
            parts[path] = part = read_file(path, whole, notes)
        except ValueError as error:
            faults[path] = f"{path.name}: {error}"
            continue
        count += len(part.columns["x"]) if isinstance(part, Rows) else 0
        require_size("positions or more", count, MAX_POSITIONS)
    patterns = {_pattern(path) for path in parts}
    for path, fault in faults.items():
        if not parts or _pattern(path) in patterns:
            deeper = not parts and any(entry.is_dir() for entry in path.parent.iterdir())
            pattern = str(path.parent / "*" / "*")
            raise ValueError(fault + f". Its subfolders are read as {pattern!r}" * deeper)
    if faults:
        notes.drop(f"files with no tracks to read ({listed(p.name for p in faults)})", len(faults))
    return parts


def _pattern(path: Path) -> str:
    return re.sub(r"\d+", "0", path.name)


def _chained(streams: dict[Path, FrameStream]) -> FrameStream:
    """In order of their first steps or times, or else of their names."""
    firsts = {path: _first_moment(stream) for path, stream in streams.items()}
    moments = [moment for moment in firsts.values() if moment is not None]
    ordered = list(streams.values())
    stepless = set(moments) == {0} and all(stream.size == 1 for stream in ordered)  # GSD's default
    if len(set(moments)) == len(streams):
        ordered = [streams[path] for path in sorted(streams, key=lambda path: firsts[path] or 0)]
    elif len(set(moments)) < len(moments) and not stepless:
        raise ValueError(
            "several of its files start at the same step, as separate runs or the pieces of "
            f"one frame do: {_NARROW}"
        )

    def later(load: Loader, done: int) -> StoredFrame:
        snapshot = load()
        return replace(
            snapshot, done=done + snapshot.done, step=None if stepless else snapshot.step
        )

    def loaders() -> Generator[Loader, None, None]:
        done = 0
        for stream in ordered:
            with closing(stream.loaders()) as own:
                yield from (partial(later, load, done) for load in own)
            done += stream.size

    return replace(
        ordered[0],
        loaders=loaders,
        size=sum(stream.size for stream in ordered),
        velocity_components=min(stream.velocity_components for stream in ordered),
        identified=all(stream.identified for stream in ordered),
    )


def _first_moment(stream: FrameStream) -> float | None:
    with closing(stream.loaders()) as loaders:
        for load in loaders:
            snapshot = load()
            return snapshot.time if snapshot.step is None else snapshot.step
    return None


def _joined(parts: dict[Path, Rows], options: ReadOptions, notes: Notes) -> Rows:
    labels = dict(zip(parts, _labels(list(parts)), strict=True))
    places = {path: place for place, path in enumerate(parts)}
    parts = {path: rows for path, rows in parts.items() if len(rows.columns["x"])} or parts
    first = next(iter(parts.values()))
    for path, rows in parts.items():
        for what in ("unit", "time_unit", "frame_rate", "longitude"):
            if getattr(rows, what) != getattr(first, what):
                raise ValueError(f"{path.name} has another {what.replace('_', ' ')}: {_NARROW}")
        if rows.columns.keys() != first.columns.keys():
            raise ValueError(f"{path.name} has other columns than the files before it: {_NARROW}")
    each = _what_each_holds(parts, options)
    numbered = all(label.isdecimal() and int(label) < 2**31 for label in labels.values())
    if each == "frame" and not numbered:
        notes.remark("Each file is one frame, in the order of their names.")
    epochs = [rows.epoch for rows in parts.values() if rows.epoch is not None]
    epoch = min(epochs, default=None)
    if len({each.days > 365 for each in epochs}) > 1:
        raise ValueError(f"only some of its files have dates with their times: {_NARROW}")
    store = ColumnStore()
    for path, rows in parts.items():
        columns, count = rows.columns, len(rows.columns["x"])
        if each == "frame":
            columns.pop("time", None)
            columns["frame"] = np.full(count, int(labels[path]) if numbered else places[path])
        elif each == "animal":
            columns["id"] = pd.Categorical.from_codes(
                np.zeros(count, int), pd.Index([labels[path]])
            )
        if "time" in columns and epoch is not None and rows.epoch is not None:
            columns["time"] = np.round(columns["time"] + (rows.epoch - epoch).total_seconds(), 9)
        store.append(columns)
        columns.clear()
    return replace(first, columns=store.columns(), epoch=epoch)


def _what_each_holds(parts: dict[Path, Rows], options: ReadOptions) -> str | None:
    """Whether a file's name must give the "frame" or the "animal", or its rows give both."""
    tables = [rows.columns for rows in parts.values()]
    clock = next((role for role in ("frame", "time") if role in tables[0]), None)
    name = next(iter(parts)).stem.lower()
    if clock is None:
        if "id" in tables[0] or "id" in options.named_columns or re.search(_OF_A_FRAME, name):
            return "frame"
        raise ValueError(
            "its files have neither a frame nor an id: if each is one frame, give --columns "
            "id=none; if each is one animal, give --columns frame=NAME or --columns time=NAME"
        )
    moments = [_only(table[clock]) for table in tables]
    if None not in moments and all(rows.epoch is None for rows in parts.values()):
        alone = all(len(table["x"]) == 1 for table in tables)
        if len(set(moments)) == 1 and not alone:
            return "frame"
        if not alone or "id" in tables[0]:
            return None
    if "id" not in tables[0]:
        return None if "id" in options.named_columns else "animal"
    ids = {_only(table["id"]) for table in tables}
    overlap = max(t[clock].min() for t in tables) <= min(t[clock].max() for t in tables)
    return "animal" if len(ids) == 1 and None not in ids and overlap else None


def _only(values: Any) -> Any:
    return values[0] if len(values) and (values == values[0]).all() else None


def _labels(paths: Sequence[Path]) -> list[str]:
    """The words or numbers in which the paths differ."""
    words = [re.findall(r"\d+|[^\W\d_]+|.", str(path)) for path in paths]
    shared: Any = os.path.commonprefix
    start, end = len(shared(words)), len(shared([each[::-1] for each in words]))
    labels = ["".join(each[start : len(each) - end]) for each in words]
    return labels if all(labels) and len(set(labels)) == len(labels) else [p.stem for p in paths]
