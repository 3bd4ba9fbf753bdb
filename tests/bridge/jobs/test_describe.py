import io
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import boids
import bridge
from bridge.aliases import stage_of
from bridge.cli import app
from bridge.fields.group import Group, measure_group
from bridge.jobs.describe import description, sampling
from bridge.jobs.describe.description import run_description
from bridge.jobs.describe.suitability import judge
from bridge.report import description_outputs as outputs
from bridge.tracks.options import ReadOptions

SAMPLE = Path(__file__).parents[1] / "samples" / "group-2.csv"
TRIO = (
    "frame,id,x (cm),y (cm)\n0,a,0,0\n1,a,1,0\n2,a,2,0\n3,a,3,0\n"
    "0,b,0,4\n1,b,1,4\n3,b,3,4\n2,c,2,1\n3,c,3,1\n"
)


def described(tracks, **reading):
    return run_description(tracks, ReadOptions(**reading), stage_of(None))


def moving(points, velocities):
    return points + np.arange(3)[:, None, None] * np.broadcast_to(velocities, points.shape)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(text, *options, name="tracks.csv"):
        Path(name).write_text(text)
        arguments = ["describe", name, "--out", "out", *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return command


def test_the_command_writes_the_stored_sample_and_keeps_text_as_text(run):
    result = run(TRIO, "--frame-rate", "2", "--unit", "<i>$\\bad$", name="<b>.csv")
    assert result.exit_code == 0
    assert "not large enough" in result.stdout
    table, sample = pd.read_csv("out/group.csv"), pd.read_csv(SAMPLE)
    pd.testing.assert_frame_equal(*(t.drop(columns="product_version") for t in (table, sample)))
    assert set(sample["format_version"]) == {2}
    first = pd.read_csv(SAMPLE.with_name("group-1.csv")).drop(
        columns=["product_version", "format_version"]
    )
    pd.testing.assert_frame_equal(table[first.columns], first)
    assert table["nearest_neighbour"].tolist() == pytest.approx([4, 4, 1, 5 / 3])
    assert table["speed"].tolist() == [2, 2, 2, 2]
    page = Path("out/report.html").read_text()
    assert "&lt;b&gt;.csv" in page
    assert "<i>" not in page
    assert "1 gap," in page
    assert "enough for the theory" not in page.partition("Does the theory apply?")[0]
    assert "10% of the positions" in page


def test_bad_input_is_refused_and_nothing_is_written(run):
    result = run("1,2,3,4\n")
    assert result.exit_code == 2
    assert "--columns" in result.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("box", [None, (9, 9), (9, 9, 9)])
@pytest.mark.usefixtures("either_driver")
def test_the_table_agrees_with_what_the_simulator_observes(box):
    points, velocities = np.random.default_rng(0).uniform(0, 9, (2, 50, len(box or "xy")))
    observed = boids.observe(boids.Simulation(points, velocities - 3, dt=1, box=box))
    axes = "xyz"[: points.shape[1]]
    rows = pd.DataFrame(np.c_[points, velocities - 3], columns=[*axes, *(f"v{a}" for a in axes)])
    table = bridge.describe_tracks(rows.assign(frame=7, id=range(50)), reading={"box": box})
    assert list(table) == ["frame", "count", *observed.columns[2:], "signed_rotation"]
    assert table.iloc[0, :-1].tolist() == pytest.approx([7, 50, *observed.iloc[0, 2:]])


def test_a_mill_that_turns_about_changes_its_sense_and_not_its_size():
    turned = 0.01 * np.abs(np.arange(21) - 10)[:, None] + np.arange(12) * np.pi / 6
    table = bridge.describe_tracks(np.stack([np.cos(turned), np.sin(turned)], -1)).drop(10)
    assert table["signed_rotation"].tolist() == pytest.approx([-1] * 10 + [1] * 10)
    assert table["rotation"].tolist() == pytest.approx([1] * 20)


def test_gaps_are_counted_and_end_the_paths():
    tracks = np.arange(10.0)[:, None, None] + np.arange(6).reshape(3, 2)
    tracks[2:5, 0] = tracks[7, 0] = tracks[:4, 1] = tracks[8:, 2] = np.nan
    with pytest.warns(UserWarning, match="Dropped"):
        assert bridge.describe_tracks(tracks)["count"].sum() == 20
    found = described(tracks)
    assert found.presence.gaps.to_numpy().tolist() == [[0, 2, 4], [0, 7, 7]]
    assert found.presence.missing == 4 / 24
    assert sorted(map(len, found.paths)) == [2, 2, 2, 6, 8]


def test_a_path_ends_at_the_edge_of_a_box():
    found = described(np.arange(8.0)[:, None, None] * [[1, 0]] + 0.5, box=(5, 5))
    assert [path[:, 0].tolist() for path in found.paths] == [
        [0.5, 1.5, 2.5, 3.5, 4.5],
        [0.5, 1.5, 2.5],
    ]


def test_only_a_sample_of_a_long_recording_is_held(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_FRAMES", 8)
    alive, group_of = [], description.group_of

    def watched(frame, notes):
        alive.append(weakref.ref(group := group_of(frame, notes)))
        assert sum(each() is not None for each in alive) <= 10
        return group

    monkeypatch.setattr(description, "group_of", watched)
    found = described(
        np.random.default_rng(0).normal(size=(50, 4, 2)).cumsum(axis=0) / 9 + range(2)
    )
    assert (len(found.table), found.sample.numbers) == (50, list(range(0, 50, 8)))


def flock(count, dimensions, contrast=0.0):
    """In a unit box, with two bands along x."""
    points = np.random.default_rng(4).uniform(size=(2 * count, dimensions))
    odds = (1 + contrast * np.cos(4 * np.pi * points[:, 0])) / 2
    return points[np.random.default_rng(5).uniform(size=2 * count) < odds]


def judged(points, velocities, periodic=True):
    group = Group.of(points, velocities + 0 * points, periods=periodic)
    return judge([group], len(group), measure_group(group)["polarisation"])


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(
    ("count", "dimensions", "large"), [(200, 2, False), (2500, 2, True), (2500, 3, False)]
)
def test_a_uniform_flock_suits_the_theory_if_it_is_large(periodic, count, dimensions, large):
    found = judged(flock(count, dimensions), np.ones(dimensions), periodic)
    assert [each.met for each in found.conditions] == [large, True, large or None]
    assert ("not large enough" in found.summary) is not large


@pytest.mark.parametrize(("count", "dimensions"), [(4000, 2), (40_000, 3)])
@pytest.mark.parametrize(("contrast", "uniform"), [(0.3, True), (0.8, False)])
def test_bands_are_measured_by_their_rms_contrast(count, dimensions, contrast, uniform):
    found = judged(flock(count, dimensions, contrast), np.eye(dimensions)[0])
    # Three standard deviations of the shot noise.
    assert found.uniform.value == pytest.approx(contrast / np.sqrt(2), abs=3 / np.sqrt(count))
    assert found.met is uniform


def test_the_bands_are_those_that_stop_the_measurement_of_waves():
    tracks = moving(flock(4000, 2, 0.8), (1e-4, 0))
    banding = described(tracks, box=(1, 1)).suitability.uniform.value
    assert f"by {banding:.0%}," in bridge.measure_waves(tracks, reading={"box": (1, 1)}).summary


def test_a_clumped_swarm_is_neither_ordered_nor_uniform():
    points = flock(4000, 2, 0.8)[:, ::-1]
    found = judged(points, np.random.default_rng(0).normal(size=points.shape))
    assert found.summary == "This group is not ordered or uniform enough for the theory."
    unknown = replace(found.ordered, met=None)
    assert "do not tell" in replace(found, ordered=unknown, uniform=found.large).summary


TILTED = (
    "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS xy xz yz pp pp pp\n"
    "0 5 1\n0 4 0\n0 4 0\nITEM: ATOMS id x y z\n1 1 1 1\n2 2 2 2\n"
)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("tracks", "reading", "words"),
    [
        ("frame,x,y\n0,1,1\n", {}, "No velocity is known"),
        ("frame,x,y\n0,1,1\n1,2,1\n2,3,1\n9,3,1\n", {}, "missing in 1 place"),
        ("frame,x,y\n0,1,1\n0,2,2\n1,3,1\n", {"columns": "id=none"}, "no ids"),
        (np.ones((30, 9, 2)), {}, "Every frame has 9"),
        (moving(np.arange(40.0)[:, None] * (1, 0), (1, 0)), {}, "not large enough"),
        (moving(np.r_[flock(60, 3), [[1e9] * 3]], 0.01), {}, "3-D and open"),
        (TILTED, {}, "tilted"),
    ],
    ids=["point", "loner", "unlinked", "heap", "line", "outlier", "tilted"],
)
def test_odd_tracks_get_a_report_without_a_warning_or_a_nan(tmp_path, tracks, reading, words):
    if isinstance(tracks, str):
        (tmp_path / "tracks").write_text(tracks)
        tracks = tmp_path / "tracks"
    page = outputs.description_page(described(tracks, **reading))
    text = "".join(line for line in io.StringIO(page) if "base64" not in line)
    assert words in text
    assert "nan" not in text.lower()
