import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import Scenario
from bridge.planning.planner import plan_wake
from bridge.planning.window import default_window
from continuum import Flock, Obstacle, steady_wake
from continuum.periodic import PeriodicWake

SLAB = Scenario().updated({"window.z": [-0.5, 0.5], "agents.resolution": 8})


@pytest.fixture(scope="module")
def run():
    return plan_wake(SLAB)


def test_a_z_range_alone_gets_a_short_window_and_a_box_little_larger(run):
    assert run.window == ((-0.3, 0.6), (-0.5, 0.5), (-0.5, 0.5))
    assert math.prod(run.box) < 2 * np.diff(run.window).prod()
    assert run.agents * run.mass / math.prod(run.box) == pytest.approx(0.8, rel=1e-12)
    assert run.bandwidth <= 0.1 / 4


def test_the_planned_box_forms_the_steady_cone(run):
    """On a finer grid and with more modes than the planner uses, in the lattice's own box."""
    steady = steady_wake(Flock(), Obstacle(), *run.axes).density_contrast.to_numpy()
    wake = PeriodicWake(Flock(), Obstacle(), run.box)
    formed = wake.density_contrast(run.axes, run.duration, ramp=run.ramp)
    assert np.linalg.norm(formed - steady) < 0.004 * np.linalg.norm(steady)  # the target is 0.3%


@given(
    st.floats(1, 200),
    st.sampled_from([0, 0.001, 0.01, math.inf]),
    st.tuples(*[st.floats(-60, 60)] * 3),
)
def test_a_default_section_holds_the_obstacle_and_is_short(speed, tau, velocity):
    flock, obstacle = Flock(speed=speed, relaxation_time=tau), Obstacle(radius=1, velocity=velocity)
    window = np.array(default_window(flock, obstacle, 3))
    assert (window * [-1, 1] > 2.9).all()
    assert np.diff(window).prod() == pytest.approx(90, rel=0.12)  # edges snap to half radii


@pytest.mark.parametrize("window", [{}, {"z": [-0.3, 0.3]}])
def test_time_steps_are_refused_from_where_the_highest_phonon_would_grow(window):
    scenario = Scenario().updated({"window": window, "agents.resolution": 2})
    run = plan_wake(scenario)
    lattice = run.lattice
    turns = np.array(list(itertools.product(np.linspace(0, 1, 25), repeat=run.dimensions)))
    matrices = lattice.dynamical_matrices(2 * np.pi * turns / lattice.cell, lattice.support)
    highest = np.linalg.eigvalsh(matrices).max() / lattice.squared_sound_speed(lattice.support)
    limit = 2 * run.spacing / (15 * math.sqrt(highest))  # of leapfrog: omega dt = 2
    assert run.dt < 0.85 * limit
    with pytest.raises(ValueError, match=r"agents\.dt must be under"):
        plan_wake(scenario.updated({"agents.dt": 1.01 * limit}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"obstacle.velocity": [0, 0, 5]}, "z component.*window.z"),
        ({"agents.box": [2, 2, 2]}, "agents.box has 3 sides and must have 2"),
        ({"agents.box": [2, 2], "window.z": [-1, 1]}, "agents.box has 2 sides and must have 3"),
        ({"agents.box": [50, 50, 50], "window.z": [-1, 1]}, "agents.box is too large"),
        ({"window.z": [-100, 100]}, "window is too large.*cubed"),
        ({"window.z": [-0.3, 0.3], "agents.resolution": 500}, "memory.*lower agents.resolution"),
    ],
)
def test_a_run_that_cannot_be_made_is_refused_with_the_setting_to_change(changes, message):
    with pytest.raises(ValueError, match=message):
        plan_wake(Scenario().updated(changes))
