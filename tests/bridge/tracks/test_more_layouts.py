"""TrackMate's XML, and the less usual ways in which other formats are laid out."""

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io


def trackmate(school, shown="012"):
    spots = "".join(
        f'<Spot ID="{n + 7}" FRAME="{frame}" POSITION_T="{frame / 2}" POSITION_X="{x}" '
        f'POSITION_Y="{y}" POSITION_Z="0.0"/>\n'
        for n, frame, _, x, y in [*school.table.itertuples(), (99, 0, 0, 5, 5)]
    )
    edge = '<Edge SPOT_SOURCE_ID="{}" SPOT_TARGET_ID="{}"/>'.format
    tracks = "".join(
        f'<Track TRACK_ID="{who}">{"".join(edge(n + 3, n) for n in range(who + 7, 19, 3))}</Track>'
        for who in range(3)
    )
    chosen = "".join(f'<TrackID TRACK_ID="{who}"/>' for who in shown)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<TrackMate version="7">'
        f'<Model spatialunits="µm" timeunits="sec"><AllSpots>{spots}</AllSpots><AllTracks>{tracks}'
        f"</AllTracks><FilteredTracks>{chosen}</FilteredTracks></Model></TrackMate>"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_trackmates_own_file_gives_the_tracks_that_pass_its_filters(school, tmp_path, encoding):
    (path := tmp_path / "cells").write_text(trackmate(school), encoding)
    table = school.check(path)
    assert (table.attrs["unit"], table.attrs["time_unit"], table["time"].max()) == ("µm", "s", 2)
    path.write_text(trackmate(school, shown="02"), encoding)
    school.check(path, school.points[:, [0, 2]])


def test_trackmates_simple_tracks(school, tmp_path):
    particles = "</particle><particle>".join(
        "".join(f'<detection t="{t}" x="{x}" y="{y}" z="0"/>' for t, (x, y) in enumerate(track))
        for track in school.points.swapaxes(0, 1)
    )
    root = 'Tracks spaceUnits="pixel" frameInterval="3" timeUnits="min"'
    (path := tmp_path / "t.xml").write_text(f"<{root}><particle>{particles}</particle></Tracks>")
    assert school.check(path)["time"].max() == 12


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<TrackMate ", '<!DOCTYPE TrackMate [<!ENTITY a "1">]><TrackMate ', "never expanded"),
        ("</TrackMate>", "", "damaged"),
        ('FRAME="2"', 'FRAME="two"', "two"),
        ("TrackMate", "Other", "not TrackMate's"),
    ],
)
def test_xml_with_entities_or_damage_is_refused(school, tmp_path, old, new, message):
    (path := tmp_path / "t.xml").write_text(trackmate(school).replace(old, new))
    with pytest.raises(ValueError, match=message):
        school.read(path)


@pytest.mark.parametrize("ending", ["", "-PID1"])
def test_vaderes_footsteps_are_read_where_they_start(school, tmp_path, ending):
    frame, who, x, y = school.table.to_numpy().T
    steps = {"endTime": frame + 0.4, "startX": x, "startY": y, "endX": x + 2, "endY": y}
    table = {"pedestrianId": who, "simTime": 0.4 * frame} | {k + ending: steps[k] for k in steps}
    pd.DataFrame(table).to_csv(path := tmp_path / "postvis.traj", sep=" ", index=False)
    school.check(path)


def test_a_nested_header_needs_no_names_for_its_levels(school, tmp_path):
    columns = pd.MultiIndex.from_product([["net"], school.names, ["head", "tail"], ["x", "y"]])
    values = (school.points[:, :, None] + [[1, 0], [-1, 0]]).reshape(5, -1)
    pd.DataFrame(values, range(10, 15), columns).to_csv(path := tmp_path / "poses.csv")
    table = school.check(path)
    assert (set(table["id"]), table["frame"].min()) == (set(school.names), 10)
    path.write_text(path.read_text().replace("\n", "\n,,\n"))
    school.check(path)


@pytest.mark.parametrize("box", ["5,5,20,40", "-1,-1,-1,-1"])
def test_mot_rows_are_read_at_their_world_coordinates(school, tmp_path, box):
    rows = (f"{f + 1},{who},{box},1,{x},{y},0\n" for _, f, who, x, y in school.table.itertuples())
    (path := tmp_path / "gt.txt").write_text("".join(rows))
    school.check(path)
    path.write_text(path.read_text().replace(",", ";").replace(".", ","))
    school.check(path)


@pytest.mark.parametrize("name", ["point_scores", "instance_scores"])
def test_a_score_for_each_individual_holds_for_all_its_parts(school, tmp_path, name):
    scores, expected = np.ones((3, 5)), school.points.copy()
    scores[1, 2], expected[2, 1] = 0.01, np.nan
    with h5py.File(path := tmp_path / "poses.h5", "w") as file:
        file["tracks"] = school.points.transpose(1, 2, 0)[:, :, None].repeat(4, 2)
        file.update({"point_scores": np.full((3, 4, 5), np.nan), name: scores})
        file["node_names"] = [*"abcd"]
    school.check(path, expected)


@pytest.mark.parametrize("keys", [["id"], ["frame"], ["frame", "id"]])
def test_partitioned_parquet(school, tmp_path, keys):
    school.table.to_parquet(tmp_path, partition_cols=keys)
    (tmp_path / "_SUCCESS").touch()
    assert school.check(tmp_path).attrs["notes"] == []


def test_subfolders_are_read_beside_notes_and_advised_beside_anything_else(school, tmp_path):
    for who, rows in school.table.groupby("id"):
        (tmp_path / f"part{who // 2}").mkdir(exist_ok=True)
        rows.drop(columns="id").to_csv(tmp_path / f"part{who // 2}" / f"fish{who}.csv")
    (tmp_path / "README.txt").write_text("The fish are below.")
    school.check(tmp_path)
    (tmp_path / "run.log").write_text("Done.")
    with pytest.raises(ValueError, match="subfolders are read as") as refusal:
        school.read(tmp_path)
    school.check(str(refusal.value).split("'")[-2])


def test_a_sparse_matrix_does_not_hide_the_tracks_beside_it(school, tmp_path):
    with h5py.File(path := tmp_path / "run.mat", "w", userblock_size=512) as file:
        file["pos"] = school.points.T
        for name in "links", "results/links":
            sparse = file.create_group(name)
            sparse.attrs.update(MATLAB_class=b"double", MATLAB_sparse=3)
            sparse.update(data=[1.0], ir=[0], jc=[0, 1, 1])
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    school.check(path)


@pytest.mark.parametrize("columns", ["other,x,y,vx,vy", {"x": 2, "y": 3, "vx": 4, "vy": 5}])
def test_the_values_of_each_point_can_be_named(school, tmp_path, columns):
    values = np.concatenate([np.ones((5, 3, 1)), school.points, np.full((5, 3, 2), 7)], -1)
    scipy.io.savemat(path := tmp_path / "birds.mat", {"birds": values.transpose(1, 2, 0)})
    assert set(school.check(values, columns=columns)["vy"]) == {7}
    assert set(school.check(path, columns=columns, axes="id,xy,frame")["vx"]) == {7}


def test_columns_with_no_header_are_picked_by_number(school, tmp_path):
    values, columns = (
        school.table[["y", "frame", "y", "id", "x"]].to_numpy(),
        "frame=2,id=4,x=5,y=3",
    )
    np.savetxt(tmp_path / "t.txt", values)
    np.savez(tmp_path / "t.npz", rows=values, corners=np.eye(2))
    for tracks in values, tmp_path / "t.txt", tmp_path / "t.npz":
        school.check(tracks, columns=columns)


def test_a_matrix_with_its_own_frames_is_a_table_whatever_axes_are_given(school):
    school.check(school.table.to_numpy(), columns="frame,id,x,y", axes="frame,xy")


def test_one_track_may_have_a_repeated_row(school):
    table = school.table.query("id == 0").drop(columns="id").iloc[[0, 1, 2, 2, 3, 4]]
    school.check(table, school.points[:, :1], duplicates="first")
    with pytest.raises(ValueError, match="hold the individual"):
        school.read(school.table.drop(columns="id"), duplicates="first")


def test_a_long_list_of_variables_starts_with_the_possible_tracks(school, tmp_path):
    arrays = {f"setting_{n}": np.ones(3) for n in range(300)}
    np.savez(tmp_path / "t.npz", **arrays, **{f"trial_{n}": school.points for n in range(30)})
    with pytest.raises(ValueError, match=r"holds trial_0 .* trial_29 "):
        school.read(tmp_path / "t.npz")


def test_trex_drops_missing_rows_in_csv_too_and_knows_when_it_has_no_scale(school, tmp_path):
    x, y = school.points[:, 0].T
    arrays = {"frame": range(5), "X#wcentroid": x, "Y#wcentroid": y, "missing": [0, 0, 1, 0, 0]}
    pd.DataFrame(arrays).to_csv(tmp_path / "fish.csv")
    assert school.read(tmp_path / "fish.csv")["frame"].tolist() == [0, 1, 3, 4]
    for scale, unit in (1, "px"), (0.02, "cm"):
        np.savez(tmp_path / "fish.npz", cm_per_pixel=[scale], **arrays)
        assert school.read(tmp_path / "fish.npz").attrs["unit"] == unit


def test_momenta_and_a_flows_components_are_not_ignored_in_silence(school, tmp_path):
    head = "1\nProperties=species:S:1:pos:R:3:momenta:R:3"
    (path := tmp_path / "atoms.xyz").write_text(f"{head}:masses:R:1\nHe 1 2 0 8 -2 0 4\n")
    assert school.read(path)[["vx", "vy"]].to_numpy().tolist() == [[2, -0.5]]
    path.write_text(f"{head}\nHe 1 2 0 8 -2 0\n")
    assert "momenta were left out" in school.notes(path)
    flow = school.table.assign(u=2, v=-1)
    assert "--columns vx=u,vy=v" in school.notes(flow)
    assert school.notes(flow, columns="vx=u,vy=v") == ""
