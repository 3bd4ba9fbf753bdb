from math import inf, nan, prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.planning.domain import plan_domain
from bridge.planning.window import default_window
from continuum import Flock, Obstacle, steady_wake, wedge_angles
from continuum.periodic import PeriodicWake

PAPER_COST = 3.5 * 3.5 * 0.085


def measured_mismatch(flock, obstacle, window, domain, padding=0.0):
    """On a finer grid and with more modes than the planner uses."""
    axes = [np.linspace(*ends, 131) for ends in window]
    steady = steady_wake(flock, obstacle, *axes).density_contrast.to_numpy()
    wake = PeriodicWake(flock, obstacle, np.add(domain.box, padding))
    formed = wake.density_contrast(axes, domain.duration, ramp=domain.ramp)
    return np.linalg.norm(formed - steady) / np.linalg.norm(steady)


def test_the_papers_window():
    assert default_window(Flock(), Obstacle()) == ((-0.4, 2.2), (-1.5, 1.5))


@given(
    st.floats(1, 200),
    st.sampled_from([0, 0.001, 0.01, inf]),
    st.tuples(st.floats(-60, 60), st.floats(-60, 60)),
    st.floats(-6, 6),
)
def test_a_window_holds_the_obstacle_and_has_the_usual_area(speed, tau, velocity, log_radius):
    obstacle = Obstacle(radius=10**log_radius, velocity=velocity)
    window = np.array(default_window(Flock(speed=speed, relaxation_time=tau), obstacle))
    window /= obstacle.radius
    assert (window * [-1, 1] > 3.9).all()
    assert np.diff(window).prod() == pytest.approx(780, rel=0.05)  # edges snap to half radii


@pytest.mark.parametrize("velocity", [(25, 0), (-70, 0), (45, 10), (30, -30), (4, -15)])
def test_the_window_follows_both_ridges(velocity):
    flock, obstacle = Flock(), Obstacle(velocity=velocity)
    (left, right), (bottom, top) = default_window(flock, obstacle)
    for angle in wedge_angles(flock, obstacle):
        assert left < 1.4 * np.cos(angle) < right
        assert bottom < 1.4 * np.sin(angle) < top


@pytest.mark.parametrize(
    ("flock", "obstacle", "most_cost"),
    [
        (Flock(), Obstacle(), 1),
        (Flock(), Obstacle(velocity=(45, 10)), 2),
        (Flock(), Obstacle(velocity=(30, -30)), 20),
        (Flock(relaxation_time=0.01), Obstacle(), 2),
        (Flock(relaxation_time=inf), Obstacle(), 5),
        (Flock(relaxation_time=0.01, speed=10), Obstacle(), 5),
        (Flock(attraction=600, attraction_screening=10), Obstacle(), 1),
        (Flock(alignment=0, speed=100), Obstacle(), 1),
    ],
)
@pytest.mark.mostly_slow
def test_a_planned_domain_forms_the_steady_wake(flock, obstacle, most_cost):
    window = default_window(flock, obstacle)
    domain = plan_domain(flock, obstacle, window)
    assert prod(domain.box) * domain.duration <= most_cost * PAPER_COST * 1.001
    assert domain.mismatch < 0.0033
    # What is left lies at the window's edges, which a finer grid weighs a little less.
    assert 0.6 < measured_mismatch(flock, obstacle, window, domain) / domain.mismatch < 1.1
    # Fitting a lattice into the box enlarges it slightly.
    assert measured_mismatch(flock, obstacle, window, domain, obstacle.radius / 8) < 0.004


def test_a_wake_too_slow_for_the_cap_reports_its_true_mismatch():
    flock, obstacle = Flock(), Obstacle(velocity=(30, 0))
    window = default_window(flock, obstacle)
    domain = plan_domain(flock, obstacle, window)
    assert prod(domain.box) * domain.duration <= 20 * PAPER_COST * 1.001
    assert domain.mismatch > 0.01
    measured = measured_mismatch(flock, obstacle, window, domain)
    assert domain.mismatch == pytest.approx(measured, rel=0.05)  # the grids differ


def test_the_plan_is_the_same_in_other_units_and_at_any_strength():
    metres = plan_domain(Flock(), Obstacle(), ((0, 1), (0, 1)))
    flock = Flock(
        density=0.8e-6,
        speed=30e3,
        sound_speed=15e3,
        attraction=1e3,
        attraction_screening=1e-4,
        alignment=0.5e-6,
        alignment_screening=0.5e-3,
    )
    millimetres = plan_domain(flock, Obstacle(strength=0, radius=100), ((0, 1e3), (0, 1e3)))
    assert np.divide(millimetres.box, 1e3) == pytest.approx(metres.box)
    assert millimetres.duration == pytest.approx(metres.duration)


@pytest.mark.parametrize(
    "window", [((1, 1), (0, 1)), ((2, 1), (0, 1)), ((0, nan), (0, 1)), ((0, 1e3), (0, 1e3))]
)
def test_a_bad_window_is_refused(window):
    with pytest.raises(ValueError, match=r"^window"):
        plan_domain(Flock(), Obstacle(), window)


def test_an_absurd_mach_number_is_refused_before_any_box_is_tried():
    with pytest.raises(ValueError, match=r"obstacle\.velocity"):
        plan_domain(Flock(), Obstacle(velocity=(1e9, 0)), ((-0.4, 2.2), (-1.5, 1.5)))
