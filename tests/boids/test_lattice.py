import numpy as np
import pytest

import boids
from boids.lattice import FACE_CENTRED, HEXAGONAL, Lattice

SQUARE = Lattice((1, 1), ((0, 0),), support=3.25)
CUBIC = Lattice((1, 1, 1), ((0, 0, 0),), support=2.5)


@pytest.mark.parametrize(
    ("lattice", "support", "stable"),
    [
        (HEXAGONAL, HEXAGONAL.support, True),
        (HEXAGONAL, 3.0, True),
        (HEXAGONAL, 3.5, False),
        (SQUARE, 3.25, False),
        (FACE_CENTRED, FACE_CENTRED.support, True),
        (FACE_CENTRED, 2.2, False),
        (CUBIC, FACE_CENTRED.support, False),
    ],
)
def test_the_phonons_tell_stable_lattices_from_unstable(lattice, support, stable):
    assert lattice.is_stable(support) == stable


@pytest.mark.parametrize("lattice", [HEXAGONAL, FACE_CENTRED])
def test_the_dynamical_matrix_is_the_restoring_force_that_agents_feel(lattice):
    cells = (6,) * len(lattice.cell)
    sites, box = lattice.sites(cells), lattice.cell * cells
    k = 2 * np.pi * np.arange(1, len(box) + 1) / box
    displacement = 1e-6 * np.cos(sites @ k)[:, None] * np.linspace(1, 2, len(box))
    pressure = boids.Pressure(strength=1, support=lattice.support)
    agents = boids.Simulation(sites + displacement, 0 * sites, forces=[pressure], box=box, dt=1)
    expected = -displacement @ lattice.dynamical_matrices(k[None], lattice.support)[0]
    # The response is linear to about the displacement's own size.
    np.testing.assert_allclose(agents.accelerations(), expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("lattice", [HEXAGONAL, FACE_CENTRED])
def test_the_sound_speed_is_that_of_long_phonons_and_tends_to_the_fluids(lattice):
    k = 1e-4 * np.eye(len(lattice.cell))[1:2]
    long_wave = lattice.dynamical_matrices(k, lattice.support)[0, 1, 1] / 1e-8
    assert lattice.squared_sound_speed(lattice.support) == pytest.approx(long_wave, rel=1e-6)
    assert lattice.squared_sound_speed(12) == pytest.approx(1, abs=1e-4)
