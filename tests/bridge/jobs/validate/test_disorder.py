import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from bridge import Scenario, validate
from bridge.cli import app
from bridge.jobs.validate.prediction import predict
from bridge.jobs.validate.validation import carry_out

TINY = Scenario().updated(
    {
        "window": {"x": (-0.3, 0.9), "y": (-0.8, 0.8)},
        "agents.resolution": 2.5,
        "validation": {"replicas": 4, "averaging_time": 0},
    }
)


def test_a_faint_jitter_averages_to_the_lattices_wake_behind_a_moving_obstacle():
    moving = TINY.updated({"obstacle.velocity": (0, -8), "agents.dt": 0.002})
    lattice = validate(moving)
    result = validate(moving.updated({"agents.jitter": 0.01, "validation.averaging_time": 0.02}))
    assert (lattice.sampling, lattice.standard_error) == (None, 0)
    assert result.sampling.twins_subtracted
    assert result.sampling.ensemble.readings > 3
    gap = result.fields["agents"] - lattice.fields["agents"]
    # The average's box may be 1% from the steady wake, and the jitter adds a little.
    assert np.linalg.norm(gap) < 0.02 * np.linalg.norm(lattice.fields["agents"])


@pytest.mark.slow
def test_twins_cut_the_noise_and_a_seed_fixes_the_result():
    scenario = TINY.updated({"agents.start": "relaxed", "agents.noise": 1})
    with_twins, again = validate(scenario), validate(scenario)
    without = validate(scenario.updated({"validation.twins": "never"}))
    assert with_twins.error == again.error
    ratio = with_twins.standard_error / without.standard_error
    assert ratio == pytest.approx(with_twins.sampling.twin_scatter)
    assert ratio < 0.1
    assert (without.verdict, without.sampling.twin_scatter) == ("inconclusive", None)


def test_a_hot_flock_is_inconclusive_in_every_output(tmp_path):
    hot = {"agents.start": "random", "agents.noise": 2000, "agents.duration": 0.15}
    (tmp_path / "hot.toml").write_text(TINY.updated(hot).to_toml(), encoding="utf-8")
    ran = CliRunner().invoke(app, ["validate", str(tmp_path / "hot.toml"), "--out", str(tmp_path)])
    assert (ran.exit_code, ran.stdout[:13]) == (1, "Inconclusive:")
    for warning in ("drifted apart", "heading wandered", "of the speed", "100%"):
        assert warning in ran.stderr
    metrics = json.loads((tmp_path / "metrics.json").read_text(encoding="utf-8"))
    assert (metrics["verdict"], metrics["passed"]) == ("inconclusive", False)
    assert metrics["wedge"]["agents"]["angles"] == [None, None]
    assert "<strong>Inconclusive" in (tmp_path / "report.html").read_text(encoding="utf-8")
    fields = xr.load_dataset(tmp_path / "fields.nc")
    noise = np.linalg.norm(fields["agents_standard_error"]) / np.linalg.norm(fields["continuum"])
    assert metrics["standard_error"] == pytest.approx(noise)


def test_a_theory_that_is_plainly_wrong_fails_through_the_noise():
    theory = predict(TINY.updated({"agents.noise": 1, "validation.tolerance": 0.3}))
    assert carry_out(theory).verdict == "passed"
    assert carry_out(replace(theory, wake=2 * theory.wake)).verdict == "failed"


@pytest.mark.slow
def test_the_standard_errors_are_the_scatter_between_seeds():
    changes = {"agents.start": "random", "agents.noise": 10, "window.x": (-0.3, 1.2)}
    theory = predict(TINY.updated(changes))
    (plan,) = theory.plans
    seeded = (plan.scenario.updated({"agents.seed": seed}) for seed in range(20))
    results = [carry_out(replace(theory, plans=[replace(plan, scenario=each)])) for each in seeded]

    def rms(values):
        return np.sqrt(np.mean(np.square(values)))

    fields = np.array([result.fields["agents"] for result in results])
    scatter = rms(fields.std(axis=0, ddof=1)) / rms(results[0].fields["continuum"].values)
    assert rms([result.standard_error for result in results]) == pytest.approx(scatter, rel=0.1)
    # Twenty seeds fix the scatter of one number to 16%, and the jackknife errs on the high side.
    spreads = [result.sampling.uncertainty.error_spread for result in results]
    assert 0.65 < rms(spreads) / np.std([result.error for result in results], ddof=1) < 1.8
    angles = np.abs([result.wedge.agents.angles for result in results])
    assert 0.65 < rms([result.wedge.angle_errors for result in results]) / angles.std(ddof=1) < 1.5
