import itertools
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from typer.testing import CliRunner

from bridge.cli import app
from bridge.jobs import coarse_grain
from bridge.jobs.field_grid import choose_grid
from bridge.jobs.track_fields import average_fields
from bridge.report import track_figures
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import open_tracks
from bridge.tracks.summary import summarise_tracks

SAMPLES = Path(__file__).parents[1] / "samples"
PAIR = "frame,id,x (cm),y (cm)\n0,a,0,0\n1,a,1,0\n2,a,2,0\n1,b,1,1\n2,b,1,3\n2,lone,2,1\n"
PAIR_OPTIONS = ["--bandwidth", 0.5, "--spacing", 1, "--window", "-1,8,-1,4", "--frame-rate", 2]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(tracks, *options, draw=False):
        if isinstance(tracks, str):
            (path := Path("tracks.csv")).write_text(tracks)
        else:
            np.save(path := Path("tracks.npy"), tracks)
        arguments = ["coarse-grain", path, "--out", "out", *options]
        with monkeypatch.context() as patch:
            if not draw:  # drawing takes most of the time
                for name in ("density", "velocity", "speed"):
                    patch.setattr(track_figures, f"{name}_figure", lambda *_: Figure((0.1, 0.1)))
            return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)

    return command


def fields():
    return xr.load_dataset("out/fields.nc")


def kernels(found, points):
    """Each point's Gaussian on the grid, summed directly."""
    nodes = np.stack(np.meshgrid(*(found[a] for a in found.component.values), indexing="ij"), -1)
    squares = ((nodes[..., None, :] - points) ** 2).sum(-1) / found.bandwidth**2
    return np.exp(-squares / 2) / (2 * np.pi * found.bandwidth**2) ** (nodes.shape[-1] / 2)


def test_the_average_is_the_direct_sum_and_velocity_is_weighted_by_density(run):
    result = run(PAIR, *PAIR_OPTIONS, draw=True)
    assert "6 positions in 3 frames" in result.stdout
    assert "100%" in result.stderr
    assert {path.name for path in Path("out").glob("[!.]*")} == {
        coarse_grain.FIELDS,
        *track_figures.PICTURES,
    }
    found = fields()
    each = kernels(found, np.array([[0, 0], [1, 0], [2, 0], [1, 1], [1, 3], [2, 1]]))
    np.testing.assert_allclose(found.density, each.sum(-1) / 3, atol=1e-8)  # the sums' accuracy
    known = each[..., :5]  # the lone position has no velocity, and must not count as still
    expected = known @ np.array([[2, 0]] * 3 + [[0, 4]] * 2) / known.sum(-1, keepdims=True)
    np.testing.assert_allclose(found.velocity[:4], expected[:4], atol=1e-4)  # 1e-8 over density
    assert found.velocity[-3:].isnull().all()
    speed = known @ np.array([2, 2, 2, 4, 4]) / known.sum(-1)
    np.testing.assert_allclose(found.speed[:4], speed[:4], atol=1e-4)
    assert found.speed[-3:].isnull().all()


def test_opposing_streams_cancel_in_the_velocity_and_not_in_the_speed(run):
    there = np.arange(5.0)[:, None] * (3, 4)
    run(np.stack([there, there[::-1]], axis=1), "--bandwidth", 2)
    assert abs(fields().velocity).max() < 1e-6  # the sums' accuracy, in the kernels' tails
    assert (fields().speed.min(), fields().speed.max()) == pytest.approx((5, 5))


@pytest.mark.parametrize("version", [1, 2])
def test_single_frames_add_up_to_the_average_and_match_the_stored_sample(run, version):
    run(PAIR, *PAIR_OPTIONS)
    mean = fields()
    run(PAIR, *PAIR_OPTIONS, "--per-frame")
    found, sample = fields(), xr.load_dataset(SAMPLES / f"track-fields-{version}.nc")
    assert (list(found.frame), list(found.time)) == ([0, 1, 2], [0, 0.5, 1])
    np.testing.assert_allclose(found.density.mean("frame"), mean.density, atol=1e-7)  # float32
    assert found.velocity.sel(frame=2, x=0.5, y=3.5).values == pytest.approx([0, 4], abs=1e-6)
    xr.testing.assert_allclose(
        found.drop_vars(["speed"] if version == 1 else []), sample, atol=1e-6
    )
    assert (sample.format_version, found.format_version) == (version, 2)
    assert set(sample.attrs) <= set(found.attrs)
    assert (found.length_unit, found.velocity_unit) == ("cm", "cm per s")


def test_a_box_with_an_origin_is_periodic_only_where_it_says(run):
    run(
        "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp ff pp\n-2 4\n0 3\n-1 1\n"
        "ITEM: ATOMS id xu yu\n1 15.9 0.1\n2 0 2.9\n",
        *("--bandwidth", 0.5, "--spacing", 0.5),
    )
    found = fields()
    assert (found.x[0], found.x[-1]) == (-1.75, 3.75)
    images = [[x + 6 * n, y] for (x, y), n in itertools.product([(3.9, 0.1), (0, 2.9)], (-1, 0, 1))]
    np.testing.assert_allclose(found.density, kernels(found, np.array(images)).sum(-1), atol=1e-8)
    assert found.velocity.isnull().all()


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.mostly_slow
def test_a_far_outlier_leaves_the_default_grid_alone(run, dimensions):
    flock = np.random.default_rng(0).uniform(0, 1, (1, 30, dimensions)) + np.array(
        [[[0]], [[0.01]]]
    )
    flock[:, 0] = 1e9
    result = run(flock, draw=dimensions == 3)
    assert "outside the grid (--window sets it): 2" in result.stderr
    found = fields()
    assert -0.3 < found.x[0] < 0 < 1 < found.x[-1] < 1.3
    # All but the kernels' tails beyond four bandwidths.
    assert found.density.integrate(list(found.density.dims)) == pytest.approx(29, rel=1e-4)
    assert np.nanmax(np.abs(found.velocity - 0.01)) < 1e-9


@pytest.mark.parametrize(
    ("tracks", "options", "message"),
    [
        ("1,2,3,4\n", [], "--columns"),
        (PAIR, ["--bandwidth", "nan"], "--bandwidth must be positive"),
        (PAIR, ["--bandwidth", 1e-4], "limit is 4,194,304"),
        (PAIR, ["--bandwidth", 1e300], "out of scale"),
        (PAIR, ["--window", "0,1"], "--window needs 4"),
        (PAIR, ["--box", "3x3"], "--box must be numbers"),
        (PAIR, ["--duplicates", "last"], "duplicates must be"),
        (PAIR, ["--out", "tracks.csv"], "not a folder"),
        ("frame,x,y\n0,1,1\n", [], "give --bandwidth"),
        (np.ones((400, 1, 2)), ["--per-frame", "--bandwidth", 1, "--spacing", 0.004], "16 GiB"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(run, tracks, options, message):
    result = run(tracks, *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not Path("out").exists()


def test_a_frame_is_let_go_once_its_fields_are_written(tmp_path):
    path = tmp_path / "long.dump"
    head = (
        "ITEM: NUMBER OF ATOMS\n1\nITEM: BOX BOUNDS pp pp pp\n0 1\n0 1\n0 1\nITEM: ATOMS id x y\n"
    )
    path.write_text("".join(f"ITEM: TIMESTEP\n{n}\n{head}1 0.5 0.5\n" for n in range(20)))
    source, alive, most = open_tracks(path, ReadOptions()), [], []

    def watched():
        for frame in source.frames():
            alive.append(weakref.ref(frame.positions))
            most.append(sum(positions() is not None for positions in alive))
            yield frame

    grid = choose_grid(summarise_tracks(source), bandwidth=0.3, spacing=0.25)
    writer = coarse_grain.FrameWriter(tmp_path / "fields.nc", {})
    average_fields(replace(source, frames=watched), grid, writer.append)
    assert xr.load_dataset(tmp_path / "fields.nc").sizes["frame"] == 20
    assert max(most) <= 4  # three for velocities, and the one being read


def test_an_interrupted_run_leaves_the_earlier_result(run, monkeypatch):
    run(PAIR)
    before = {path: path.read_bytes() for path in Path("out").iterdir()}

    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(track_figures, "figure_style", interrupt)
    assert run(PAIR, "--per-frame").exit_code == 130
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
