import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import erfc

from continuum import Flock, Obstacle, ridge_height, ridge_width, steady_wake
from continuum.closed_form import closed_form_wake, ridge_offset
from tests.continuum.undamped import undamped_wake

FLOCK, OBSTACLE = Flock(), Obstacle()
X, Y = np.array([-0.3, -0.1, 0, 0.15, 0.6, 2]), np.linspace(-5, 5, 1001)


def closed(flock=FLOCK, obstacle=OBSTACLE, x=X, y=Y, nodes=None):
    return closed_form_wake(flock, obstacle, x, y, nodes=nodes).density_contrast.to_numpy()


def error(computed, exact):
    return abs(computed - exact).max() / abs(exact).max()


def error_from_exact(flock, obstacle, x):
    exact = steady_wake(flock, obstacle, x, Y).density_contrast.to_numpy()
    return error(closed(flock, obstacle, x), exact)


@given(speed=st.floats(2, 200), radius=st.floats(0.02, 1), strength=st.floats(0.1, 10))
def test_it_is_exact_without_alignment_and_attraction(speed, radius, strength):
    flock = Flock(speed=speed, alignment=0, attraction=0)
    obstacle = Obstacle(radius=radius, strength=strength)
    assert error(closed(flock, obstacle), undamped_wake(flock, obstacle, X, Y)) < 1e-12  # rounding


def test_its_error_is_first_order_in_the_alignment():
    # The second order takes over near an alignment of 0.1, and adds a hundredth here.
    flocks = [Flock(alignment=alignment, attraction=0) for alignment in (0.01, 0.001)]
    coarse, fine = (error_from_exact(flock, OBSTACLE, X) for flock in flocks)
    assert np.log10(coarse / fine) == pytest.approx(1, abs=0.02)


def test_ten_nodes_give_the_formula_as_the_paper_prints_it():
    radius, cs, gamma, epsilon = 0.1, 15, 2, 4 * np.pi * 0.5 / 0.5**2 / 30
    x, y, g2 = X[:, None, None], Y[::10, None], 1 + gamma**2
    w, weights = np.polynomial.hermite.hermgauss(10)
    shifted = x - radius**2 * epsilon / (2 * gamma)
    a = radius / (4 * cs**2 * g2**0.5)
    a *= np.exp(-epsilon / gamma * (x - radius**2 * epsilon / (4 * gamma)))
    printed = -np.exp(-(x**2 + y**2) / radius**2)[..., 0] / cs**2
    for side in (y, -y):
        c = 2j * gamma * w / (radius * g2**0.5)
        c = c + 2 * (gamma**2 * side - gamma * shifted) / (radius**2 * g2)
        f = 1j * gamma * w / g2**0.5 - (gamma * shifted + side) / (radius * g2)
        envelope = a * np.exp(-(gamma**2) * (side - shifted / gamma) ** 2 / (g2 * radius**2))
        printed += (envelope * c * erfc(f)).real @ weights
    assert error(closed(y=Y[::10], nodes=10), printed) < 1e-12  # rounding


@pytest.mark.parametrize(
    ("flock", "obstacle", "known"),
    [
        (FLOCK, OBSTACLE, 0.04),
        (Flock(speed=10), OBSTACLE, 0.20),
        (FLOCK, Obstacle(radius=0.5), 0.24),
    ],
)
def test_known_distances_from_the_exact_wake(flock, obstacle, known):
    assert error_from_exact(flock, obstacle, [2]) == pytest.approx(known, abs=0.005)  # rounded


@pytest.mark.parametrize(("x", "known"), [(-0.1, 0.34), (0, 0.05), (2, 0)])
def test_the_papers_ten_nodes_fail_only_near_the_obstacle(x, known):
    assert error(closed(x=[x], nodes=10), closed(x=[x])) == pytest.approx(known, abs=0.005)


@pytest.mark.parametrize("nodes", [120, 300])
def test_gauss_hermite_converges_to_the_exact_integral(nodes):
    assert error(closed(y=Y[::10], nodes=nodes), closed(y=Y[::10])) < 1e-11  # rounding


def test_offset_height_and_width_describe_its_far_ridge():
    offset, half_width = ridge_offset(FLOCK, OBSTACLE, 2), ridge_width(FLOCK, OBSTACLE) / 2
    crossing = brentq(lambda y: closed(x=[2], y=[y]).item(), 0.9, 1.1)
    assert crossing == pytest.approx(offset, abs=1e-10)  # the root finder's precision
    assert offset == pytest.approx((2 - 0.01 * 0.838 / 4) / 2, abs=1e-6)  # epsilon to three digits
    extremes = closed(x=[2], y=[offset - half_width, offset + half_width])[0]
    assert extremes == pytest.approx(ridge_height(FLOCK, OBSTACLE, 2) * np.array([-1, 1]))


def test_the_wake_moves_with_the_obstacles_position():
    moved = closed_form_wake(FLOCK, Obstacle(position=(3, -7)), X + 3, Y - 7)
    assert error(moved.density_contrast.to_numpy(), closed()) < 1e-12  # rounding
    assert (moved.x == X + 3).all()


@pytest.mark.parametrize("nodes", [None, 10])
@pytest.mark.parametrize("flock", [FLOCK, Flock(alignment=20), Flock(speed=900)])
def test_nothing_overflows_far_away(flock, nodes):
    far = np.array([-1000, -30, 0, 30, 500, 1000])
    with np.errstate(over="raise", invalid="raise"):
        wake = closed(flock, x=far, y=far, nodes=nodes)
    assert np.isfinite(wake).all()
    assert not wake[0].any()


@pytest.mark.parametrize(
    ("flock", "obstacle", "reason"),
    [
        (Flock(relaxation_time=0.01), OBSTACLE, "relaxation_time must be 0"),
        (FLOCK, Obstacle(velocity=(0, 1)), "static obstacle"),
    ],
)
def test_cases_outside_the_derivation_are_refused(flock, obstacle, reason):
    with pytest.raises(ValueError, match=reason):
        closed(flock, obstacle)
    with pytest.raises(ValueError, match=reason):
        ridge_offset(flock, obstacle, 2)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        *(({"nodes": nodes}, "nodes must") for nodes in (0, 301, 2.5, True)),
        ({"flock": Flock(alignment_screening=0.005), "nodes": 10}, "overflows"),
        ({"obstacle": Obstacle(position=(0, 0, 1))}, "z component"),
        ({"x": [np.nan]}, "x must"),
        ({"flock": Flock(attraction=1)}, "unstable"),
    ],
)
def test_bad_input_is_refused(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        closed(**arguments)
