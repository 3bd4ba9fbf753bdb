"""Sweeps of simulations. The quick ones run their cases in this process."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import boids
from bridge import Scenario, launch, plan_simulation, run_sweep
from bridge.cli import app
from bridge.jobs.sweep.averages import simulate_case
from bridge.jobs.sweep.combinations import swept_values
from bridge.jobs.sweep.outcome import RUN_NUMBERS, recall
from bridge.jobs.sweep.sweep_folder import over_replicas
from bridge.report import sweep_figures
from bridge.report.sweep_outputs import _finding
from bridge.workers.serving import Turn, answer
from tests.bridge.jobs.simulate.runs import HUNT
from tests.bridge.jobs.sweep.test_processes import dask_cluster

SAMPLES = Path(__file__).parents[2] / "samples"
DRAW = sweep_figures.draw_observables
VICSEK = Scenario().updated(
    {
        "flock": {"density": 2, "speed": 0.5},
        "rule": {"kind": "vicsek", "noise": 0.3},
        "agents": {"box": (8, 8), "duration": 20},
        "sweep": {"rule.noise": [0.1, 0.9]},
    }
)


@pytest.fixture
def computed(tmp_path, monkeypatch):
    names = []

    def run_locally(program, tasks, workers):
        assert program == f"{simulate_case.__module__}:{simulate_case.__name__}"
        for name, task in tasks.items():
            names.append(name)
            yield name, answer(simulate_case, task, Turn(lambda _: None, lambda: None))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bridge.workers.batch.run_locally", run_locally)
    monkeypatch.setattr(sweep_figures, "draw_observables", lambda *_: ())
    return names


def sweep(scenario, *options):
    Path("case.toml").write_text(scenario.to_toml())
    return CliRunner().invoke(app, ["sweep", "case.toml", "--out", "out", *options])


@pytest.mark.parametrize(("transient", "first"), [(None, 10), (0, 0), (14.5, 15)])
def test_a_row_is_the_mean_of_its_run_after_the_transient(computed, transient, first):
    assert sweep(VICSEK.updated({"output.transient": transient})).exit_code == 0
    row = pd.read_csv("out/results.csv").iloc[1]
    history = boids.observe(launch(plan_simulation(VICSEK.updated({"rule.noise": 0.9}))), 20)
    for name in history.columns[2:]:
        assert row[name] == pytest.approx(history[name][first:].mean(), rel=1e-12)
    assert (row["transient"], row["agents"], row["speed_standard_error"]) == (first, 128, 0)
    assert "independent readings" in row["warnings"]
    assert set(pd.read_csv(SAMPLES / "simulation-results-1.csv")) <= set(row.index)


def test_cases_are_kept_until_their_start_file_changes(computed):
    scenario = VICSEK.updated({"agents.start": str(Path("start.npy").absolute())})
    np.save("start.npy", [[0.0, 0.0]])
    first = run_sweep(scenario, "out")
    assert first["nearest_neighbour"].isna().all()
    assert run_sweep(scenario, "out").equals(first)
    assert len(computed) == 2
    np.save("start.npy", [[0.0, 0.0], [0.5, 0.0]])
    assert list(run_sweep(scenario, "out")["agents"]) == [2, 2]


@pytest.mark.usefixtures("either_driver")
def test_a_case_that_cannot_run_leaves_the_others(computed):
    ball = {"kind": "ball", "centre": (0, 0), "radius": 1}
    result = sweep(VICSEK.updated({"walls": [ball], "sweep": {"walls.1.radius": [9, 1]}}))
    assert (result.exit_code, "the walls leave" in result.stderr) == (1, True)
    assert list(pd.read_csv("out/results.csv")["verdict"]) == ["not computed", "computed"]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"walls": [{"kind": "inlet"}]}, ["--job", "validate"], "cannot honour walls"),
        ({}, ["--job", "simulat"], "job must be 'validate' or 'simulate'"),
        ({"agents.duration": None}, [], "needs agents.duration"),
        ({"output.transient": 20}, [], "leaves nothing"),
        ({"agents.start": "missing.npy"}, [], "missing.npy"),
        ({"sweep": {"flock.sound_speed": [1, 2]}}, [], "no use for flock.sound_speed"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(computed, changes, options, message):
    result = sweep(VICSEK.updated(changes), *options)
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, message in line) == (2, True)
    assert not Path("out").exists()


def test_a_case_of_the_first_format_still_reads():
    outcome = recall(SAMPLES / "simulation-case-1.json", RUN_NUMBERS)
    row = pd.read_csv(SAMPLES / "simulation-results-1.csv").iloc[0]
    assert outcome.numbers == pytest.approx(dict(row[list(outcome.numbers)]), rel=1e-12)
    assert recall(SAMPLES / "simulation-case-1.json") is None  # it is no validation


def test_replicas_that_disagree_widen_the_error():
    table = pd.DataFrame({"key": [0, 0, 1, 1, 2], "size": [1, 1, 1, 3, 1]})
    means = over_replicas(table.assign(size_standard_error=0.2), ["key"])
    assert list(means["size"]) == [1, 2, 1]
    assert list(means["size_standard_error"]) == pytest.approx([0.2 / 2**0.5, 1, 0.2])


def test_two_keys_give_curves_or_else_maps_and_a_finding(computed, monkeypatch):
    scenario = VICSEK.updated({"sweep": {"flock.density": [2, 1], "rule.noise": [0.9, 0.1, 0.5]}})
    table = run_sweep(scenario, "out")
    expected = table.pivot(index="flock.density", columns="rule.noise", values="polarisation")
    ((curves, _),) = DRAW(table, swept_values(scenario))
    drawn = [bars.lines[0].get_ydata() for bars in curves.axes[0].containers]
    assert np.array_equal(drawn, expected)
    first, last = expected.mean()[[0.1, 0.9]]
    headline = (
        f"Polarisation falls from {first:.2g} to {last:.2g} as rule.noise goes from 0.1 to 0.9"
    )
    assert _finding(table, swept_values(scenario)).startswith(headline)
    assert "no setting" in _finding(table.assign(polarisation=0.5), swept_values(scenario))

    monkeypatch.setattr(sweep_figures, "MOST_CURVES", 1)
    ((maps, caption),) = DRAW(table, swept_values(scenario))
    assert np.array_equal(maps.axes[0].images[0].get_array(), expected)
    assert "grey" not in caption
    table.loc[0, "polarisation"] = np.nan
    assert "grey" in next(DRAW(table, swept_values(scenario)))[1]


@pytest.mark.slow
def test_the_errors_match_the_scatter_over_seeds(computed):
    """The readings are far from independent, so an error that ignored that would fail."""
    settings = {"agents.duration": 1000, "output.observable_interval": 3, "output.transient": 400}
    table = run_sweep(VICSEK.updated({**settings, "sweep": {"replicas": 40}}), "out")
    for name in ("polarisation", "rotation", "nearest_neighbour"):
        claimed = np.sqrt((table[f"{name}_standard_error"] ** 2).mean())
        # Forty seeds fix a scatter to 11%, and this is three times that.
        assert table[name].std() / claimed == pytest.approx(1, abs=0.33)


@pytest.mark.slow
def test_workers_and_a_cluster_give_the_same_bits(tmp_path):
    run_sweep(VICSEK, tmp_path / "here", workers=1)
    with dask_cluster(2) as running:
        run_sweep(VICSEK, tmp_path / "there", scheduler=running.scheduler_address)
    here, there = ((tmp_path / name / "results.csv").read_text() for name in ("here", "there"))
    assert here == there
    assert here.count(",computed,") == 2


@pytest.mark.slow
def test_forces_and_predators_can_be_swept(computed):
    hunt = {"sweep": {"predators.1.strength": [0, 3]}, "agents.duration": 8}
    table = run_sweep(HUNT.updated(hunt), "out", job="simulate")
    assert table["predator_1"][1] > 1.5 * table["predator_1"][0]
    assert table["obstacle_standard_error"].gt(0).all()
