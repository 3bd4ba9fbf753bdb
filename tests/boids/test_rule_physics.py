"""The rules' noises, and the collective states that their authors found."""

import numpy as np
import pytest
from scipy import stats

import boids
from tests.boids.direct_rules import unit

slow = pytest.mark.slow
LEVEL = 1e-3  # of significance. The seeds are fixed, so no test passes or fails by chance.


def scatter(rule, heading, group=1, seeds=10):
    """The headings after one step, of far-apart groups that share a place and a heading."""
    positions = np.outer(np.arange(2000) // group * 100.0, np.ones(len(heading)))
    samples = []
    for seed in range(seeds):
        velocities = np.tile(heading, (len(positions), 1))
        simulation = boids.Simulation(positions, velocities, rule=rule, dt=1, seed=seed)
        simulation.run(1)
        samples.append(simulation.velocities / rule.speed)
    np.testing.assert_allclose(np.linalg.norm(samples, axis=-1), 1, atol=1e-14)
    return np.concatenate(samples)


def angles_from(heading, samples):
    """The signed angle in 2-D. In 3-D, one minus its cosine, and the azimuth."""
    e = unit(np.array(heading))
    if len(e) == 2:
        return [np.arctan2(samples @ [-e[1], e[0]], samples @ e)]
    first = unit(np.cross(e, [1, 2, 3]))
    return [1 - samples @ e, np.arctan2(samples @ first, samples @ np.cross(e, first))]


def alike(heading, samples, expected):
    pairs = zip(angles_from(heading, samples), angles_from(heading, expected), strict=True)
    return all(stats.ks_2samp(*pair).pvalue > LEVEL for pair in pairs)


@pytest.mark.parametrize("noise", [0.1, 1])
@pytest.mark.parametrize(
    ("rule", "heading"),
    [
        (boids.Vicsek, (0.6, -0.8)),
        pytest.param(boids.Reynolds, (-1.0, 0.0), marks=slow),
        pytest.param(boids.Vicsek, (0.0, 0.0, -1.0), marks=slow),
        pytest.param(boids.Reynolds, (2.0, -1.0, 2.0), marks=slow),
    ],
)
def test_angular_noise_is_uniform_in_its_arc_or_cap(rule, heading, noise):
    def fits(fraction):
        cap = [(0, 2 * fraction), (-np.pi, 2 * np.pi)]
        ranges = [(-np.pi * fraction, 2 * np.pi * fraction)] if len(heading) == 2 else cap
        pairs = zip(angles, ranges, strict=True)
        return all(stats.kstest(values, "uniform", span).pvalue > LEVEL for values, span in pairs)

    angles = angles_from(heading, scatter(rule(speed=2, noise=noise), heading))
    assert fits(noise)
    assert not fits(0.95 * noise)
    if len(angles) == 2:
        assert stats.pearsonr(*angles).pvalue > LEVEL


@pytest.mark.parametrize("group", [1, 4])
@pytest.mark.parametrize("heading", [(0.6, -0.8), pytest.param((0.6, 0.0, -0.8), marks=slow)])
def test_vectorial_noise_adds_a_random_unit_vector_for_each_of_a_group(heading, group):
    samples = scatter(boids.Vicsek(speed=2, noise=0.6, noise_kind="vectorial"), heading, group)
    kicks = unit(np.random.default_rng(0).normal(size=(100_000, len(heading))))
    assert alike(heading, samples, unit(heading + 0.6 * kicks))
    assert not alike(heading, samples, unit(heading + 0.63 * kicks))


@pytest.mark.parametrize("heading", [pytest.param((0.6, -0.8), marks=slow), (0.6, 0.0, -0.8)])
@pytest.mark.usefixtures("either_driver")
def test_couzins_noise_is_gaussian_and_comes_before_the_turn(heading):
    free = scatter(boids.Couzin(speed=2, noise=0.4, turning_rate=4), heading)
    kicks = np.random.default_rng(0).normal(size=(100_000, len(heading)))
    assert alike(heading, free, unit(heading + 0.4 * kicks))
    assert not alike(heading, free, unit(heading + 0.44 * kicks))
    held = scatter(boids.Couzin(speed=2, noise=0.4, turning_rate=0.3), heading)
    np.testing.assert_allclose(held @ heading, np.maximum(free @ heading, np.cos(0.3)), atol=1e-14)


def test_noise_is_independent_between_steps_and_agents():
    positions = np.outer(np.arange(2000) * 1000.0, [1, 1])
    rule = boids.Vicsek(speed=1, noise=0.5)
    simulation, angles = boids.Simulation(positions, 0 * positions + 1, rule=rule, dt=1), []
    for _ in range(41):
        angles.append(simulation.velocities @ [1, 1j])
        simulation.run(1)
    turns = np.angle(np.divide(angles[1:], angles[:-1]))
    series = turns.reshape(-1, 4, 500, 4).transpose(1, 3, 0, 2).reshape(16, -1)
    correlations = np.corrcoef(series) - np.eye(16)
    assert np.abs(correlations).max() < 4 / np.sqrt(series.shape[1])  # standard errors


def mean_polarisation(noise, kind, steps=3000):
    """At density 2, from an ordered start, over the second half of the run."""
    positions = 32 * np.random.default_rng(0).random((2048, 2))
    rule = boids.Vicsek(speed=0.5, radius=1, noise=noise, noise_kind=kind)
    simulation = boids.Simulation(positions, [[1, 0]] * 2048, rule=rule, box=(32, 32), dt=1)
    simulation.run(steps // 2)
    return boids.observe(simulation, steps // 2, every=25).polarisation.mean()


@pytest.mark.parametrize(
    ("kind", "noise", "expected"),
    [
        ("angular", 0.2, 0.883),
        pytest.param("angular", 0.3, 0.761, marks=slow),
        pytest.param("angular", 0.4, 0.564, marks=slow),
        ("vectorial", 0.3, 0.952),
        pytest.param("vectorial", 0.5, 0.863, marks=slow),
        pytest.param("vectorial", 0.6, 0.758, marks=slow),
    ],
)
def test_vicseks_flock_has_the_order_that_a_separate_program_found(kind, noise, expected):
    """Runs of this length scatter by up to 0.01, and 0.02 is a change of 0.02 in the noise."""
    steps = 1000 if expected > 0.87 else 10_000
    assert mean_polarisation(noise, kind, steps) == pytest.approx(expected, abs=0.02)


@slow
def test_order_is_lost_in_a_jump_with_vectorial_noise():
    """As in Chate et al., "Collective motion of self-propelled particles interacting without
    cohesion". A disordered flock of this size has a polarisation of about 0.1."""
    assert mean_polarisation(0.60, "vectorial", 10_000) > 0.7
    assert mean_polarisation(0.63, "vectorial", 10_000) < 0.15
    assert mean_polarisation(0.55, "angular") < 0.15


@pytest.mark.parametrize(
    ("orientation_radius", "polarised", "rotating"),
    [(1, False, False), (2, False, True), (4, True, False), (8, True, False)],
    ids=["swarm", "mill", "parallel", "highly parallel"],
)
@pytest.mark.usefixtures("either_driver")
@pytest.mark.mostly_slow
def test_couzins_flock_swarms_mills_or_travels(orientation_radius, polarised, rotating):
    rng = np.random.default_rng(0)
    rule = boids.Couzin(
        speed=3,
        repulsion_radius=1,
        orientation_radius=orientation_radius,
        attraction_radius=orientation_radius + 14,
        turning_rate=0.7,
        noise=0.05,
        view=4.71,
    )
    positions = rng.uniform(-5, 5, size=(100, 3))
    simulation = boids.Simulation(positions, rng.normal(size=(100, 3)), rule=rule, dt=0.1)
    simulation.run(2000)
    means = boids.observe(simulation, 1000, every=50).mean()
    for value, high in (means.polarisation, polarised), (means.rotation, rotating):
        assert value > 0.7 if high else value < 0.35
