import itertools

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
        (HEXAGONAL, 5.8, True),
        (SQUARE, 3.25, False),
        (FACE_CENTRED, FACE_CENTRED.support, True),
        (FACE_CENTRED, 2.7, True),
        (FACE_CENTRED, 2.2, False),
        (FACE_CENTRED, 2.9, False),
        (CUBIC, FACE_CENTRED.support, False),
    ],
)
def test_the_phonons_tell_stable_lattices_from_unstable(lattice, support, stable):
    """A lattice is stable if every phonon in the Brillouin zone has a real frequency."""
    dimensions = len(lattice.proportions)
    # The offset keeps the grid off the reciprocal lattice, where every frequency is zero.
    steps = (np.arange(48 if dimensions == 2 else 14) + 0.05) / (24 if dimensions == 2 else 7)
    grid = np.array(list(itertools.product(steps, repeat=dimensions))) * 2 * np.pi / lattice.cell
    assert (np.linalg.eigvalsh(lattice.dynamical_matrices(grid, support)).min() > 0) == stable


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


def squared_phase_speeds(lattice, wavevectors, support):
    """In units of the sound's, slowest first."""
    squares = np.linalg.eigvalsh(lattice.dynamical_matrices(wavevectors, support))
    return squares / (wavevectors**2).sum(axis=1)[:, None] / lattice.squared_sound_speed(support)


@pytest.mark.parametrize("support", [2.32, FACE_CENTRED.support, 2.48, 2.71])
def test_the_face_centred_lattice_is_stable_with_a_margin_on_a_fine_grid(support):
    # By cubic symmetry, ordered triples cover the Brillouin zone.
    turns = np.array(list(itertools.combinations_with_replacement(np.linspace(1e-3, 0.999, 33), 3)))
    wavevectors = 2 * np.pi * turns / FACE_CENTRED.cell
    assert squared_phase_speeds(FACE_CENTRED, wavevectors, support).min() > 0


def test_long_waves_in_the_face_centred_lattice_are_isotropic_and_barely_resist_shear():
    wavevectors = 1e-4 * np.random.default_rng(0).normal(size=(200, 3))
    speeds = squared_phase_speeds(FACE_CENTRED, wavevectors, FACE_CENTRED.support)
    # Both are small beside the 1% in the sound speed that costs 8% of a wake.
    assert speeds[:, 2] == pytest.approx(1, abs=3e-4)
    assert speeds[:, :2] == pytest.approx(0.0052, abs=3e-4)
