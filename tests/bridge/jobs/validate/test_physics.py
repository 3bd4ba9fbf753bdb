"""Real agents against the theory: they agree, and they stop agreeing when either is wrong."""

import contextlib
import dataclasses
import math
import re
from pathlib import Path

import numpy as np
import pytest

import boids
import continuum
from bridge import Scenario, validate
from bridge.jobs.validate.measurement import measure_wake
from bridge.jobs.validate.prediction import predict
from bridge.jobs.validate.validation import carry_out
from bridge.planning import launch
from bridge.planning.calibration import stable_step
from bridge.planning.planner import plan_wake
from tests.bridge.stand_in import SMALL, compare

# Every force matters here, and a short window keeps it quick. The tolerance is the default, 5%.
SENSITIVE = Scenario().updated(
    {
        "flock": {"attraction": 600, "attraction_screening": 10, "alignment": 1.5},
        "window": {"x": [-0.3, 0.9], "y": [-0.7, 0.7]},
        "agents.resolution": 10,
    }
)


@pytest.fixture(scope="module")
def prepared():
    return predict(SENSITIVE)


@pytest.fixture(scope="module")
def measured(prepared):
    return measure_wake(prepared.plans[0])


def test_agents_reproduce_density_and_velocity(prepared, measured):
    comparison = compare(measured, prepared.wake, SENSITIVE.validation.tolerance)
    assert comparison.passed
    assert comparison.velocity_error < 0.03  # it is 2.0% at this resolution


@pytest.mark.parametrize("factor", [0.95, 1.05])
def test_a_wrong_sound_speed_is_rejected(prepared, measured, factor):
    flock = dataclasses.replace(SENSITIVE.flock, sound_speed=15 * factor)
    run = prepared.plans[0]
    theory = continuum.steady_wake(flock, SENSITIVE.obstacle, *run.axes, smoothing=run.bandwidth)
    assert not compare(measured, theory, SENSITIVE.validation.tolerance).passed


@pytest.mark.parametrize(
    ("kind", "factor"),
    [
        (boids.Pressure, 0),
        (boids.Attraction, 0),
        (boids.Attraction, -1),
        (boids.Alignment, 0),
        (boids.Obstacle, 0),
    ],
)
def test_agents_with_a_wrong_force_are_rejected(prepared, monkeypatch, kind, factor):
    forces = [
        dataclasses.replace(force, strength=factor * force.strength)
        if isinstance(force, kind)
        else force
        for force in launch.launch(prepared.plans[0]).forces
    ]
    monkeypatch.setattr(launch, "flock_forces", lambda *_: forces)
    monkeypatch.setattr(launch, "predator_forces", lambda *_: [])
    assert not carry_out(prepared).passed


def test_agents_with_no_speed_regulation_are_rejected(prepared, monkeypatch):
    monkeypatch.setattr(boids, "Cruise", lambda **_: None)
    assert not carry_out(prepared).passed


def test_the_error_does_not_depend_on_the_units():
    coarse = SENSITIVE.updated({"agents.resolution": 4, "flock.relaxation_time": 0.01})
    length, time, individuals = 3e4, 2e-3, 1e6
    flock, speed = coarse.flock, length / time
    rescaled = coarse.updated(
        {
            "flock": {
                "density": flock.density * individuals / length**2,
                "speed": flock.speed * speed,
                "sound_speed": flock.sound_speed * speed,
                "relaxation_time": flock.relaxation_time * time,
                "attraction": flock.attraction * speed**2 / individuals,
                "attraction_screening": flock.attraction_screening / length,
                "alignment": flock.alignment / (time * length**2),
                "alignment_screening": flock.alignment_screening / length,
            },
            "obstacle": {"strength": speed**2, "radius": 0.1 * length},
            "window": {axis: np.multiply(getattr(coarse.window, axis), length) for axis in "xy"},
        }
    )
    # Rounding may tip the search for a box, which moves the wake by its 0.3% mismatch at most.
    assert validate(rescaled).error == pytest.approx(validate(coarse).error, abs=0.003)


def test_a_step_too_long_for_alignment_is_refused_by_name():
    changes = {"flock.alignment": 60, "agents.dt": 0.0012, "agents.resolution": 4}
    with pytest.raises(ValueError, match=r"agents.dt must be under 0.000328, or alignment"):
        validate(Scenario().updated(changes | {"agents.duration": 0.05, "agents.box": [3, 3]}))


@pytest.mark.filterwarnings("ignore:.*dt")
@pytest.mark.parametrize(("factor", "stable"), [(0.97, True), (1.1, False)])
def test_the_stable_step_is_where_agents_begin_to_blow_up(factor, stable):
    """Sound and alignment each use up about half of the step's limit here."""
    free = {"alignment": 4, "relaxation_time": math.inf}
    agents = {"resolution": 2, "box": [1, 1], "duration": 0.1}
    window = {"x": [-0.3, 0.3], "y": [-0.3, 0.3]}
    plan = plan_wake(Scenario().updated({"flock": free, "agents": agents, "window": window}))
    plan = dataclasses.replace(plan, steps=150, duration=150 * factor * stable_step(plan))
    simulation = launch.launch(plan)
    with contextlib.suppress(FloatingPointError):
        simulation.run(plan.steps)
    assert (simulation.velocities.std(axis=0).max() < 0.5) == stable


def test_the_readme_states_the_papers_case_as_it_is():
    result = validate(Scenario())
    readme = (Path(__file__).parents[4] / "README.md").read_text(encoding="utf-8")
    stated = re.search(r"off by ([\d.]+)% as it runs, and\s+([\d.]+)% without", readme).groups()
    assert stated == (f"{100 * result.error:.1f}", f"{100 * result.error_at_zero_step:.1f}")
    assert not result.warnings


def test_the_error_at_zero_step_is_that_of_agents_with_a_far_shorter_one():
    scenario = Scenario().updated(SMALL | {"agents.resolution": 5, "validation.tolerance": 0.1})
    result = validate(scenario)
    short = validate(scenario.updated({"agents.dt": result.calibration.dt / 8}))
    assert result.error_at_zero_step == pytest.approx(short.error, rel=0.03)  # 1/64 of it is left
    assert (result.verdict, short.verdict) == ("passed", "failed")
    assert "depends on the time step" in result.warnings[0]
    assert not any("time step" in warning for warning in short.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "measured"),
    [
        ({"obstacle.velocity": [4.02, -15]}, 0.011),
        ({"obstacle.velocity": [45, 10]}, 0.016),
        ({"flock.relaxation_time": 0.01}, 0.007),
        ({"flock.attraction": 600, "flock.attraction_screening": 10}, 0.008),
        ({"flock.speed": 10}, 0.014),
        ({"flock.relaxation_time": math.inf, "flock.alignment": 0}, 0.022),
    ],
    ids=str,
)
def test_ordinary_scenarios_agree_as_well_as_was_measured(changes, measured):
    # The margin lets the planner choose another box, which may cost its 0.3%.
    assert validate(Scenario().updated(changes)).error <= measured + 0.003
