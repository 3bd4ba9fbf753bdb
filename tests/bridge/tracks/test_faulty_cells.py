"""One bad cell or stray position is named, and leaves the others as they were."""

import numpy as np
import pandas as pd
import pytest

import bridge


def dated(school):
    table = school.table
    return table.assign(date="2031-04-05", time=[f"09:00:0{n}" for n in table.pop("frame")])


@pytest.mark.parametrize(("column", "cell"), [("time", "25:00:34"), ("date", "2031-13-45")])
def test_an_impossible_moment_is_refused_by_name(school, column, cell):
    table = dated(school)
    table.loc[4, column] = cell
    with pytest.raises(ValueError, match=cell):
        school.read(table)


def test_an_empty_date_loses_only_its_row_and_midnight_is_crossed(school):
    table = dated(school)
    table.loc[12:, ["date", "time"]] = "2031-04-06", "00:00:00"
    table.loc[4, "date"] = ""
    found = school.read(table)
    assert (len(found), sorted(set(found["time"]))) == (14, [0, 1, 2, 3, 15 * 3600])


def test_files_with_and_without_dates_are_not_joined(school, tmp_path):
    for who, rows in dated(school).groupby("id"):
        rows.assign(date=rows["date"] if who else "").to_csv(tmp_path / f"{who}.csv", index=False)
    with pytest.raises(ValueError, match="only some of its files have dates"):
        school.read(tmp_path)


@pytest.mark.parametrize("row", [0, 7, 13])
@pytest.mark.parametrize("time", [-50, 9999])
def test_one_wrong_time_keeps_the_clock(school, row, time):
    table = school.table.assign(time=lambda t: t["frame"] / 4)
    table.loc[row, "time"] = time if (row, time) not in ((0, -50), (13, 9999)) else np.nan
    assert school.check(table)["time"].tolist() == pytest.approx(school.table["frame"] / 4)


def test_one_word_among_confidences_leaves_the_others_in_use(school):
    table = school.table.assign(confidence=["0.01", "high", *["0.9"] * 13])
    assert len(school.read(table)) == 14
    assert "not numbers, and were not used: 1." in school.notes(table)


def test_one_impossible_latitude_leaves_the_others_in_metres(school):
    table = pd.DataFrame({"frame": range(5), "lon": 10.0, "lat": [50, 50.001, 999, 50.003, 50.004]})
    assert np.ptp(school.read(table)["y"]) == pytest.approx(444.9, abs=0.1)  # 111.23 km a degree


@pytest.mark.parametrize("other", ["ada b", "Ada B.", "AdaB"])
def test_ids_that_are_nearly_alike_are_named(school, other):
    table = school.table.assign(id=["Ada B", "bo", "cy"] * 4 + [other, "bo", "cy"])
    assert repr(other) in school.notes(table)
    assert school.notes(table.replace(other, "Ada B")) == ""


def walk():
    steps = 0.5 * np.arange(200)[:, None]
    return np.stack(np.broadcast_arrays(steps + 3 * np.arange(4), 4.0 * np.arange(4)), -1)


@pytest.mark.parametrize("frames", [[0], [1], [23], [23, 24, 25], [199], [50, 90]])
@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.mostly_slow
def test_stray_positions_are_named_and_just_those_are_dropped(tmp_path, frames, streamed):
    tracks = points = walk()
    points[frames, 1] += 9000
    if streamed:
        rows = ("4\n\n" + "".join(f"A {x} {y} 0\n" for x, y in frame) for frame in points)
        (tracks := tmp_path / "walk.xyz").write_text("".join(rows))
    with pytest.warns(UserWarning, match=f"leap at frame {frames[0] or 1}.*--max-speed 2.5 "):
        bridge.describe_tracks(tracks)
    with pytest.warns(UserWarning, match=f"stray positions.*: {len(frames)}\\.") as caught:
        table = bridge.describe_tracks(tracks, reading={"max_speed": 2.5})
    assert "leap" not in str(caught[0].message)
    assert table["speed"].tolist() == pytest.approx([0.5] * 200)
    assert table.index[table["count"] == 3].tolist() == frames


def test_a_lasting_jump_becomes_a_gap_and_a_box_edge_is_no_leap(school):
    points = walk()
    assert len(school.read(points % 20, box=(20, 20), max_speed=1)) == 800
    points[100:, 2] += 500
    table = school.read(points, max_speed=1, velocities="positions")
    assert (len(table), table["vx"].max()) == (799, 0.5)


def test_a_stray_position_goes_before_it_can_be_interpolated(school):
    table = pd.DataFrame({"time": np.arange(30) + 0.5, "x": np.arange(30) + 0.5, "y": 1.0})
    table.loc[12, "y"] = 9000
    found = school.read(table, resample=1, max_speed=2)
    assert found[["x", "y"]].to_numpy().tolist() == [[x, 1] for x in range(1, 30)]
