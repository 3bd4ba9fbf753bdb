import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import boids
from boids.mesh import open_space
from tests.boids import direct
from tests.boids.test_forces import MASS, MESH_TOLERANCE, PAIR_TOLERANCE, accelerations


def flocks():
    for dimensions in (2, 3):
        rng = np.random.default_rng(dimensions)
        cloud = rng.normal(size=(700, dimensions))
        diagonal = np.ones(dimensions)
        shapes = {
            "compact": cloud,
            "even": boids.starts.blob(700, 0 * diagonal, 1.5),
            "straggler": np.vstack([cloud, [60 * diagonal], [-1e9 * diagonal]]),
            "split": np.vstack([cloud[:400], cloud[400:] + 300 * diagonal]),
            "parting": np.vstack([cloud[:400], cloud[400:] + 9 * np.eye(dimensions)[0]]),
            "halo": np.vstack([cloud[:600], 25 * cloud[600:]]),
            "thin": cloud * 8,
            "streak": 0.3 * cloud + np.linspace(0, 25, 700)[:, None],
            "flat": cloud * np.eye(dimensions)[0],
            "far from the origin": cloud + 1e7,
        }
        for name, positions in shapes.items():
            yield pytest.param(positions, id=f"{name}, {dimensions}-D")


def errors(positions, screening, softening, density=None):
    attraction = boids.Attraction(strength=1.5, screening=screening, softening=softening)
    alignment = boids.Alignment(
        strength=0.7, screening=screening, softening=softening, density=density
    )
    velocities = 30 + np.random.default_rng(1).normal(size=positions.shape)
    expected = direct.open_forces(attraction, alignment, positions, velocities, MASS)
    found = [accelerations(f, positions, None, velocities) for f in (attraction, alignment)]
    return list(map(direct.relative_error, found, expected))


@pytest.fixture
def as_if_large(monkeypatch):
    """With cheap meshes, a flock that suits the direct sum is divided like a big one."""
    monkeypatch.setattr(open_space, "_SETUP_COST", 0)
    monkeypatch.setattr(open_space, "_NODE_COST", 0.5)
    monkeypatch.setattr(open_space, "_CHEAP", 20)
    monkeypatch.setattr(open_space, "_CROWDED", {2: 12, 3: 20})


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_twin_is_the_papers_kernel_far_from_its_source(dimensions):
    force, r = boids.Attraction(strength=1, screening=1.5, softening=0.1), np.array([1.0, 3.0])
    bare = 2 * special.k0(1.5 * r) if dimensions == 2 else np.exp(-1.5 * r) / r
    # Away from its source, a Gaussian blur multiplies a Helmholtz solution by a constant.
    expected = bare * math.exp((1.5 * 0.1) ** 2 / 2)
    np.testing.assert_allclose(direct.open_kernel(force, r, dimensions)[0], expected, rtol=1e-6)


@pytest.mark.parametrize("positions", list(flocks()))
class TestAgainstDirectSums:
    def test_pressure(self, positions):
        force = boids.Pressure(strength=2.5, support=1.0)
        expected = direct.pressure(force, positions, None, MASS)
        found = accelerations(force, positions, None)
        assert direct.relative_error(found, expected) < PAIR_TOLERANCE

    @pytest.mark.usefixtures("as_if_large")
    @pytest.mark.parametrize(("screening", "density"), [(1e-3, None), (1.0, 0.8), (20.0, None)])
    @pytest.mark.mostly_slow
    def test_screened_forces(self, positions, screening, density):
        assert max(errors(positions, screening, 0.3, density)) < MESH_TOLERANCE


@pytest.mark.usefixtures("summed_either_way")
@given(
    dimensions=st.sampled_from([2, 3]),
    count=st.integers(2, 60),
    screening=st.floats(0.01, 3),
    softening=st.floats(0.02, 3),
    seed=st.integers(0, 1000),
)
@pytest.mark.slow
def test_a_few_agents_match_the_direct_sum(dimensions, count, screening, softening, seed):
    positions = np.random.default_rng(seed).normal(size=(count, dimensions))
    assert max(errors(positions, screening, softening)) < MESH_TOLERANCE


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("distance", [40, 1e3, 1e12])
def test_a_straggler_feels_the_flock_and_enlarges_no_mesh(monkeypatch, dimensions, distance):
    largest, mesh_sums = [], open_space.mesh_sums

    def recording(channels, band, positions, values):
        largest.append(math.prod(open_space.padded_lengths(np.ptp(positions, axis=1), band)))
        return mesh_sums(channels, band, positions, values)

    monkeypatch.setattr(open_space, "mesh_sums", recording)
    flock = boids.starts.blob(6000, np.zeros(dimensions), 1)
    force = boids.Attraction(strength=1, screening=1 / distance, softening=0.2)
    straggler = np.full(dimensions, distance / math.sqrt(dimensions))
    found = accelerations(force, np.vstack([flock, straggler]), None)

    slope = direct.open_kernel(force, np.linalg.norm(straggler - flock, axis=1), dimensions)[1]
    assert direct.relative_error(found[-1], MASS * slope @ (straggler - flock)) < MESH_TOLERANCE
    assert direct.relative_error(found[:-1], accelerations(force, flock, None)) < MESH_TOLERANCE
    assert max(largest, default=0) < 64**dimensions  # the flock's own needs 54 a side


def settled_radius(dimensions, count, attraction):
    """The rms radius at rest under P = rho^2 and screening 1, reached by friction."""
    spacing = ((4.3 if dimensions == 2 else 13.3) / count) ** (1 / dimensions)
    support = (3.35 if dimensions == 2 else 2.38) * spacing

    class Friction(boids.CustomForce):
        def accelerations(self, positions, velocities, time):
            return -2 * velocities

    positions = boids.starts.blob(count, np.zeros(dimensions), 1.0)
    forces = [
        boids.Pressure(strength=2, support=support),
        # The pressure's own blur, so that the two errors of second order offset each other.
        boids.Attraction(strength=attraction, screening=1, softening=0.22 * support),
        Friction(),
    ]
    flock = boids.Simulation(
        positions, 0 * positions, forces=forces, dt=0.25 * support, mass=1 / count
    )
    return boids.observe(flock, int(32 / support), every=10**6)["size"].iloc[-1]


@pytest.mark.parametrize(
    ("dimensions", "count", "edge"),
    [(2, 2000, 1.1727081), pytest.param(3, 12000, 1.4694544, marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_a_free_flock_settles_to_the_exact_profile(dimensions, count, edge):
    q, r = math.sqrt(2 * math.pi - 1), np.linspace(0, edge, 2001)
    shape = special.j0(q * r) if dimensions == 2 else np.sinc(q * r / np.pi)
    exact = math.sqrt(np.average(r**2, weights=(shape - shape[-1]) * r ** (dimensions - 1)))
    assert settled_radius(dimensions, count, 1.0) == pytest.approx(exact, rel=0.02)
    assert settled_radius(dimensions, count // 2, 1.2) != pytest.approx(exact, rel=0.02)
