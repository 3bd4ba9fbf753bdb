import json

import numpy as np
import pandas as pd
import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from bridge import read_tracks
from bridge.cli.track_options import reads_tracks
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import describe_input, open_tracks

PARTS = {"snout": (5, 1), "centre": (0, 0), "tail": (-5, -1)}


def deeplabcut(school, animals):
    """With a landmark, as a project for several animals may have."""
    columns = {
        ("net", name, part, coordinate): value
        for who, name in enumerate(school.names[:animals])
        for part, offset in PARTS.items()
        for coordinate, value in zip(
            ("x", "y", "likelihood"), (*(school.points[:, who] + offset).T, 0.9), strict=True
        )
    }
    if animals > 1:
        columns |= {("net", "single", "feeder", c): 1.0 for c in ("x", "y", "likelihood")}
    table = pd.DataFrame(columns).rename_axis(
        columns=["scorer", "individuals", "bodyparts", "coords"]
    )
    return table if animals > 1 else table.droplevel("individuals", axis=1)


def pose_tables(school):
    long = pd.concat(
        school.table.assign(keypoint=part, x=school.table["x"] + x, y=school.table["y"] + y)
        for part, (x, y) in PARTS.items()
    )
    by_track = long.pivot(index=["frame", "id"], columns="keypoint")
    wide = by_track.unstack("id")
    return {
        "DeepLabCut": deeplabcut(school, 3),
        "long": long.set_index("frame"),
        "SLEAP": by_track.set_axis([f"{p}.{a}" for a, p in by_track], axis=1).drop(
            columns=["centre.x", "centre.y"]
        ),
        "wide": wide.set_axis([f"fish{i}_{p}_{a}" for a, p, i in wide], axis=1),
    }


@pytest.mark.parametrize("layout", ["DeepLabCut", "long", "SLEAP", "wide"])
def test_body_parts_make_one_animal(school, tmp_path, layout):
    table = pose_tables(school)[layout]
    table.to_csv(path := tmp_path / "poses.csv")
    for tracks in (table, path):
        assert 'part="each"' in " ".join(school.check(tracks).attrs["notes"])
        school.check(tracks, school.points + PARTS["tail"], part="tail")
        each = school.read(tracks, part="each")
        assert each["id"].nunique() == {"DeepLabCut": 10, "SLEAP": 6}.get(layout, 9)
        with pytest.raises(ValueError, match=r"'fin', but its body parts are.*snout"):
            read_tracks(tracks, part="fin")


def test_one_animal_is_told_by_the_names_of_its_parts(school, tmp_path):
    deeplabcut(school, 1).to_csv(path := tmp_path / "one.csv")
    school.check(path, school.points[:, :1])
    school.check(path, school.points[:, :1] + PARTS["snout"], columns={"x": "snout_x"})
    assert list(school.read(path, part="each")["id"][:3]) == ["centre", "snout", "tail"]


def test_doubtful_points_are_dropped_and_counted(school):
    table = school.table.assign(likelihood=[0.05, 0.3, *[1] * 13])
    for threshold, dropped in ((0, 0), (0.1, 1), (0.5, 2)):
        found = school.read(table, min_confidence=threshold)
        assert (len(found), sum(found.attrs["dropped"].values())) == (15 - dropped, dropped)
    school.check(table.assign(likelihood="high"))


@pytest.mark.parametrize("mark", [0, -1])
def test_lost_points_are_those_that_a_track_leaps_to(school, mark):
    points, expected = school.points.copy(), school.points.copy()
    points[1:4, 1], expected[1:4, 1] = mark, np.nan
    assert "min_confidence=0) keeps: 3" in school.check(points, expected).attrs["notes"][0]
    school.check(points, points, min_confidence=0)
    passing = school.points - school.points[2, 1] + mark
    passing[:, 0] = mark  # and one who stands there
    school.check(passing, passing)


def test_the_columns_not_named_go_with_the_one_that_was(school):
    x, y = school.table["x"], school.table["y"]
    table = school.table.assign(x=x + 3, y=y + 4, vx=1, vy=1, x_fit=x, y_fit=y)
    for named in ({"x": "x_fit"}, {"y": "y_fit"}):
        assert "vx" not in school.check(table, columns=named)
    assert "different points" in school.notes(table, columns={"x": "x_fit", "y": "y"})


def test_a_height_is_left_out_and_a_third_dimension_is_not(school):
    table = school.table
    for z in (1.5 + table["id"] / 10, table["frame"] / 1000):
        assert "dimensions=3" in school.check(table.assign(z=z)).attrs["notes"][0]
        assert "z" in school.read(table.assign(z=z), dimensions=3)
    cloud = np.random.default_rng(0).uniform(20, 30, (500, 3))
    assert "z" in school.read(cloud + np.arange(9)[:, None, None] * [300, 0, 0])


def great_circle(one, two):
    (lon1, lat1), (lon2, lat2) = np.radians([one, two])
    across = np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6_371_009 * np.arcsin(np.sqrt(np.sin((lat2 - lat1) / 2) ** 2 + across))


@given(st.sampled_from([-180, -71.3, 0, 151.2]), st.floats(-80, 80), st.floats(1e-4, 1))
def test_degrees_become_metres_anywhere(school, longitude, latitude, size):
    places = np.array([[-1, 0], [1, 0], [0, 1]]) * size + [longitude, latitude]
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    table = pd.DataFrame(places, columns=["lon", "lat"]).assign(frame=0, id=range(3))
    found = school.read(table)
    west, east, north = found[["x", "y"]].to_numpy()
    assert (found.attrs["unit"], east[0] > west[0], north[1] > east[1]) == ("m", True, True)
    # The Earth's curvature differs from the mean sphere's by up to 0.6%.
    assert np.linalg.norm(east - west) == pytest.approx(great_circle(*places[:2]), rel=0.006)
    assert np.linalg.norm(north - east) == pytest.approx(great_circle(*places[1:]), rel=0.006)
    assert "scale=1" in found.attrs["notes"][0]
    np.testing.assert_array_equal(school.read(table, scale=1)[["x", "y"]], places)


def test_a_degree_has_its_length_on_the_ellipsoid_and_two_files_share_a_map(school):
    table = pd.DataFrame({"frame": range(3), "E": [9, 9, 9.01], "N": [44.995, 45.005, 45.005]})
    options = {"columns": {"longitude": "E", "latitude": "N"}}
    found = school.read(table, **options)
    assert np.diff(found["y"])[0] == pytest.approx(1111.32, abs=0.01)  # as tables give it at 45
    last = open_tracks(table[2:], ReadOptions(**options), found.attrs["map_origin"]).table
    assert last["x"][0] == found["x"][2]


def test_scale_acts_on_every_length(school):
    table = school.table.rename(columns={"x": "x (px)", "y": "y (px)"}).assign(vx=2, vy=0)
    found = school.check(table, school.points / 4, scale=0.25, box=(400, 200), unit="mm")
    assert (found["vx"][0], found.attrs["box"], found.attrs["notes"]) == (0.5, (100, 50), [])
    assert school.read(table, scale=0.25).attrs["unit"] is None


@given(seed=st.integers(0, 2**32), interval=st.sampled_from([0.1, 0.7, 2]), box=st.booleans())
def test_resampling_is_exact_for_straight_tracks_and_never_bridges_a_gap(
    school, seed, interval, box
):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.5, 1, (3, 12)), axis=1)
    times[:, 6:] += 20
    who, speeds = np.repeat(range(3), 12), random.uniform(-2, 2, 3)
    x = speeds[who] * times.ravel()
    table = pd.DataFrame({"id": who, "t": times.ravel(), "x": x % 9 if box else x, "y": who + 1})
    found = school.read(table, resample=interval, box=(9, 9) if box else None)
    error = found["x"] - speeds[found["id"]] * found["time"]
    np.testing.assert_allclose((error + 4) % 9 - 4 if box else error, 0, atol=1e-5)  # snapping
    ticks = np.arange(400) * interval
    for own, (_, track) in zip(times, found.groupby("id"), strict=True):
        covered = (ticks >= own[0]) & (ticks <= own[11]) & ((ticks <= own[5]) | (ticks >= own[6]))
        assert track["frame"].tolist() == np.flatnonzero(covered).tolist()
    assert found.attrs["interpolated"] == len(found)


def test_resampling_at_the_same_times_changes_nothing(school):
    found = school.check(school.table, frame_rate=10, resample=0.1)
    assert (found.attrs["interpolated"], found.attrs["notes"]) == (0, [])
    with pytest.raises(ValueError, match="longer interval"):
        read_tracks(school.table, resample=1e-9)


def test_collars_without_a_shared_clock_are_told_even_after_one_ran_alone(school):
    alone = pd.DataFrame({"t": np.arange(-50.0, 0), "id": 0, "x": 1.0, "y": 2.0})
    table = school.table.assign(t=lambda rows: rows.pop("frame") + rows["id"] / 7)
    table = pd.concat([alone, table.drop(columns="frame", errors="ignore")])
    assert "3 individuals share no clock" in school.notes(table)
    assert "clock" not in school.notes(table, resample=1)


def test_ids_that_jump_are_told_and_fast_flocks_are_not(school):
    table = school.table.assign(track_v2=school.table["id"])
    table.loc[[9, 10, 12, 13], "id"] = [1, 0, 1, 0]
    assert "Ids jump in 2 of 12" in school.notes(table)
    assert "(id, track_v2)" in school.notes(table)
    assert not school.notes(table, columns={"id": "track_v2"})
    random = np.random.default_rng(0)
    grid = np.indices((9, 9)).reshape(2, -1).T + 0.5
    assert not school.notes(grid + np.arange(6)[:, None, None] * [1, 0], axes="frame,id,xy")
    assert not school.notes(random.uniform(1, 9, (6, 80, 2)))


def test_empty_frames_are_told_and_a_stride_is_not(school):
    frames = school.table["frame"]
    assert not school.notes(school.table.assign(frame=10 * frames))
    gappy = school.table.assign(frame=10 * frames + 70 * (frames > 2))
    assert "7 of frames 0..110 are empty" in school.notes(gappy)
    assert not school.check(gappy, school.points[:3], frame_range=(None, 20)).attrs["notes"]


def test_an_array_whose_axes_seem_swapped_is_told(school):
    assert "--axes id,frame,xy" in school.notes(school.points.transpose(1, 0, 2))


def test_types_in_a_table(school):
    table = school.table.assign(species=["roach", "roach", "pike"] * 5)
    assert "(pike, roach)" in school.notes(table)
    found = school.check(table, school.points[:, :2], types="roach")
    assert list(found.attrs["dropped"].values()) == [5]


@pytest.mark.parametrize(
    "options",
    [
        *({"part": part} for part in ("head", 3)),
        *({"frame_range": ends} for ends in ((3, 1), 4, (0.5, 2), (70, 80))),
        *({name: 0} for name in ("scale", "resample", "types")),
        {"min_confidence": -1},
        {"variable": "position"},
    ],
    ids=str,
)
def test_an_option_that_is_bad_or_does_not_apply_is_named(school, options):
    with pytest.raises(ValueError, match=next(iter(options)).replace("_", ".")):
        read_tracks(school.table, **options)


def test_the_flags_are_the_keywords_and_outputs_record_them(school):
    app, given = typer.Typer(), []

    @app.command()
    @reads_tracks
    def command(*, reading: ReadOptions):
        given.append(reading)

    flags = "--part a --min-confidence 0 --variable b --types c,d --scale 2 --resample 3"
    for arguments in (f"{flags} --frame-range 4:", ""):
        assert CliRunner().invoke(app, arguments).exit_code == 0
    assert given[1] == ReadOptions()
    record = describe_input(school.table, given[0], open_tracks(school.table, given[1]))
    assert json.loads(record["read_options"]) == {
        **{"part": "a", "min_confidence": 0, "variable": "b", "types": "c,d", "scale": 2},
        **{"resample": 3, "frame_range": [4, None]},
    }
    assert CliRunner().invoke(app, "--frame-range four").exit_code == 2
