"""A refusal's advice, once followed, leads to a table or to another cause, and never back."""

import ast
import io
import re
import traceback
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import bridge.tracks
from bridge.tracks import files

ROWS = "0,1,10,20\n0,2,30,45\n1,1,11,21\n1,2,31,46\n"
TABLE = "frame,id,x,y\n" + ROWS
POSED = "frame,id,a_x,a_y,b_x,b_y\n0,1,1,2,3,4\n1,1,2,3,4,5\n"
POINTS = np.arange(120.0).reshape(5, 4, 6)
NAMES = {"x": "c", "y": "d", "id": "b", "frame": "a", "time": "a", "type": "id"}


def dump(*frames, names="id x y"):
    head = "ITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n" + "0 9\n" * 3
    return "".join(f"{head.format(step)}ITEM: ATOMS {names}\n{rows}\n" for step, rows in frames)


def saved(save, *values, **named):
    save(stream := io.BytesIO(), *values, **named)
    return stream.getvalue()


def archive(**arrays):
    return lambda path: path.write_bytes(saved(np.savez, **arrays))


def array(values):
    return lambda path: path.write_bytes(saved(np.save, values))


def folder(path):
    path.mkdir()
    for name in "uv":
        (path / f"{name}.csv").write_text("a,x,y\n0,1,2\n1,2,3\n")


DUMP = dump((5, "1 1 1\n2 2 2"), (7, "1 1 2\n2 2 3"))
# The file, the options that it is refused with, and what a user would put where the advice is open.
CASES = [
    ("frame,id,x (m),y (cm)\n" + ROWS, {}, {}),
    ("frame,x (m),y (m),z (cm)\n" + ROWS, {}, {}),
    (pd.DataFrame(POINTS[0]), {"columns": "frame,x,y"}, {"columns": "frame,id,x,y,other,other"}),
    ("date,time,x,y\n2031-04-05,09:00:00,1,2\n2031-04-05,25:00:00,2,3\n", {}, {}),
    ("frame,id,track,x,y\n0,1,2,3,4\n", {}, {}),
    (ROWS, {}, {}),
    (ROWS, {"columns": {"x": 3, "y": 9}}, {"columns": {"y": 4}}),
    ("a,b,c,d\n" + ROWS, {}, {}),
    (TABLE, {"resample": 1e-9}, {"resample": 1}),
    ("time,x,y\n0.1,1,2\n0.2,2,3\n", {"resample": 1}, {"resample": 0.1}),
    (dump(*((n, "1 1 1\n2 2 2") for n in (1, 2, 3, 50))), {"resample": 20}, {"resample": 1}),
    (DUMP, {"resample": 100}, {"resample": 1}),
    (dump((0, "1 1 1\n2 2 2"), (0, "1 1 2\n2 2 3")), {"resample": 1}, {"frame_range": (0, 0)}),
    (TABLE + "1,2,5,6\n", {"resample": 1}, {}),
    (TABLE + "1,2,5,6\n", {}, {"id": "x"}),
    (folder, {}, {}),
    (POSED, {}, {"part": "a"}),
    (POSED, {"part": "c"}, {"part": "a"}),
    ("frame,X,Y,X#wcentroid,Y#wcentroid\n0,1,2,3,4\n", {"part": "c"}, {"part": "head"}),
    ("frame;x;y\n0;1,234;2\n", {}, {}),
    ("frame;x;y\n0;1.5;2\n" + "1;1;2\n" * 30_000 + "2;1,5;2\n", {"duplicates": "first"}, {}),
    ("frame;pos;c;d\n0;(1,2,3,4);1;2\n", {}, {}),
    ("frame,x,y,c\n0,1,2,3\n1,one,2,3\n", {}, {"columns": {"x": "c"}}),
    (pd.DataFrame(POINTS[0, :, :4], columns=[*"abcd"]), {}, {}),
    ("frame,x,y,x1,y1\n0,1,2,3,4\n", {}, {"x": "x"}),
    ("frame,type,x,y\n0,A,1,2\n", {"types": "B"}, {"types": "A"}),
    (TABLE, {"types": "1"}, {}),
    *((content, {"dimensions": 3}, {}) for content in (TABLE, DUMP)),
    *((content, {"part": "head"}, {}) for content in (TABLE, DUMP)),
    *((content, {"variable": "a"}, {}) for content in (TABLE, array(POINTS[..., :2]), POINTS)),
    *((DUMP, {name: value}, {}) for name, value in (("box", (9, 9)), ("axes", "frame,xy"))),
    *((TABLE, {"columns": {"id": None}, name: 1}, {}) for name in ("resample", "max_speed")),
    (TABLE, {"time_step": 1}, {}),
    (TABLE, {"velocities": "stored"}, {}),
    (TABLE, {"box": (9, 9, 9)}, {"box": (99, 99)}),
    ("a,id,x,y\n" + ROWS, {}, {}),
    ("frame,b,x,y\n" + ROWS, {}, {}),
    ("frame,b,x,y\n" + ROWS, {"duplicates": "first"}, {}),
    ("frame,b,x,y\n" + ROWS + "2,1,12,22\n", {}, {}),
    ("frame,x,y\n0.5,1,2\n", {}, {"time": "frame"}),
    ("time,x,y\n0.5,1,2\n", {"frame_rate": 2}, {}),
    (TABLE + "2,1,12,22,7\n", {}, {}),
    (TABLE + "2,1,12,22\n" * 40_000, {}, {"frame_range": (0, 1)}),
    (archive(a=POINTS[..., :2], b=POINTS[..., :2]), {}, {"variable": "a"}),
    (archive(a=POINTS[..., :2]), {"variable": "b"}, {"variable": "a"}),
    (archive(x=POINTS[0], y=POINTS[1]), {"axes": "frame,xy"}, {}),
    *((POINTS, {"axes": axes}, {}) for axes in (None, "id,xy,frame", "frame,xy")),
    (archive(a=POINTS), {"axes": "frame,id,xy"}, {}),
    (POINTS[0], {}, {}),
    (POINTS[None], {}, {}),
    (dump((0, "1 1 1 0\n2 2 2 0"), (1, "1 1 1 1\n2 2 2 0"), names="id x y z"), {}, {}),
    (dump((0, "1 1 1\n1 2 2")), {}, {}),
    (xr.Dataset({"p": (("a", "space"), POINTS[0, :, :2])}).to_netcdf, {}, {}),
    ("1,-1,5,5,2,2,1,-1,-1,-1\n" * 2, {}, {}),
]


def refusal(tracks, options):
    """Its message and the line that raised it, or None for a table."""
    try:
        with warnings.catch_warnings(action="ignore"):
            bridge.read_tracks(tracks, **options)
    except ValueError as error:
        first = error
        while "--" in str(first.__context__):
            first = first.__context__
        place = traceback.extract_tb(first.__traceback__)[-1]
        return str(error), (Path(place.filename).name, place.lineno)
    return None


def is_literal(name, word):
    if name in ("columns", "axes"):
        return bool(re.search("[,=]", word))
    return word in ("first", "mean", "keep", "each", ".", ",") or word in (2, 3)


def advised(message, given, own):
    """The options after each piece of advice. Where it is open, they are the user's ``own``."""
    for leave, flag, word in re.findall(r"(leave out )?--([a-z-]+)(?: (\S*\w|[.,]))?", message):
        name, word = flag.replace("-", "_"), int(word) if word.isdecimal() else word
        value = None if leave else word if is_literal(name, word) else own.get(name)
        if name == "columns" and "=" in str(value):
            pairs = (pair.split("=") for pair in value.split(","))
            value = {role: (NAMES | own)[role] if v == "NAME" else v for role, v in pairs}
        if isinstance(value, dict) and isinstance(given.get(name), dict):
            value = given[name] | value
        if leave or value is not None:
            if leave or is_literal(name, word):
                assert value != given.get(name), f"{message} advises what was given"
            if value != given.get(name):
                yield given | {name: value}


def follow(tracks, options, own, causes=()):
    """All the lines that refuse on the way."""
    if (found := refusal(tracks, options)) is None:
        return set()
    message, place = found
    assert message not in causes, f"the advice leads back, with {options}"
    ahead = list(advised(message, options, own)) if len(causes) < 2 else []
    assert ahead or causes, f"{message} gives no advice"
    return {place}.union(*(follow(tracks, each, own, (*causes, message)) for each in ahead))


def lines_that_advise():
    for path in Path(bridge.tracks.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Raise) and "--" in ast.unparse(node):
                yield path.name, node.lineno


def test_the_advice_of_every_refusal_leads_on(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "PIECE_BYTES", 2**15)
    monkeypatch.setattr(files, "MAX_TABLE_BYTES", 300_000)
    met = set()
    for number, (content, options, own) in enumerate(CASES):
        tracks = tmp_path / f"case{number}"
        if isinstance(content, str):
            tracks.write_text(content)
        elif callable(content):
            content(tracks)
        else:
            tracks = content
        places = follow(tracks, options, own)
        assert places, f"case {number} is not refused"
        met |= places
    assert set(lines_that_advise()) <= met
