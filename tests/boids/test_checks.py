import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

import boids

GOOD = [
    boids.Pressure(strength=1, support=1),
    boids.Attraction(strength=1, screening=1, softening=1),
    boids.Alignment(strength=1, screening=1, softening=1, density=1),
    boids.Obstacle(strength=1, radius=1, position=(0, 0), velocity=(0, 0)),
    boids.Cruise(speed=1, relaxation_time=1),
]


@pytest.mark.parametrize("parameters", GOOD, ids=lambda p: type(p).__name__)
@pytest.mark.parametrize("bad", [math.nan, -math.inf, "1", True, -1.0])
def test_a_bad_parameter_is_named(parameters, bad):
    for field in dataclasses.fields(parameters):
        if bad == -1.0 and isinstance(parameters, boids.Attraction) and field.name == "strength":
            continue  # a repulsion
        with pytest.raises(ValueError, match=field.name):
            dataclasses.replace(parameters, **{field.name: bad})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"positions": [[0, math.nan], [1, 1]]}, "positions must be finite, but agent 0"),
        ({"positions": [0, 1]}, "positions must have shape"),
        ({"positions": [[0, 1], [1]]}, "positions must be an array"),
        ({"positions": np.empty((0, 2))}, "at least one agent"),
        ({"velocities": [["a", "b"]]}, "velocities must hold real numbers"),
        ({"velocities": [[0, 0]]}, "velocities have shape"),
        ({"box": (1, 1, 1)}, "box has 3 sides"),
        ({"box": (1, 0)}, "box must be positive"),
        ({"box": 3}, "box must have 2 or 3 components"),
        ({"dt": 0}, "dt must be positive"),
        ({"mass": -1}, "mass must be positive"),
        ({"noise": -1}, "noise must not be negative"),
        ({"seed": 0.5}, "seed must be a whole number"),
        ({"cruise": 30}, "cruise must be"),
        ({"forces": GOOD[0]}, "forces must be a list"),
        ({"forces": [GOOD[-1]]}, "not a force"),
        ({"forces": [boids.Obstacle(strength=1, radius=1, position=(0, 0, 0))]}, "is 3-D"),
        ({"forces": [boids.Attraction(strength=1, screening=1, softening=1e-7)]}, "softening"),
    ],
)
def test_a_bad_simulation_is_refused_with_the_cause(change, message):
    arguments = {"positions": np.eye(2), "velocities": np.eye(2), "dt": 1, "box": (3, 3)}
    with pytest.raises(ValueError, match=message):
        boids.Simulation(**(arguments | change))


@pytest.mark.parametrize("steps", [-1, 2.5, None])
def test_steps_must_be_whole(steps):
    with pytest.raises(ValueError, match="steps"):
        boids.Simulation(np.eye(2), np.eye(2), dt=1).run(steps)


@pytest.mark.parametrize("given", [lambda table: table, lambda table: table.to_numpy()])
def test_nullable_numbers_are_taken(given):
    table = pd.DataFrame({"x": [0.5, 1.5], "y": [2, 3]}).convert_dtypes()
    simulation = boids.Simulation(given(table), given(table), dt=1)
    np.testing.assert_array_equal(simulation.velocities, [[0.5, 2], [1.5, 3]])


def test_masked_and_missing_values_are_never_counted():
    whole = np.ma.array([[0, 1], [2, 3]], mask=False)
    np.testing.assert_array_equal(boids.Simulation(whole, whole, dt=1).positions, whole)
    masked = np.ma.masked_equal(whole, 3)
    for gappy in masked, list(masked), pd.DataFrame([[0, 1], [2, None]], dtype="Float64"):
        with pytest.raises(ValueError, match=r"velocities .* agent 1 .* masked or missing"):
            boids.Simulation(whole, gappy, dt=1)
