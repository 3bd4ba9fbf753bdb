"""The measures of a group, against direct sums and exact cases."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0, jn_zeros

from bridge.fields.group import Group, measure_group
from bridge.fields.neighbourhoods import map_neighbours, surroundings
from bridge.fields.velocity_correlation import correlate_velocities


def lattice(side, dimensions):
    return np.array(list(itertools.product(range(side), repeat=dimensions)), float)


def all_distances(points, periods):
    """To the nearest of the images, which are tried one by one."""
    shifts = np.array(list(itertools.product((-1, 0, 1), repeat=len(periods)))) * periods
    offsets = points[:, None, None] - points[None, :, None] + shifts
    return np.linalg.norm(offsets, axis=-1).min(axis=-1)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.lists(st.sampled_from([0.0, 7.0]), min_size=2, max_size=3))
def test_the_measures_are_the_direct_sums_wherever_the_box_cuts_the_group(seed, periods):
    random = np.random.default_rng(seed)
    points, velocities = random.uniform(0, 3, (2, 12, len(periods)))
    velocities -= 1
    velocities[0, 0] = np.nan
    images = random.integers(-2, 3, points.shape) * periods + random.uniform(-9, 9, len(periods))
    group = Group.of(points + images, velocities, periods, origin=-2.5)

    offsets, speeds = points - points.mean(axis=0), np.linalg.norm(velocities[1:], axis=1)
    outward = (offsets / np.linalg.norm(offsets, axis=1, keepdims=True))[1:]
    headings = velocities[1:] / speeds[:, None]
    in_space = [np.pad(each, ((0, 0), (0, 3 - len(periods)))) for each in (outward, headings)]
    ranked = np.sort(all_distances(points, periods), axis=1)
    assert measure_group(group) == pytest.approx(
        {
            "polarisation": np.linalg.norm(headings.mean(axis=0)),
            "rotation": np.linalg.norm(np.cross(*in_space).mean(axis=0)),
            "speed": speeds.mean(),
            "size": np.sqrt(points.var(axis=0).sum()),
            "nearest_neighbour": ranked[:, 1].mean(),
        }
    )
    found = surroundings([group]).sort_values(["nearest", "second"])
    ranked = ranked[np.lexsort((ranked[:, 2], ranked[:, 1].round(9)))]
    ball = np.pi * ranked[:, 6] ** 2 if len(periods) == 2 else 4 / 3 * np.pi * ranked[:, 6] ** 3
    np.testing.assert_allclose(found[["nearest", "second"]], ranked[:, 1:3])
    np.testing.assert_allclose(np.sort(found["density"]), np.sort(6 / ball))


@pytest.mark.parametrize("plane", [np.eye(2), np.array([[0.6, 0, 0.8], [0, 1, 0]])])
def test_a_mill(plane):
    ring = np.exp(2j * np.pi * np.arange(24) / 24)
    points, velocities = (np.c_[z.real, z.imag] @ plane for z in (5 * ring + 40, 2j * ring))
    assert measure_group(Group.of(points, velocities)) == pytest.approx(
        {
            "polarisation": 0,
            "rotation": 1,
            "speed": 2,
            "size": 5,
            "nearest_neighbour": 10 * np.sin(np.pi / 24),
        }
    )


@pytest.mark.parametrize(("dimensions", "density"), [(2, 6 / (2 * np.pi)), (3, 4.5 / np.pi)])
def test_a_marching_lattice(dimensions, density):
    points = lattice(6, dimensions) - 1e-17
    group = Group.of(points, np.full(points.shape, 0.1), periods=6)
    found = measure_group(group)
    assert (found["polarisation"], found["nearest_neighbour"]) == pytest.approx((1, 1))
    np.testing.assert_allclose(surroundings([group])["density"], density)
    assert correlate_velocities([group], 1) is None  # rounding is no fluctuation


def test_a_follower_sees_its_leader_ahead_and_to_the_right_whichever_way_it_heads():
    groups = []
    for heading in np.exp(1j * np.linspace(0, 6, 50)):
        points = np.array([0, heading * (2 - 1j), heading * -5])
        velocities = np.array([[heading.real, heading.imag], [0, 0], [np.nan, np.nan]])
        groups.append(Group.of(np.c_[points.real, points.imag], velocities))
    seen = map_neighbours(groups)
    cell = np.searchsorted(seen.aside, 1) - 1, np.searchsorted(seen.ahead, 2) - 1
    assert seen.density[cell] * np.diff(seen.ahead)[0] ** 2 == pytest.approx(1)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_map_of_an_ideal_gas_is_its_density(dimensions):
    points, velocities = np.random.default_rng(1).uniform(-5, 5, (2, 4000, dimensions))
    seen = map_neighbours([Group.of(points, velocities, periods=10)])
    contrast = seen.density / (4000 / 10**dimensions)
    for half in np.array_split(contrast, 2):  # each has over 10,000 pairs, so 1% of noise
        assert np.nanmean(half) == pytest.approx(1, abs=0.04)


def test_the_correlation_is_the_direct_sum():
    points, velocities = np.random.default_rng(2).uniform(0, 8, (2, 60, 2))
    found = correlate_velocities([Group.of(points, velocities, periods=(8, 0))] * 20, spacing=1)
    u, pairs = velocities - velocities.mean(axis=0), np.triu_indices(60, 1)
    distances = all_distances(points, (8, 0))[pairs]
    products = (u @ u.T)[pairs] / np.square(u).sum(axis=1).mean()
    assert found.pairs.sum() == 20 * len(distances)
    bins = np.split(np.argsort(distances), (found.pairs.cumsum() / 20).astype(int)[:-1])
    np.testing.assert_allclose(found.distances, [distances[each].mean() for each in bins])
    np.testing.assert_allclose(found.values, [products[each].mean() for each in bins])


@pytest.mark.parametrize(
    ("dimensions", "count", "waves"), [(2, 1400, 2), (3, 1400, 2), (2, 100_000, 40)]
)
def test_a_wave_has_the_correlation_length_of_its_wavenumber(dimensions, count, waves):
    """Averaged over directions, cos(k.r) is J0(kr) in a plane and sin(kr) / kr in space."""
    points = np.random.default_rng(3).uniform(0, 1, (count, dimensions))
    k, velocities = 2 * np.pi * waves, np.full(points.shape, 7.0)
    velocities[:, :2] += np.c_[np.cos(k * points[:, 0]), np.sin(k * points[:, 0])]
    spacing = min(0.03, 0.5 * count ** (-1 / dimensions))
    found = correlate_velocities([Group.of(points, velocities, periods=1)], spacing)
    phases = k * found.distances
    exact, zero = (j0(phases), jn_zeros(0, 1)[0])
    if dimensions == 3:
        exact, zero = np.sin(phases) / phases, np.pi
    # A bin has 5,000 pairs or more near the zero, so its noise is 0.01, where the slope is 0.3.
    assert k * found.length == pytest.approx(zero, rel=0.03)
    near = (phases > 1) & (phases < 6)
    np.testing.assert_allclose(found.values[near], exact[near], atol=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_random_velocities_have_no_correlation_length(seed):
    points, velocities = np.random.default_rng(seed).normal(size=(2, 200, 2))
    assert correlate_velocities([Group.of(points, velocities)], 0.1).length is None
