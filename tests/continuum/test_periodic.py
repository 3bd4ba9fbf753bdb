from math import inf

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from continuum import Flock, Obstacle, forming_wake, steady_wake
from continuum.periodic import PeriodicWake
from tests.continuum.oracles import equations_of_motion, error, stacked


def stepped_wake(flock, obstacle, box, axes, time, ramp, cutoff):
    """Density and velocity by Runge-Kutta steps of every Fourier mode."""
    wavenumbers = [2 * np.pi * np.arange(-20, 21) / side for side in box]
    k = np.stack(np.meshgrid(*wavenumbers), axis=-1).reshape(-1, len(box))
    k = k[np.linalg.norm(k, axis=1) * obstacle.radius <= cutoff]
    matrix, forcing = equations_of_motion(flock, obstacle, k)

    def rate(t, state):
        strength = np.sin(np.pi * t / (2 * ramp)) ** 2 if t < ramp else 1
        change = np.einsum("mij,mj->mi", matrix, state.reshape(forcing.shape))
        return (change + strength * forcing).ravel()

    start = np.zeros(forcing.size, dtype=complex)
    end = solve_ivp(rate, (0, time), start, "DOP853", [time], rtol=1e-10, atol=1e-15).y
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    fields = (np.exp(1j * points @ k.T) @ end.reshape(forcing.shape)).real / np.prod(box)
    return np.moveaxis(fields, -1, 0)


@pytest.mark.parametrize("ramp", [0, 0.02, 0.05])
@pytest.mark.parametrize(
    ("flock", "velocity", "box"),
    [
        (Flock(), (4, -15), (1.3, 1.1)),
        (Flock(alignment=0, attraction=0), (0, 0), (1.2, 1.2)),  # holds exactly resonant modes
        (Flock(relaxation_time=0.01, attraction=600, attraction_screening=10), (45, 10), (1, 1.4)),
        (Flock(relaxation_time=0.01, alignment=0), (30, 0), (1, 1.4)),
        (Flock(relaxation_time=inf, speed=10), (0, 0), (1.3, 1.1)),
        (Flock(relaxation_time=0.01), (4, -5, 7), (0.6, 0.7, 0.5)),
    ],
)
@pytest.mark.mostly_slow
def test_against_time_stepping(flock, velocity, box, ramp):
    obstacle = Obstacle(velocity=velocity)
    axes = [np.array([-0.2, 0.03, 0.3])] * len(box)
    exact = stepped_wake(flock, obstacle, box, axes, 0.03, ramp, cutoff=9)
    wake = stacked(forming_wake(flock, obstacle, *axes, time=0.03, ramp=ramp, box=box))
    assert error(wake, exact) < 1e-6  # as the docstring promises
    prepared = PeriodicWake(flock, obstacle, box).density_contrast(axes, 0.03, ramp=ramp)
    assert abs(prepared - exact[0]).max() < 1e-6 * abs(exact[0]).max()


def test_the_forming_wake_tends_to_the_steady_one():
    flock, axes = Flock(alignment=0, attraction=0), [np.linspace(-0.4, 1, 15)] * 2
    steady = steady_wake(flock, Obstacle(), *axes).density_contrast.to_numpy()
    wake = PeriodicWake(flock, Obstacle(), (3.5, 3.5))
    early, late = (abs(wake.density_contrast(axes, t) - steady).max() for t in (0.02, 0.06))
    assert early > 0.1 * steady.max()
    assert late < 1e-6 * steady.max()  # with local forces the start leaves no tail behind
