"""Real agents against the theory: they agree, and they stop agreeing when either is wrong."""

import dataclasses
import math

import numpy as np
import pytest

import boids
import continuum
from bridge import Scenario, validate
from bridge.jobs.validate.measurement import measure_wake
from bridge.jobs.validate.validation import carry_out, prepare
from bridge.planning import launch
from tests.bridge.stand_in import compare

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
    return prepare(SENSITIVE)


@pytest.fixture(scope="module")
def measured(prepared):
    return measure_wake(prepared[0])


def test_agents_reproduce_density_and_velocity(prepared, measured):
    comparison = compare(measured, prepared[1], SENSITIVE.validation.tolerance)
    assert comparison.passed
    assert comparison.velocity_error < SENSITIVE.validation.tolerance


@pytest.mark.parametrize("factor", [0.95, 1.05])
def test_a_wrong_sound_speed_is_rejected(prepared, measured, factor):
    flock = dataclasses.replace(SENSITIVE.flock, sound_speed=15 * factor)
    run = prepared[0]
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
        for force in launch.launch(prepared[0]).forces
    ]
    monkeypatch.setattr(launch, "flock_forces", lambda *_: forces)
    monkeypatch.setattr(launch, "predator_forces", lambda *_: [])
    assert not carry_out(*prepared).passed


def test_agents_with_no_speed_regulation_are_rejected(prepared, monkeypatch):
    monkeypatch.setattr(boids, "Cruise", lambda **_: None)
    assert not carry_out(*prepared).passed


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


def test_a_run_that_blows_up_raises_and_gives_no_verdict():
    overdamped = {"alignment": 1e5, "relaxation_time": math.inf}
    steps = {"resolution": 2, "dt": 1e-3, "duration": 1.0, "box": [1.5, 1.5], "softening": 0.1}
    with pytest.raises(FloatingPointError, match="non-finite"):
        validate(SENSITIVE.updated({"flock": overdamped, "agents": steps}))


@pytest.mark.slow
def test_the_papers_case_agrees_to_two_percent():
    assert validate(Scenario()).error <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"obstacle.velocity": [4.02, -15]},
        {"obstacle.velocity": [45, 10]},
        {"flock.relaxation_time": 0.01},
        {"flock.attraction": 600, "flock.attraction_screening": 10},
        {"flock.speed": 10},
        {"flock.relaxation_time": math.inf, "flock.alignment": 0},
    ],
    ids=str,
)
def test_ordinary_scenarios_agree_to_three_percent(changes):
    assert validate(Scenario().updated(changes)).error <= 0.03
