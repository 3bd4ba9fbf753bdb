import numpy as np
import pandas as pd
import pytest

from bridge import read_tracks
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import describe_input, open_tracks


def test_a_file_for_each_frame_is_numbered_by_its_name(school, tmp_path):
    for frame, rows in school.table.groupby("frame"):
        rows.drop(columns="frame").to_csv(tmp_path / f"run3_{4 * frame}.csv", index=False)
    (tmp_path / "notes.txt").write_text("It rained.\n")
    table = school.check(tmp_path)
    assert table["frame"].max() == 16
    assert "notes.txt" in table.attrs["notes"][0]
    assert not school.check(tmp_path / "*.csv", school.points[2:], frame_range=(8, 16)).attrs[
        "notes"
    ]
    (tmp_path / "run3_20.csv").write_text("id,x,y\n1,2,oops\n")
    with pytest.raises(ValueError, match=r"run3_20\.csv: 'oops'"):
        read_tracks(tmp_path)


@pytest.mark.parametrize("own_id", [False, True])
def test_a_file_for_each_animal_is_named_by_its_name(school, tmp_path, own_id):
    for who, rows in school.table.groupby("id"):
        rows = rows.assign(id=1) if own_id else rows.drop(columns="id")
        rows.to_csv(tmp_path / f"day1_{school.names[who]}.csv", index=False)
    assert tuple(school.check(tmp_path)["id"][:3]) == school.names


def test_arrays_of_frames_or_of_animals(school, tmp_path):
    for axis, name, axes in ((0, "frame", "id,xy"), (1, "fish", "frame,xy")):
        for number, array in enumerate(np.moveaxis(school.points, axis, 0)):
            np.save(tmp_path / f"{name}{number}.npy", array)
        school.check(tmp_path / f"{name}*", axes=axes)


def test_collars_keep_their_places_on_the_clock(school, tmp_path):
    for who, start in enumerate(("2030-01-01 00:00:02", "2029-12-31 23:59:59")):
        times = pd.date_range(start, periods=5, freq="s")
        pd.DataFrame({"time": times, "x": who, "y": range(5)}).to_csv(tmp_path / f"{who}.csv")
    assert school.read(tmp_path).groupby("id")["time"].min().tolist() == [3, 0]


def test_what_cannot_be_joined_is_refused(school, tmp_path):
    for empty in (tmp_path, tmp_path / "*.csv"):
        with pytest.raises(ValueError, match="no file"):
            read_tracks(empty)
    school.table.to_csv(tmp_path / "a.csv")
    school.table.rename(columns={"x": "x (m)", "y": "y (m)"}).to_csv(tmp_path / "b.csv")
    with pytest.raises(ValueError, match=r"b\.csv has another unit"):
        read_tracks(tmp_path)


def test_an_output_records_the_size_of_all_files(school, tmp_path):
    sizes = [
        (tmp_path / f"part{late}.csv").write_text(rows.to_csv())
        for late, rows in school.table.groupby(school.table["frame"] // 3)
    ]
    school.check(pattern := tmp_path / "part*")
    record = describe_input(pattern, ReadOptions(), open_tracks(pattern, ReadOptions()))
    assert record["tracks_bytes"] == sum(sizes)
