import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from typer.testing import CliRunner

from bridge import Scenario, compare_tracks, validate
from bridge.cli import app
from bridge.jobs.compare.fit import fit_wake
from bridge.jobs.field_grid import FieldGrid
from tests.bridge.jobs.compare.made_tracks import SMALL, STRONG, contrast, lattice, scattered, table

DAMPING = 4 * np.pi * 0.5 / 0.5**2


def simulated(scenario, folder):
    (folder / "case.toml").write_text(scenario.to_toml())
    command = ["simulate", str(folder / "case.toml"), "--out", str(folder / "run")]
    assert CliRunner().invoke(app, command).exit_code == 0
    return folder / "run" / "trajectory.gsd"


@pytest.mark.parametrize("kind", ["lattice", "random"])
def test_there_is_no_fit_without_a_wake(kind):
    frames = [lattice(wake=False)] if kind == "lattice" else scattered(1, 20_000, wake=False)
    result = compare_tracks(table(frames), SMALL, fit=True)
    assert not result.passed
    assert not result.fit.found
    assert all(each.value is None for each in result.fit.estimates.values())


def test_a_noisy_wake_gives_its_sound_speed_but_not_its_damping():
    fit = compare_tracks(table(scattered(2, 60_000)), STRONG, fit=True).fit
    assert fit.sound_speed.value == pytest.approx(15, abs=3 * fit.sound_speed.standard_error)
    assert fit.damping.value is None
    assert "does not determine the damping" in fit.summary


@pytest.mark.slow
def test_standard_errors_match_the_scatter():
    cell, bandwidth = 0.025, 0.05
    x, y = np.arange(-0.5, 1.1, cell), np.arange(-0.8, 0.8, cell)
    expected, inner = 400 * (1 + contrast(STRONG, x, y)), slice(8, -8, 2)
    grid = FieldGrid(axes={"x": x[inner], "y": y[inner]}, bandwidth=bandwidth)
    counts = np.random.default_rng(0).poisson(expected, (12, *expected.shape)).astype(float)
    fields = gaussian_filter(counts, bandwidth / cell, axes=(1, 2))[:, inner, inner]
    fits = [fit_wake(field, grid, STRONG, near=STRONG) for field in fields]
    for name, truth in {"sound_speed": 15, "damping": DAMPING, "strength": 200}.items():
        found = [fit.estimates[name] for fit in fits]
        scores = [(each.value - truth) / each.standard_error for each in found]
        # The rms of twelve normal scores is in this range 99 times in 100.
        assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.54


@pytest.mark.slow
def test_a_simulated_run_gives_the_validations_error_and_its_own_parameters(tmp_path):
    scenario = Scenario().updated({"agents.resolution": 8})
    tracks = simulated(scenario.updated({"output.frame_interval": 0.02}), tmp_path)
    # The mean density is measured here, and the positions have single precision.
    assert compare_tracks(tracks, scenario).error == pytest.approx(
        validate(scenario).error, rel=0.02
    )
    for off in (0.7, 1.3):
        guess = {
            "flock.sound_speed": 15 * off,
            "flock.alignment": 0.5 * off,
            "obstacle.strength": off,
        }
        fit = compare_tracks(tracks, scenario.updated(guess), fit=True).fit
        assert fit.sound_speed.value == pytest.approx(15, rel=0.01)
        assert abs(fit.sound_speed.value - 15) < 3 * fit.sound_speed.standard_error
        assert fit.damping.value == pytest.approx(DAMPING, rel=0.1)
        assert fit.strength.value == pytest.approx(1, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("jitter", [0, 0.1])
def test_there_is_no_fit_to_a_flock_without_an_obstacle(tmp_path, jitter):
    agents = {"resolution": 5, "box": (2, 2), "duration": 0.1, "jitter": jitter}
    tracks = simulated(SMALL.updated({"obstacle.strength": 0, "agents": agents}), tmp_path)
    assert not compare_tracks(tracks, SMALL, fit=True).fit.found
