import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import boids
from boids.mesh import periodic
from tests.boids import direct

MASS = 0.37
PAIR_TOLERANCE = 1e-10  # the sums are exact, so this is rounding with a wide margin
MESH_TOLERANCE = 1e-3  # what the mesh promises


def accelerations(force, positions, box, velocities=None):
    velocities = np.zeros_like(positions) if velocities is None else velocities
    simulation = boids.Simulation(positions, velocities, forces=[force], box=box, dt=1, mass=MASS)
    return simulation.accelerations()


def scattered(box, count=150, seed=0):
    return np.random.default_rng(seed).uniform(0, box, (count, len(box)))


def awkward_flocks():
    for box in [(9, 7), (2.5, 2.1), (0.7, 0.4), (60, 0.8), (0.8, 60), (5, 3.4)]:
        yield pytest.param(scattered(box), box, id=f"box {box}")
    for box in [(5, 4, 3.5), (2.5, 0.6, 1.5), (1, 14, 2.3)]:
        yield pytest.param(scattered(box), box, id=f"box {box}")
    for box in [(6, 5), (4, 3.5, 3)]:
        name = f"{len(box)}-D"
        yield pytest.param(scattered(box) * 9 - 20, box, id=f"outside, {name}")
        edges = scattered(box)
        edges[:20, 0], edges[10:30, -1], edges[30:40] = -1e-17, -1e-17, box
        yield pytest.param(edges, box, id=f"on the edges, {name}")
        yield pytest.param(np.repeat(scattered(box, 50), 3, axis=0), box, id=f"coincident, {name}")
        crowd = np.vstack([scattered(box, 300) * 0.03, scattered(box, 30)])
        yield pytest.param(crowd, box, id=f"crowded, {name}")


@pytest.mark.usefixtures("with_the_other_pair_loop")
@pytest.mark.parametrize(("positions", "box"), list(awkward_flocks()))
def test_the_pair_loop_of_other_processors_matches_the_direct_sum(positions, box):
    TestAgainstDirectSums().test_pressure(positions, box)


@pytest.mark.usefixtures("summed_either_way")
@pytest.mark.parametrize(("positions", "box"), list(awkward_flocks()))
class TestAgainstDirectSums:
    def test_pressure(self, positions, box):
        force = boids.Pressure(strength=2.5, support=1.0)
        expected = direct.pressure(force, positions, box, MASS)
        found = accelerations(force, positions, box)
        assert direct.relative_error(found, expected) < PAIR_TOLERANCE

    @pytest.mark.parametrize("screening", [1e-4, 1.0, 30.0])
    def test_attraction(self, positions, box, screening):
        force = boids.Attraction(strength=1.5, screening=screening, softening=0.45)
        expected = direct.attraction(force, positions, box, MASS)
        found = accelerations(force, positions, box)
        assert direct.relative_error(found, expected) < MESH_TOLERANCE

    @pytest.mark.parametrize(("screening", "density"), [(1e-4, None), (2.0, None), (30.0, 0.8)])
    def test_alignment(self, positions, box, screening, density):
        force = boids.Alignment(strength=1.5, screening=screening, softening=0.45, density=density)
        velocities = 30 + np.random.default_rng(1).normal(size=positions.shape)
        expected = direct.alignment(force, positions, velocities, box, MASS)
        found = accelerations(force, positions, box, velocities)
        assert direct.relative_error(found, expected) < MESH_TOLERANCE

    @pytest.mark.mostly_slow
    def test_obstacle_across_the_edge(self, positions, box):
        force = boids.Obstacle(strength=3, radius=0.3, position=[-0.05] * len(box))
        expected = direct.obstacle(force, positions, box, force.position)
        found = accelerations(force, positions, box)
        assert direct.relative_error(found, expected) < PAIR_TOLERANCE


@pytest.mark.usefixtures("summed_either_way")
def test_attraction_is_the_bessel_kernel_summed_over_images():
    """Pins the convention of the Fourier twin: real space, with agents many softenings apart."""
    box, positions = (4, 3), np.array([[0.5, 0.5], [1.7, 1.1], [3.1, 2.6]])
    force = boids.Attraction(strength=2, screening=1.5, softening=0.1)
    expected = np.zeros_like(positions)
    for offsets in direct.separations(positions, positions, box, 15):
        r = np.linalg.norm(offsets, axis=-1, keepdims=True)
        r[r == 0] = 1
        expected -= (2 * 1.5 * special.k1(1.5 * r) * offsets / r).sum(axis=1)
    # Away from its source, a Gaussian blur multiplies a Helmholtz solution by a constant.
    expected *= 2 * MASS * np.exp((1.5 * 0.1) ** 2 / 2)
    assert direct.relative_error(accelerations(force, positions, box), expected) < MESH_TOLERANCE


@pytest.mark.parametrize("screening", [0.01, 1.0])
def test_the_mesh_is_accurate_where_a_dense_even_flock_nearly_cancels(screening):
    sites = np.indices((48, 48)).reshape(2, -1).T
    positions = sites + np.random.default_rng(0).uniform(-0.3, 0.3, sites.shape)
    force = boids.Attraction(strength=1, screening=screening, softening=8)
    expected = direct.attraction(force, positions, (48, 48), MASS)
    found = accelerations(force, positions, (48, 48))
    assert direct.relative_error(found, expected) < MESH_TOLERANCE


@pytest.mark.parametrize(("box", "softening"), [((6, 5), 0.8), ((3, 2.5, 0.9), 1.0)])
@pytest.mark.parametrize("screening", [1e-4, 30.0])
@pytest.mark.mostly_slow
def test_the_cubic_mesh_of_a_dense_flow_is_accurate_at_its_coarsest(box, softening, screening):
    count = int(np.prod(box) * (7.6 / softening) ** len(box))
    force = boids.Alignment(strength=1, screening=screening, softening=softening)
    even, loose = boids.starts.lattice(count, box), scattered(box, count)
    for positions in even, loose, 0.3 * loose:
        for waves in 1, 3:
            velocities = 30 + 1e-4 * np.sin(positions * waves * 2 * np.pi / box)
            found = accelerations(force, positions, box, velocities)
            expected = direct.alignment(force, positions, velocities, box, MASS)
            assert direct.relative_error(found, expected) < MESH_TOLERANCE


def test_the_mesh_finds_the_attraction_of_a_weak_wave_in_a_lattice():
    box, force = (64, 64), boids.Attraction(strength=1, screening=1, softening=8)
    positions = boids.starts.lattice(4096, box)
    positions += 1e-4 * np.sin(positions * 4 * np.pi / box)
    expected = direct.attraction(force, positions, box, MASS)
    assert direct.relative_error(accelerations(force, positions, box), expected) < MESH_TOLERANCE


@pytest.mark.parametrize("box", [(9, 7), (0.7, 0.4), (0.1, 20), (5, 4, 3.5), (2.5, 0.1, 1.5)])
def test_matrices_and_the_fft_give_the_same_sums(monkeypatch, box):
    positions, velocities = scattered(box, 500), scattered(box, 500, seed=1)
    for kind in boids.Attraction, boids.Alignment:
        force, found = kind(strength=1, screening=1, softening=0.45), []
        for few in 0, 1000:
            monkeypatch.setattr(periodic, "_FEW_WAVES", few)
            found.append(accelerations(force, positions, box, velocities))
        # The FFT keeps more of the waves that softening leaves 2e-6 of.
        assert direct.relative_error(*found) < 1e-4


@pytest.mark.usefixtures("either_driver")
def test_forces_add_up_whatever_their_scales():
    box = (6, 5)
    positions, velocities = scattered(box), scattered(box, seed=1)
    forces = [
        boids.Pressure(strength=1, support=0.4),
        boids.Pressure(strength=2, support=1.3),
        boids.Attraction(strength=1, screening=1, softening=0.3),
        boids.Attraction(strength=-2, screening=3, softening=0.3),
        boids.Alignment(strength=1, screening=2, softening=0.3),
        boids.Alignment(strength=1, screening=2, softening=0.5),
    ]
    together = boids.Simulation(positions, velocities, forces=forces, box=box, dt=1, mass=MASS)
    apart = sum(accelerations(force, positions, box, velocities) for force in forces)
    assert direct.relative_error(together.accelerations(), apart) < PAIR_TOLERANCE


@pytest.mark.usefixtures("summed_as_large")
@given(
    box=st.lists(st.floats(0.6, 12), min_size=2, max_size=3).map(tuple),
    periodic=st.booleans(),
    count=st.integers(1, 70),
    unrest=st.sampled_from([0.01, 0.3, 20]),
    steps=st.integers(0, 12),
    seed=st.integers(0, 1000),
)
def test_no_pair_is_missed_between_sorts(box, periodic, count, unrest, steps, seed):
    rng = np.random.default_rng(seed)
    positions = scattered(box, count, seed)
    velocities = 7 + unrest * rng.normal(size=positions.shape)
    force = boids.Pressure(strength=0.1, support=1.0)
    box = box if periodic else None
    simulation = boids.Simulation(positions, velocities, forces=[force], box=box, dt=0.05)
    simulation.run(steps)
    expected = direct.pressure(force, simulation.positions, box, 1.0)
    np.testing.assert_allclose(simulation.accelerations(), expected, rtol=0, atol=PAIR_TOLERANCE)


@pytest.mark.usefixtures("summed_either_way")
def test_pressure_and_cucker_smale_forces_conserve_momentum():
    box = (6, 5)
    for force in (
        boids.Pressure(strength=1, support=1),
        boids.Attraction(strength=1, screening=1, softening=0.3),
        boids.Alignment(strength=1, screening=1, softening=0.3, density=2),
    ):
        found = accelerations(force, scattered(box), box, scattered(box, seed=1))
        assert np.abs(found.sum(axis=0)).max() < 1e-8 * np.abs(found).sum()
