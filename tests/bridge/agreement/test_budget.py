"""Agents against the nonlinear theory, and the budget's account of what still separates them."""

import json
import math
import tomllib
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import continuum
from bridge import Scenario
from bridge.agreement import budget_parts
from bridge.agreement.budget import error_budget
from bridge.agreement.budget_lattice import lattice_wake
from bridge.agreement.theory import predict_wake
from bridge.jobs.validate.measurement import measure_wake
from bridge.planning.plan import Ensemble
from bridge.planning.planner import plan_wake
from bridge.report.page import render
from tests.bridge.stand_in import compare

SHORT = Scenario().updated({"window": {"x": [-0.3, 0.8], "y": [-0.6, 0.6]}, "agents.resolution": 5})
STRONG = SHORT.updated({"obstacle.strength": 10})
NONLINEAR = {"validation.theory": "nonlinear"}


@cache
def run(scenario):
    calibration = plan_wake(scenario)
    return calibration, measure_wake(calibration), theory_for(calibration)


def theory_for(plan):
    return predict_wake(plan.scenario, plan.axes, plan.bandwidth, plan)


def budget_for(plan, measured, theory, noise=0):
    return error_budget(plan, measured.density_contrast, theory.density_contrast, noise)


def error_of(scenario):
    return compare(*run(scenario)[1:], tolerance=1).error


@cache
def budget_of(scenario):
    return budget_for(*run(scenario))


def page_of(scenario, budget):
    return render(
        "budget.html", {"result": SimpleNamespace(scenario=scenario, budget=budget, limit=None)}
    )


@pytest.mark.parametrize("relaxation_time", [0, 3e-4, math.inf])
def test_phonons_predict_the_agents_wake(relaxation_time):
    flock = {"attraction": 600, "attraction_screening": 10, "relaxation_time": relaxation_time}
    obstacle = {"strength": 0.01, "velocity": [5, 8]}
    scenario = SHORT.updated({"flock": flock, "obstacle": obstacle})
    calibration = replace(run(SHORT)[0], scenario=scenario, ramp=0.01, attraction_softening=0.03)
    measured = measure_wake(calibration).density_contrast.values

    def miss(calibration):
        gap = lattice_wake(calibration) - measured
        return np.linalg.norm(gap) / np.linalg.norm(measured)

    assert miss(calibration) < 2e-3  # what the agents' mesh leaves
    assert miss(replace(calibration, steps=2 * calibration.steps)) > 0.01
    assert miss(replace(calibration, attraction_softening=0)) > 0.01


@pytest.mark.parametrize("scenario", [STRONG, STRONG.updated(NONLINEAR)])
def test_the_budget_explains_three_quarters_and_its_shares_add_up(scenario):
    budget = budget_of(scenario)
    assert budget.error == pytest.approx(error_of(scenario))
    assert budget.unexplained <= budget.error / 4
    shares = [part.share for part in budget.parts.values()]
    assert sum(shares) + budget.unexplained_share == pytest.approx(1)
    assert budget.parts["time_step"].share < 0 < budget.parts["kernel"].share
    assert (budget.parts["nonlinearity"].size == 0) == (scenario.validation.theory == "nonlinear")


def test_a_fault_in_the_agents_stays_unexplained():
    calibration, _, theory = run(STRONG)
    stiffer = replace(calibration, pressure_strength=1.1 * calibration.pressure_strength)
    budget = budget_for(calibration, measure_wake(stiffer), theory)
    assert budget.explained < 0.25
    assert [part.size for part in budget.parts.values()] == [
        part.size for part in budget_of(STRONG).parts.values()
    ]
    assert not budget.advice.changes
    assert "unexplained" in budget.advice.summary


@pytest.mark.parametrize("scenario", [STRONG, SHORT.updated({"agents.dt": 5e-4})])
def test_the_advice_halves_the_error(scenario):
    budget = budget_of(scenario)
    error = error_of(scenario.updated(budget.advice.changes))
    assert error <= budget.error / 2
    assert error == pytest.approx(budget.advice.expected_error, rel=0.2)  # leading order only


def test_a_short_run_is_blamed_on_the_duration():
    budget = budget_of(SHORT.updated({"agents.duration": 0.015}))
    assert budget.parts["box"].share > 0.9
    assert budget.explained > 0.99


def test_noise_adds_in_quadrature_and_asks_for_replicas():
    scenario = SHORT.updated({"agents.start": "random"})
    calibration, _, theory = run(SHORT)
    contrast = theory.density_contrast
    draw = np.random.default_rng(0).normal(size=contrast.shape)
    noisy = contrast + draw * 0.2 * np.linalg.norm(contrast) / np.linalg.norm(draw)
    once = {"settling_steps": 0, "forming_steps": 1, "readings": 1, "steps_per_reading": 1}
    budget = budget_for(
        replace(calibration, scenario=scenario, ensemble=Ensemble(replicas=4, twins=False, **once)),
        theory.assign(density_contrast=noisy),
        theory,
        noise=0.2,
    )
    assert budget.parts["noise"].share == pytest.approx(1, abs=0.01)
    assert list(budget.advice.changes) == ["validation.replicas"]
    assert 16 <= budget.advice.changes["validation.replicas"] <= 32  # four times as many halve it
    assert budget.parts["kernel"].size is None
    assert "Not computed:</span> the flock is disordered" in page_of(scenario, budget)


def test_an_average_that_outlasts_the_box_is_blamed_on_it():
    scenario = SHORT.updated({"agents.noise": 1})
    calibration, _, theory = run(SHORT)
    steps = calibration.steps
    ensemble = Ensemble(
        replicas=4,
        twins=False,
        settling_steps=0,
        forming_steps=steps,
        readings=2 * steps + 1,
        steps_per_reading=1,
    )
    wakes = [
        lattice_wake(replace(calibration, steps=count, duration=count * calibration.dt))
        for count in range(steps, 3 * steps + 1, 2)
    ]
    averaged = theory.assign(density_contrast=(("x", "y"), np.mean(wakes, axis=0)))
    budget = budget_for(
        replace(calibration, scenario=scenario, ensemble=ensemble), averaged, theory
    )
    assert budget.parts["box"].share > 0.8


def test_a_shock_leaves_nonlinearity_uncomputed(monkeypatch):
    monkeypatch.setattr("continuum.nonlinear._FINEST", 20)  # gives up sooner
    scenario = SHORT.updated({"obstacle.strength": 200})
    budget = budget_of(scenario)
    assert "shock" in budget.parts["nonlinearity"].reason
    assert "halve obstacle.strength" in budget.advice.summary
    with pytest.raises(continuum.BreakdownError, match="weaker obstacle"):
        theory_for(run(scenario)[0].changed(NONLINEAR))


@pytest.mark.parametrize("theory", ["linear", "nonlinear"])
def test_a_coarse_run_in_a_large_box_does_not_wait_for_the_nonlinear_solver(monkeypatch, theory):
    monkeypatch.setattr(continuum, "nonlinear_wake", lambda *_, **__: pytest.fail("it was solved"))
    monkeypatch.setattr(budget_parts, "_lattice_parts", lambda *_: {})
    large = {"agents.box": [12, 12], "agents.duration": 0.3, "validation.theory": theory}
    scenario = SHORT.updated(large)
    calibration = plan_wake(scenario)
    field = np.zeros([len(axis) for axis in calibration.axes])
    parts = budget_parts.predict_parts(calibration, field)
    assert "outlast the agents" in parts["nonlinearity" if theory == "linear" else "interplay"]


def test_the_budget_is_plain_data_and_a_page():
    budget = budget_of(STRONG)
    stored = json.loads(json.dumps(budget.as_dict(), allow_nan=False))
    assert stored["parts"]["kernel"]["size"] == budget.parts["kernel"].size
    settings = page_of(STRONG, budget).split("<pre>")[1].split("</pre>")[0]
    assert Scenario.from_dict(tomllib.loads(settings)) == Scenario().updated(
        stored["advice"]["changes"]
    )


def test_the_nonlinear_theory_is_refused_in_three_dimensions():
    with pytest.raises(ValueError, match="needs a 2-D scenario"):
        predict_wake(SHORT.updated(NONLINEAR), [np.zeros(1)] * 3, 0.1)


@pytest.mark.slow
def test_in_three_dimensions_all_but_nonlinearity_is_computed():
    budget = budget_of(Scenario().updated({"window.z": [-0.5, 0.5], "agents.resolution": 3}))
    assert budget.parts["nonlinearity"].reason == "the nonlinear solver is two-dimensional"
    assert budget.explained > 0.75


@pytest.mark.slow
@pytest.mark.parametrize("strength", [1, 10])
@pytest.mark.parametrize("resolution", [6, 12])
def test_the_budget_explains_the_papers_case(resolution, strength):
    changes = {"agents.resolution": resolution, "obstacle.strength": strength}
    assert budget_of(Scenario().updated(changes)).explained >= 0.75


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strength", "limit", "linear_miss"), [(10, 0.02, 0.06), (30, 0.025, 0.17)]
)
def test_agents_follow_the_nonlinear_theory_where_the_linear_fails(strength, limit, linear_miss):
    scenario = Scenario().updated({"obstacle.strength": strength})
    calibration, measured, linear = run(scenario)
    nonlinear = compare(measured, theory_for(calibration.changed(NONLINEAR)), limit)
    assert nonlinear.passed
    assert nonlinear.velocity_error < limit
    assert compare(measured, linear, limit).error == pytest.approx(linear_miss, rel=0.1)


@pytest.mark.slow
def test_resolution_26_is_within_half_a_per_cent():
    assert error_of(Scenario().updated(NONLINEAR | {"agents.resolution": 26})) <= 0.005
