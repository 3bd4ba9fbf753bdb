"""The medium with two speeds, against sums of its own equations and against the paper's."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import continuum
from continuum import Flock, Obstacle, TonerTuFlock, forming_wake, steady_wake, wedge_angles

MEDIUM = TonerTuFlock(
    density_speed=0.49,
    heading_speed=0.35,
    sound_speed=0.265,
    viscosity_along=0.16,
    viscosity_across=0.24,
    diffusion=0.02,
    compliance=0.9,
)
INVISCID = replace(MEDIUM, viscosity_along=0, viscosity_across=0, diffusion=0)
X, Y = np.linspace(-6, 20, 14), np.linspace(-13, 13, 11)


def equations(medium, velocity, kx, ky):
    """d(delta, v)/dt = matrix (delta, v), as the docstring has it, in the obstacle's frame."""
    kx, ky = np.broadcast_arrays(kx, ky)
    frame = 1j * (velocity[0] * kx + velocity[1] * ky)
    density = frame - 1j * medium.density_speed * kx - medium.diffusion * (kx**2 + ky**2)
    heading = frame - 1j * medium.heading_speed * kx - medium.damping
    heading -= medium.viscosity_along * kx**2 + medium.viscosity_across * ky**2
    rows = [[density, -1j * ky], [-1j * medium.sound_speed**2 * ky, heading]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def push(medium, obstacle, kx, ky):
    hill = math.pi * obstacle.radius**2 * np.exp(-(kx**2 + ky**2) * obstacle.radius**2 / 4)
    return np.stack([0 * hill, -1j * ky * medium.compliance * obstacle.strength * hill], axis=-1)


def on_grid(modes, kx, ky):
    """The fields delta and v on X by Y, from modes of shape (kx, ky, field)."""
    along, across = np.exp(1j * np.outer(X, kx)), np.exp(1j * np.outer(ky, Y))
    return np.array([(along @ modes[..., field] @ across).real for field in (0, 1)])


def gap(wake, expected):
    found = [wake.density_contrast.values, wake.velocity_change.sel(component="y").values]
    return max(abs(f - e).max() / abs(e).max() for f, e in zip(found, expected, strict=True))


def polar_sum(medium, obstacle):
    """The inverse transform by Gauss-Legendre panels, which crowd about the standing waves."""

    def rule(edges):
        nodes, weights = np.polynomial.legendre.leggauss(10)
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()

    def determinant(angle):
        matrix = equations(INVISCID, obstacle.velocity, np.cos(angle), np.sin(angle))
        return np.linalg.det(matrix).real

    angles = np.linspace(0, math.pi, 200_001)
    standing = angles[:-1][np.diff(np.sign(determinant(angles))) != 0]
    crowded = np.add.outer(standing, np.outer([-1, 1], np.geomspace(1e-5, 0.2, 14)).ravel())
    turns, turn_weights = rule(np.unique(np.append(crowded % math.pi, angles[::4000])))
    sizes, size_weights = rule(np.r_[0, np.geomspace(1e-4, 0.1, 9), np.linspace(0.3, 4.7, 23)])
    fields = 0
    for size, weight in zip(sizes, size_weights * sizes / (2 * math.pi**2), strict=True):
        kx, ky = size * np.cos(turns), size * np.sin(turns)
        matrix = equations(medium, obstacle.velocity, kx, ky)
        modes = -np.linalg.solve(matrix, push(medium, obstacle, kx, ky)[..., None])[..., 0]
        along, across = np.exp(1j * np.outer(X, kx)), np.exp(1j * np.outer(ky, Y))
        fields += weight * np.array([((along * m * turn_weights) @ across).real for m in modes.T])
    return fields


@pytest.mark.parametrize(
    ("changes", "velocity"),
    [
        ({}, (0, 0)),
        ({"damping": 0.02}, (0, 0)),
        ({"diffusion": 0}, (0.1, -0.2)),
        ({}, (0.9, 0.1)),
        ({}, (0.4, 0)),
        ({}, (0.42, 0.5)),
    ],
)
@pytest.mark.mostly_slow
def test_the_steady_wake_is_the_fourier_integral(changes, velocity):
    medium, obstacle = replace(MEDIUM, **changes), Obstacle(radius=2, velocity=velocity)
    assert gap(steady_wake(medium, obstacle, X, Y), polar_sum(medium, obstacle)) < 1e-6


@pytest.mark.parametrize("velocity", [(0, 0), (4, -15), (30, 5), (30, 0), (45, 10)])
@pytest.mark.parametrize("damping", [0, 25])
def test_the_papers_flock_is_a_special_case(velocity, damping):
    screening = 1e-7  # nu is then constant to all but the longest waves
    paper = Flock(
        attraction=0,
        alignment=damping * screening**2 / (4 * math.pi),
        alignment_screening=screening,
    )
    medium = replace(
        INVISCID, density_speed=30, heading_speed=30, sound_speed=15, compliance=1, damping=damping
    )
    obstacle, x, y = Obstacle(velocity=velocity), X / 10, Y / 10
    expected = steady_wake(paper, obstacle, x, y)
    found = steady_wake(medium, obstacle, x, y)
    peak = float(abs(expected.density_contrast).max())
    assert abs(found.density_contrast - expected.density_contrast).max() < 1e-6 * peak
    assert abs(found.velocity_change - expected.velocity_change).max() < 1e-6 * 15 * peak
    assert wedge_angles(medium, obstacle) == pytest.approx(wedge_angles(paper, obstacle))


@pytest.mark.parametrize("box", [(44, 38), None])
def test_the_forming_wake_is_the_exponential_of_the_equations(box):
    obstacle, time, sides = Obstacle(radius=3, velocity=(0.1, -0.2)), 25, box or (70, 66)
    kx, ky = (math.tau / side * np.arange(-side // 2, side // 2 + 1) for side in sides)
    generator = np.zeros((len(kx), len(ky), 3, 3), complex)  # the third variable is constant
    generator[..., :2, :2] = equations(MEDIUM, obstacle.velocity, kx[:, None], ky)
    generator[..., :2, 2] = push(MEDIUM, obstacle, kx[:, None], ky)
    expected = on_grid(expm(time * generator)[..., :2, 2], kx, ky) / math.prod(sides)
    assert gap(forming_wake(MEDIUM, obstacle, X, Y, time=time, box=box), expected) < 1e-6


@given(st.floats(-3, 3), st.floats(-3, 3))
def test_the_frequencies_are_the_eigenvalues(kx, ky):
    medium = replace(MEDIUM, damping=0.1)
    matrix, omega = equations(medium, (0, 0), kx, ky), continuum.wave_frequencies(medium, (kx, ky))
    assert (omega.sum(), omega.prod()) == pytest.approx(
        (1j * matrix.trace(), -np.linalg.det(matrix))
    )
    assert omega[0].real >= omega[1].real
    assert omega.imag.max() <= 1e-15


def test_a_static_wedge_has_the_geometric_mean_of_the_speeds():
    angle = math.atan(0.265 / math.sqrt(0.49 * 0.35))
    assert wedge_angles(MEDIUM, Obstacle()) == pytest.approx((angle, -angle))


@pytest.mark.parametrize("velocity", [(0, 0), (0.1, -0.2), (0.9, 0.1), (0.4, 0.6)])
def test_far_from_the_obstacle_the_wake_lies_along_the_wedge(velocity):
    obstacle = Obstacle(radius=1, velocity=velocity)
    for angle in wedge_angles(INVISCID, obstacle):
        ray = np.array([math.cos(angle), math.sin(angle)])
        near, far, behind = (
            steady_wake(INVISCID, obstacle, [x], [y]).density_contrast.item()
            for x, y in np.outer([60, 300, -300], ray) + 0.7 * ray[::-1] * [-1, 1]
        )
        assert far == pytest.approx(near, rel=1e-4)  # 0.001 degrees would change it by more
        assert abs(behind) < 1e-6 * abs(far)


def test_an_obstacle_between_the_two_speeds_has_no_wedge():
    with pytest.raises(ValueError, match="no wedge"):
        wedge_angles(MEDIUM, Obstacle(velocity=(0.4, 0)))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *((name, (X, Y)) for name in ("bessel_series_wake", "closed_form_wake")),
        *((name, (1,)) for name in ("cone_directions", "ridge_height", "ridge_offset")),
        ("ridge_width", ()),
    ],
)
def test_what_is_derived_for_the_paper_refuses_it(name, arguments):
    with pytest.raises(ValueError, match="needs the paper's Flock"):
        getattr(continuum, name)(MEDIUM, Obstacle(), *arguments)


def test_it_has_no_nonlinear_or_third_dimension_or_screened_force():
    for call in (
        lambda: continuum.nonlinear_wake(MEDIUM, Obstacle(), X, Y, time=1, box=(9, 9)),
        lambda: continuum.group_velocity(MEDIUM, (1, 1)),
        lambda: continuum.damping_rate(MEDIUM, 1),
        lambda: continuum.is_stable(MEDIUM),
        lambda: continuum.unstable_wavenumber(MEDIUM),
    ):
        with pytest.raises(ValueError, match="needs the paper's Flock"):
            call()
    with pytest.raises(ValueError, match="two-dimensional"):
        steady_wake(MEDIUM, Obstacle(), X, Y, Y)
    with pytest.raises(ValueError, match="viscosity_along must be zero or positive"):
        replace(MEDIUM, viscosity_along=-1)
