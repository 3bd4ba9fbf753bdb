import gzip
import io
import json
import pickle
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

from bridge import read_tracks

OFFSETS = np.array([[6.0, 2.0], [-6.0, -2.0]])  # of the head and the tail


@pytest.fixture
def path(tmp_path):
    return tmp_path / "tracks"


@pytest.fixture
def poses(school):
    """By frame, individual, part and coordinate."""
    return school.points[:, :, None] + OFFSETS


def save_hdf5(path, arrays, attributes=(), **options):
    with h5py.File(path, "w", **options) as file:
        file.update(arrays)
        file.attrs.update(attributes)
    return path


@pytest.mark.parametrize("dims", [None, ["frame", "track", "node", "xy"]])
def test_sleap(school, poses, path, dims):
    scores = np.ones(poses.shape[:3])
    scores[2, 1], scores[3, 0] = 0.02, np.nan  # doubted, and placed by a person
    arrays = {"tracks": poses, "point_scores": scores}
    if not dims:
        arrays = {"tracks": poses.transpose(1, 3, 2, 0), "point_scores": scores.transpose(1, 2, 0)}
    save_hdf5(path, arrays | {"track_names": school.names, "node_names": ["head", "tail"]})
    if dims:
        with h5py.File(path, "a") as file:
            file["tracks"].attrs["dims"] = json.dumps(dims)
    expected = school.points.copy()
    expected[2, 1] = np.nan
    table = school.check(path, expected)
    assert tuple(table["id"][:3]) == school.names
    assert list(table.attrs["dropped"].values()) == [2]
    school.check(path, poses[:, :, 1], part="tail", min_confidence=0)
    school.check(path, school.points[3:], frame_range=(3, 9))


def test_idtracker(school, path):
    about = {"frames_per_second": 40, "length_unit": 8.0, "identities_labels": ["1", "2", "3"]}
    save_hdf5(path, {"trajectories": school.points, "id_probabilities": np.zeros((5, 3, 1))}, about)
    table = school.check(path)
    assert (table["time"].max(), table["id"].max()) == (0.1, 3)
    assert "--scale 0.125" in table.attrs["notes"][0]


def pickled(value):
    return np.bytes_(pickle.dumps(value, 0))


def save_deeplabcut(path, poses, animals, spelt=pickled):
    """As pandas does with format="table"."""
    parts, coords = ("head", "tail"), ("x", "y", "likelihood")
    labels = [("net", a, part, c) for a in animals for part in parts for c in coords]
    records = np.zeros(5, [("index", "i8"), ("values_block_0", "f8", len(labels))])
    records["index"] = 10 + np.arange(5)
    records["values_block_0"] = np.insert(poses, 2, 0.9, axis=3).reshape(5, -1)
    with h5py.File(path, "w") as file:
        file["df_with_missing/table"] = records
        file["df_with_missing/table"].attrs["values_block_0_kind"] = spelt(labels)
        file["df_with_missing"].attrs.update(
            pandas_type=np.bytes_("frame_table"),
            values_cols=pickled(["values_block_0"]),
            info=pickled({1: {"names": ["scorer", "individuals", "bodyparts", "coords"]}}),
        )


def test_deeplabcut(school, poses, path):
    save_deeplabcut(path, poses, school.names)
    assert school.check(path)["frame"].min() == 10
    school.check(path, poses[:, :, 0], part="head")


def test_no_pickle_is_run(school, poses, path, tmp_path):
    class Toucher:
        def __reduce__(self):
            return open, (str(tmp_path / "touched"), "w")

    save_deeplabcut(path, poses, school.names, lambda _: pickled(Toucher()))
    with pytest.raises(ValueError, match=r"never loaded.*CSV"):
        read_tracks(path)
    for save in (np.save, np.savez, lambda file, value: pickle.dump(value, file)):
        with path.open("wb") as file:
            save(file, {"trajectories": Toucher()})
        with pytest.raises(ValueError, match="never loaded"):
            read_tracks(path)
    assert not (tmp_path / "touched").exists()


def test_the_line_that_a_pickled_array_is_refused_with_works(school, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("session.npy", {"trajectories": school.points})
    with pytest.raises(ValueError, match="in Python") as refusal:
        read_tracks("session.npy")
    exec(str(refusal.value).partition("in Python: ")[2])
    school.check("positions.npy")


@pytest.mark.parametrize(("engine", "plural"), [("scipy", "s"), ("h5netcdf", "")])
def test_movement(school, poses, path, engine, plural):
    dims = ("time", f"individual{plural}", f"keypoint{plural}", "space")
    labels = (np.arange(5) / 10, list(school.names), ["head", "tail"], ["x", "y"])
    confidence = np.ones(poses.shape[:3])
    confidence[4, 2, 1] = 0
    xr.Dataset(
        {
            "position": (dims, poses),
            "smooth": (dims, poses + 1),
            "confidence": (dims[:3], confidence),
        },
        dict(zip(dims, labels, strict=True)),
        {"fps": 10.0, "time_unit": "seconds"},
    ).transpose("time", "space", dims[2], dims[1]).to_netcdf(path, engine=engine)
    expected = school.points.copy()
    expected[4, 2] = poses[4, 2, 0]
    table = school.check(path, expected)
    assert (table["frame"].max(), table["time"].max(), table["id"][0]) == (4, 0.4, "ada")
    assert "lack some body parts" in " ".join(table.attrs["notes"])
    school.check(path, school.points + 1, variable="smooth", min_confidence=0)


def matlab_layouts(school):
    points, table = school.points, school.table
    trx = np.zeros(3, [(name, object) for name in ("x", "y", "firstframe", "fps")])
    for who in range(3):
        trx[who] = (*points[:, who].T, 1, 30)
    cells = np.empty(5, object)
    cells[:] = list(points)
    flat = {"identity": table["id"], "x_pos": table["x"], "y_pos": table["y"], "ntargets": [3] * 5}
    return {
        "array": ({"school": points, "fps": 30, "note": "tank 2"}, {}),
        "axes": ({"school": points.transpose(2, 1, 0)}, {"axes": "xy,id,frame"}),
        "chosen": ({"raw": points + 9, "run": {"clean": points}}, {"variable": "run.clean"}),
        "matrices": ({"X": points[..., 0].T, "Y": points[..., 1].T, "t": np.arange(5) / 4}, {}),
        "columns": ({"data": {name: table[name].to_numpy() for name in table}}, {}),
        "table": ({"data": table.to_numpy()}, {"columns": "frame,id,x,y"}),
        "cells": ({"frames": cells}, {}),
        "trx": ({"trx": trx}, {}),
        "Ctrax": ({name: np.array(values) for name, values in flat.items()}, {}),
    }


def test_matlab(school, path):
    for content, options in matlab_layouts(school).values():
        scipy.io.savemat(path, content, appendmat=False)
        school.check(path, **options)


def test_matlab_in_hdf5_has_its_axes_as_matlab_shows_them(school, path):
    save_hdf5(path, {"school": school.points.T, "fps": [[30.0]]}, userblock_size=512)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert school.check(path).attrs["frame_rate"] == 30


@pytest.mark.parametrize("kind", ["npz", "mat", "hdf5"])
def test_a_choice_of_arrays_is_left_to_the_user(school, path, kind):
    arrays = {"before": school.points + 1, "after": school.points}
    with path.open("w+b") as file:
        {"npz": lambda f, a: np.savez(f, **a), "mat": scipy.io.savemat, "hdf5": save_hdf5}[kind](
            file, arrays
        )
    with pytest.raises(ValueError, match=r"before \(5, 3, 2\).*--variable"):
        read_tracks(path)
    with pytest.raises(ValueError, match="names 'later', but it holds"):
        read_tracks(path, variable="later")
    school.check(path, variable="after")


def test_records_in_hdf5(school, path):
    with h5py.File(path, "w") as file:
        file["trajectory"] = school.table.to_records(index=False)
        file["trajectory"].attrs["fps"] = 16.0
    assert school.check(path)["time"].max() == 0.25


def test_trex(school, tmp_path):
    expected = school.points.copy()
    expected[1] = [[np.nan] * 2, *expected[1, 1:]]
    for who in range(3):
        x, y = school.points[:, who].T
        arrays = {"X#wcentroid": x, "Y#wcentroid": y, "X": x + 6, "Y": y + 2, "VX": x, "VY": y}
        arrays["tracklet_id"] = [0, 0, 1, 1, 2]
        missing = np.isnan(expected[:, who, 0])
        np.savez(tmp_path / f"run2_fish{who}.npz", frame=range(5), missing=missing, **arrays)
        np.savez(tmp_path / f"run2_posture_fish{who}.npz", frames=range(5), area=x)
    table = school.check(tmp_path, expected)
    assert "vx" not in table  # they are the head's
    assert "vx" in school.check(tmp_path / "*2_fish?.npz", expected + OFFSETS[0], part="head")


def test_jupedsim(school, tmp_path):
    path = tmp_path / "what?#.sqlite"
    with closing(sqlite3.connect(path)) as database:
        table = school.table.rename(columns={"x": "pos_x", "y": "pos_y"}).assign(ori_x=1, ori_y=0)
        table.to_sql("trajectory_data", database, index=False)
        school.table.assign(x=0).to_sql('the "other"', database, index=False)
        pd.DataFrame({"key": ["fps"], "value": ["20.0"]}).to_sql("metadata", database)
    assert school.check(path)["time"].max() == 0.2
    assert not school.read(path, variable='the "other"')["x"].any()


def test_parquet_and_its_indices(school, path):
    table = school.table
    pairs = table[["frame", "id"]].assign(pos=list(school.points.reshape(-1, 2)))
    for stored in (table, table.set_index(["frame", "id"]), pairs):
        stored.to_parquet(path)
        school.check(path)
    wide = pd.DataFrame(school.points.reshape(5, 6), columns=["x1", "y1", "x2", "y2", "x3", "y3"])
    wide.set_axis(pd.RangeIndex(10, 20, 2, name="frame")).to_parquet(path)
    assert school.check(path)["frame"].max() == 18


@pytest.mark.parametrize("ending", ["0.9,-1,-1,-1", "-1,-1,-1,-1", "1,1,0.5"])
@pytest.mark.parametrize("header", [False, True])
def test_mot_boxes(school, path, ending, header):
    names = "class,visibility" if ending.count(",") == 2 else "x,y,z"
    lines = [f"frame,id,bb_left,bb_top,bb_width,bb_height,conf,{names}\n"] * header
    lines += [f"{f:g},{i:g},{x - 4},{y - 9},8,18,{ending}\n" for f, i, x, y in school.table.values]
    path.write_text("".join(lines))
    school.check(path)


@pytest.mark.parametrize(
    "spelt", [tuple, list, np.array, lambda pair: f"(np.float64({pair[0]}), np.float64({pair[1]}))"]
)
def test_mesa(school, path, spelt):
    cells = [spelt(pair) for pair in school.points.reshape(-1, 2).tolist()]
    cells[4] = None
    index = pd.MultiIndex.from_product([range(5), range(3)], names=["Step", "AgentID"])
    table = pd.DataFrame({"Position": cells, "Wealth": 1}, index)
    table.to_csv(path)
    expected = school.points.copy()
    expected[1, 1] = np.nan
    school.check(path, expected)
    school.check(table, expected)


def zipped(name):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(name, "")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "called"),
    [
        (zipped("xl/workbook.xml"), "workbook"),
        (zipped("tracks.csv"), "zip archive: unpack"),
        (b"\x89PNG\r\n\x1a\n", "PNG image"),
        (b"\0\0\0\x20ftypisom", "MP4"),
        (gzip.compress(b"RDX3\nX\n"), "R data"),
        (gzip.compress(b"SQLite format 3\0"), "gunzip"),
        (b'{"tracks": [[1, 2]]}', "JSON"),
        (np.random.default_rng(0).bytes(3000), "binary file"),
        (np.arange(99.0).tobytes(), "binary file"),
        (b"\x89HDF\r\n\x1a\n\0\0", "damaged or unusual HDF5"),
        (b"PAR1\0\0", "damaged or unusual Parquet"),
        (b"SQLite format 3\0" + bytes(200), "damaged or unusual SQLite"),
        (b"MATLAB 5.0 MAT-file", "damaged or unusual MATLAB"),
        (b"CDF\x01\0", "damaged or unusual NetCDF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_read_is_called_what_it_is(path, content, called):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=called):
        read_tracks(path)


def test_a_missing_library_names_the_extra(school, path, monkeypatch):
    save_hdf5(path, {"tracks": school.points})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="HDF5 file, which needs h5py from the formats extra"):
        read_tracks(path)


@pytest.mark.slow
def test_a_table_is_read_without_the_extra(school, path):
    school.table.to_csv(path)
    script = (
        "import sys; sys.modules.update(h5py=None, h5netcdf=None, pyarrow=None)\n"
        f"import bridge; assert len(bridge.read_tracks({str(path)!r})) == 15"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
