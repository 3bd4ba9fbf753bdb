"""The nonlinear solver against exact solutions, linear theory and a plain, slow integration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from continuum import BreakdownError, Flock, Obstacle, forming_wake, nonlinear_wake
from continuum.exponential import ExponentialStep
from continuum.medium import Medium
from continuum.spectral import ScaledObstacle, SpectralFlock

FLOCK = Flock(attraction=600, attraction_screening=10, alignment=1.5)  # every force matters
PREDATOR = Obstacle(strength=40, velocity=(8, -6), position=(0.1, 0.05))
RUN = {"time": 0.015, "box": (0.9, 0.8), "ramp": 0.005}
X, Y = np.arange(48) * 0.9 / 48, np.arange(48) * 0.8 / 48
FREE = Flock(relaxation_time=math.inf, attraction=0, alignment=0)


def distance(wake, reference):
    return max(
        np.linalg.norm(wake[name] - reference[name]) / np.linalg.norm(reference[name])
        for name in ("density_contrast", "velocity_change")
    )


def integrate_plainly(flock, obstacle, *, time, box, ramp):
    """The equations as printed, in the user's units, on X by Y with an explicit integrator."""
    kx, ky = (math.tau * np.fft.fftfreq(48, side / 48) for side in box)
    k = np.stack(np.meshgrid(kx, ky, indexing="ij"))
    k2 = (k**2).sum(axis=0)

    def filtered(symbol, field):
        return np.fft.ifft2(symbol * np.fft.fft2(field)).real

    def screened(kappa, field):
        return filtered(4 * math.pi / (k2 + kappa**2), field)

    hill = obstacle.strength * math.prod(
        sum(np.exp(-((points - centre + n * side) ** 2) / obstacle.radius**2) for n in (-1, 0, 1))
        for points, centre, side in zip((X[:, None], Y), obstacle.position, box, strict=True)
    )

    def rates(t, state):
        rho, v = np.split(state.reshape(3, 48, 48), [1])
        passing, kappa = v - np.reshape(obstacle.velocity, (2, 1, 1)), flock.alignment_screening
        pressure = flock.sound_speed**2 * rho**2 / (2 * flock.density)
        potential = hill * math.sin(math.pi / 2 * min(t / ramp, 1)) ** 2
        potential = potential - flock.attraction * screened(flock.attraction_screening, rho)
        dv = (1 - (v**2).sum(axis=0) / flock.speed**2) * v / flock.relaxation_time
        dv -= filtered(1j * k, pressure) / rho + filtered(1j * k, potential)
        dv += flock.alignment * (screened(kappa, v) - 4 * math.pi / kappa**2 * v)
        dv -= passing[0] * filtered(1j * k[0], v) + passing[1] * filtered(1j * k[1], v)
        return np.concatenate([-filtered(1j * k, rho * passing).sum(axis=0), *dv]).ravel()

    start = np.repeat([flock.density, flock.speed, 0], 48 * 48)
    end = solve_ivp(rates, (0, time), start, method="DOP853", rtol=1e-9, atol=1e-9).y[:, -1]
    rho, *v = (end - start).reshape(3, 48, 48)
    return {"density_contrast": rho / flock.density, "velocity_change": np.stack(v, axis=-1)}


@pytest.mark.parametrize("relaxation_time", [0.001, 0.02, math.inf])
@pytest.mark.mostly_slow
def test_it_agrees_with_a_plain_integration(relaxation_time):
    flock = replace(FLOCK, relaxation_time=relaxation_time)
    plain = integrate_plainly(flock, PREDATOR, **RUN)
    assert distance(nonlinear_wake(flock, PREDATOR, X, Y, **RUN), plain) < 1e-3  # its tolerance
    assert distance(nonlinear_wake(flock, PREDATOR, X, Y, **RUN, tolerance=1e-5), plain) < 1e-5
    assert distance(forming_wake(flock, PREDATOR, X, Y, **RUN), plain) > 0.02


def test_a_stiff_cruise_tends_to_a_held_speed():
    held = nonlinear_wake(FLOCK, PREDATOR, X, Y, **RUN)
    gaps = [
        distance(nonlinear_wake(replace(FLOCK, relaxation_time=tau), PREDATOR, X, Y, **RUN), held)
        for tau in (1e-5, 1e-7, 1e-300)
    ]
    assert gaps[0] / gaps[1] == pytest.approx(100, rel=0.05)  # first order in tau
    assert gaps[2] == 0
    speed = np.linalg.norm(held.velocity_change.values + np.array([30, 0]), axis=-1)
    assert speed == pytest.approx(30, rel=1e-4)  # the tolerance, on a change of a tenth


@pytest.mark.parametrize("relaxation_time", [0, 1e-4, 0.02, math.inf])
def test_it_tends_to_the_linear_wake_at_first_order(relaxation_time):
    flock, strengths, gaps = replace(FLOCK, relaxation_time=relaxation_time), [4, 2, 1], []
    for strength in strengths:
        pair = [replace(PREDATOR, strength=strength), Obstacle(strength=strength, radius=0.13)]
        arguments = flock, pair, X, Y
        wakes = (wake(*arguments, **RUN, smoothing=0.02) for wake in (nonlinear_wake, forming_wake))
        gaps.append(distance(*wakes))
    assert np.polyfit(np.log(strengths), np.log(gaps), 1)[0] == pytest.approx(1, abs=0.03)


def test_a_supersonic_flow_over_a_ridge_obeys_bernoulli():
    # In so thin a box the images merge into a ridge along y, of height 20.
    obstacle, x = Obstacle(strength=20 * 0.05 / (0.1 * math.sqrt(math.pi))), np.linspace(-0.2, 0.2)
    wake = nonlinear_wake(FREE, obstacle, x, [0], time=0.08, box=(5, 0.05), ramp=0.04)
    # With r = rho/rho0: r v = v0, and v^2 / 2 + cs^2 r + eta is constant.
    ratios = [np.sort(np.roots([225, 20 * math.exp(-100 * at**2) - 675, 0, 450]))[1] for at in x]
    assert max(ratios) - 1 > 1.05 * 20 / 675  # linear theory's peak
    assert wake.density_contrast[:, 0].values == pytest.approx(np.subtract(ratios, 1), abs=3e-6)


def test_an_obstacle_that_rides_along_presses_the_exact_hollow():
    flock = replace(FREE, alignment=5, alignment_screening=0.5)
    obstacle = Obstacle(strength=150, velocity=(30, 0), position=(0.45, 0.4))
    wake = nonlinear_wake(flock, obstacle, X, Y, time=0.15, box=RUN["box"], ramp=0.03)
    # cs^2 rho/rho0 + eta is constant. The pressure of an ideal gas would give an exponential.
    hill = 150 * np.exp(-((X[:, None] - 0.45) ** 2 + (Y - 0.4) ** 2) / 0.01)
    assert wake.density_contrast.values == pytest.approx((hill.mean() - hill) / 225, abs=1e-4)


def test_the_order_in_time_is_four():
    medium = Medium.around(PREDATOR, replace(FLOCK, relaxation_time=0.003), 2)
    hill = ScaledObstacle(strength=0.2, radius=1, position=np.zeros(2), velocity=np.zeros(2))
    equations = SpectralFlock(medium, 2, [hill], 2, lambda kx, ky: 1, (8, 8), (6, 6))

    def after(steps):
        state, step = equations.uniform(), ExponentialStep(equations.linear(), 2 / steps)
        for index in range(steps):
            state = step(state, index * step.dt, equations.rates)
        return state

    counts, exact = [16, 32, 64], after(256)
    errors = [np.linalg.norm(after(steps) - exact) for steps in counts]
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(4, abs=0.2)


def test_a_linear_step_is_the_matrix_exponential():
    matrix = np.array([[3j, 2, 0], [-2, -1, 1j], [0, 5, -1e5]])
    state = np.array([[1], [2j], [3]])
    stepped = ExponentialStep(matrix[..., None], 0.7)(state, 0, lambda state, time: 0 * state)
    assert stepped == pytest.approx(expm(0.7 * matrix) @ state, abs=1e-9)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.sampled_from([0, 1e-3, 0.05, math.inf]),
    st.floats(-30, 30),
    st.floats(-30, 30),
    st.floats(1, 20),
)
def test_mass_is_conserved_and_a_mirrored_predator_mirrors_the_wake(tau, vx, vy, strength):
    flock = replace(FLOCK, relaxation_time=tau)
    wake, mirrored = (
        nonlinear_wake(
            flock, Obstacle(strength=strength, velocity=(vx, side * vy)), X, side * Y, **RUN
        ).density_contrast.values
        for side in (1, -1)
    )
    assert abs(wake.mean()) < 1e-15
    assert mirrored == pytest.approx(wake, abs=1e-12)


def test_smoothing_weights_the_velocity_by_density():
    sharp = nonlinear_wake(FLOCK, PREDATOR, X, Y, **RUN)
    smooth = nonlinear_wake(FLOCK, PREDATOR, [0.4], [0.35], **RUN, smoothing=0.05).squeeze()
    kernel = np.exp(-((sharp.x - 0.4) ** 2 + (sharp.y - 0.35) ** 2) / (2 * 0.05**2))
    weighted = sharp.velocity_change.weighted(kernel * (1 + sharp.density_contrast))
    assert smooth.velocity_change.values == pytest.approx(weighted.mean(["x", "y"]), rel=1e-5)
    assert smooth.density_contrast == pytest.approx(sharp.density_contrast.weighted(kernel).mean())


def test_a_dispersion_changes_the_sound_speed():
    slowed = nonlinear_wake(FLOCK, PREDATOR, X, Y, **RUN, dispersion=lambda kx, ky: 0.64 + 0 * kx)
    slower = nonlinear_wake(replace(FLOCK, sound_speed=12), PREDATOR, X, Y, **RUN)
    assert distance(slowed, slower) < 1e-3  # the tolerance


def test_a_steep_wave_is_right_until_its_shock_is_refused():
    def wake(time, tolerance=1e-3):
        x, obstacle = np.linspace(0, 3, 1000), Obstacle(strength=10)
        return nonlinear_wake(FREE, obstacle, x, [0], time=time, box=(3, 0.05), tolerance=tolerance)

    assert distance(wake(0.02), wake(0.02, 1e-5)) < 1e-3
    with pytest.raises(BreakdownError, match=r"a shock has formed .* at time 0\.0\d+ of 0\.2"):
        wake(0.2)


def test_a_void_is_refused():
    flock, obstacle = replace(FREE, alignment=5), Obstacle(strength=400, velocity=(30, 0))
    with pytest.raises(BreakdownError):
        nonlinear_wake(flock, obstacle, X, Y, time=0.3, box=(0.6, 0.6), ramp=0.1)


def test_progress_rises_to_one_and_nothing_happens_in_no_time():
    seen = []
    nonlinear_wake(FLOCK, PREDATOR, X, Y, **RUN, progress=seen.append)
    assert (np.diff(seen) > 0).all()
    assert seen[-1] == 1
    assert not nonlinear_wake(FLOCK, PREDATOR, X, Y, time=0, box=(1, 1)).density_contrast.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"box": (1, 1, 1)}, "two-dimensional"),
        ({"box": (1, -1)}, "box must be positive"),
        ({"box": (1e3, 1e3)}, "too many Fourier modes"),
        ({"time": 1e9}, "too many steps"),
        ({"time": -1}, "time must be"),
        ({"smoothing": math.nan}, "smoothing must be"),
        ({"tolerance": 0.5}, "tolerance must be"),
        ({"dispersion": lambda kx, ky: -ky}, "dispersion must"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        nonlinear_wake(FLOCK, PREDATOR, X, Y, **RUN | change)


@pytest.mark.parametrize("relaxation_time", [0, 1e-3, 0.1])
def test_the_linearised_equations_give_the_forming_wake(relaxation_time):
    flock = replace(FLOCK, relaxation_time=relaxation_time)
    linear = nonlinear_wake(flock, PREDATOR, X, Y, **RUN, linearised=True)
    assert distance(linear, forming_wake(flock, PREDATOR, X, Y, **RUN)) < 1e-3  # the tolerance
