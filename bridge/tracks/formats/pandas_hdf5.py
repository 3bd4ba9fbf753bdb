"""A DataFrame that pandas stored in HDF5, as DeepLabCut does.

pandas would unpickle its column names, which can run code. Here they are only parsed.
"""

import pickletools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bridge.tracks.columns import Rows
from bridge.tracks.formats.base import Format, TrackFile, texts
from bridge.tracks.formats.hdf5 import items_of
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import MAX_POSITIONS, Notes, require_size
from bridge.tracks.table_rows import rows_from_frames
from bridge.tracks.variables import choose_variable

_INSTEAD = "read the CSV file that DeepLabCut also writes (save_as_csv=True), or save it as one"
_VALUES = ("UNICODE", "STRING", "INT", "LONG", "FLOAT", "NONE")  # PyTables writes protocol 0
_ROWS = 2**16


def _tables(content: Any) -> dict[str, Any]:
    return {
        name: item
        for name, item in items_of(content).items()
        if texts([item.attrs.get("pandas_type")])[0] in ("frame", "frame_table")
    }


def read(file: TrackFile, options: ReadOptions, notes: Notes) -> Rows:
    with file.hdf5() as content:
        tables = _tables(content)
        group = tables[choose_variable(tables, (), options)]
        try:
            parts = _appendable(group) if "table" in group else [_fixed(group)]
            rows = rows_from_frames(parts, options, notes)
        except OSError:
            raise ValueError(f"it is damaged, or packed as only PyTables can: {_INSTEAD}") from None
    return replace(rows, format="DeepLabCut file" if rows.has_parts else "pandas table")


def _appendable(group: Any) -> Iterator[pd.DataFrame]:
    table = group["table"]
    require_size("rows", len(table), MAX_POSITIONS)
    info = _plain_data(group.attrs["info"])
    levels = info.get(1, {}).get("names")
    fields = _plain_data(group.attrs["values_cols"])
    names = {field: _plain_data(table.attrs[f"{field}_kind"]) for field in fields}
    labels = [label for field in fields for label in names[field]]
    for start in range(0, max(len(table), 1), _ROWS):
        records = table[start : start + _ROWS]
        blocks = []
        for field in fields:
            values = records[field].reshape(len(records), len(names[field]))
            if texts([table.attrs.get(f"{field}_meta")]) == ["category"]:
                values = _decoded(group[f"meta/{field}/meta/table"]["values"], values)
            blocks.append(_block(values, table.attrs.get(f"{field}_dtype")))
        frame = pd.concat(blocks, axis=1)
        nested = isinstance(labels[0], tuple)
        frame.columns = pd.MultiIndex.from_tuples(labels, names=levels) if nested else labels
        index = _block(records["index"][:, None], table.attrs.get("index_kind"))[0]
        yield frame.set_axis(pd.Index(index).rename(info.get("index", {}).get("index_name")))


def _decoded(categories: Any, codes: Any) -> Any:
    return np.array([*texts(categories), ""], object)[codes]


def _block(values: Any, kind: Any) -> pd.DataFrame:
    """Text is stored as bytes, and dates as integers."""
    stored = texts([kind])[0]
    if stored.startswith(("datetime64", "timedelta64")):
        unit = stored.partition("[")[2][:2].strip("],") or "ns"
        values = values.astype(f"{stored.partition('[')[0]}[{unit}]")
    elif values.dtype.kind == "S":
        values = np.char.decode(values, errors="replace")
    return pd.DataFrame(values)


def _fixed(group: Any) -> pd.DataFrame:
    blocks = []
    for number in range(int(group.attrs["nblocks"])):
        values, names = group[f"block{number}_values"], _axis(group, f"block{number}_items")
        if values.dtype == object:
            raise ValueError(
                f"its column {names[0]} holds pickled objects, which are never loaded: {_INSTEAD}"
            )
        require_size("numbers in one array", values.size, 10 * MAX_POSITIONS)
        block = _block(values[()].reshape(-1, len(names)), values.attrs.get("value_type"))
        blocks.append(block.set_axis(names, axis=1))
    return pd.concat(blocks, axis=1).set_axis(_axis(group, "axis1"))


def _axis(group: Any, key: str) -> "pd.Index[Any]":
    def level(item: Any) -> "pd.Index[Any]":
        if item.dtype == object:
            raise ValueError(f"its labels are pickled, and so are never loaded: {_INSTEAD}")
        name = texts([item.attrs.get("name", "N.")])[0]  # which is None, pickled
        values = _block(item[()][:, None], item.attrs.get("kind"))[0]
        return pd.Index(values.to_numpy(), name=None if name == "N." else name)

    if key in group:
        return level(group[key])
    count = int(group.attrs[f"{key}_nlevels"])
    levels = [level(group[f"{key}_level{i}"])[group[f"{key}_label{i}"][()]] for i in range(count)]
    return pd.MultiIndex.from_arrays(levels)


def _plain_data(pickled: bytes) -> Any:
    """The lists, tuples, dictionaries, text and numbers that a pickle spells out, and no object."""
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}
    for code, value, _ in pickletools.genops(bytes(pickled)):
        if code.name in _VALUES:
            stack.append(value)
        elif code.name == "MARK":
            marks.append(len(stack))
        elif code.name in ("LIST", "TUPLE", "DICT"):
            start = marks.pop()
            items, stack[start:] = stack[start:], []
            if code.name == "DICT":
                stack.append(dict(zip(items[::2], items[1::2], strict=True)))
            else:
                stack.append(items if code.name == "LIST" else tuple(items))
        elif code.name == "APPEND":
            stack[-2].append(stack[-1])
            del stack[-1]
        elif code.name == "SETITEM":
            stack[-3][stack[-2]] = stack[-1]
            del stack[-2:]
        elif code.name == "PUT":
            memo[value] = stack[-1]
        elif code.name == "GET":
            stack.append(memo[value])
        elif code.name != "STOP":
            raise ValueError(
                f"its column names are pickled objects, which are never loaded: {_INSTEAD}"
            )
    return stack[-1]


FORMAT = Format(lambda file: file.hdf5_passes(_tables), read, has_variables=True)
