import numpy as np
import pytest
from scipy.spatial import KDTree

import boids
from boids import starts
from boids.lattice import stable_lattice

BOXES = [(7.0, 5.0), (3.0, 4.0, 3.5)]


def unrest(positions, box):
    """The rms pressure force, in mean spacings and at a sound speed of 1."""
    spacing = (np.prod(box) / len(positions)) ** (1 / len(box))
    pressure = boids.Pressure(strength=1, support=stable_lattice(len(box)).support)
    flock = boids.Simulation(
        positions / spacing, 0 * positions, forces=[pressure], box=np.divide(box, spacing), dt=1
    )
    return flock.accelerations().std()


@pytest.mark.parametrize("box", BOXES)
def test_each_start_fills_the_box_and_is_as_quiet_as_its_name(box):
    made = [f(2000, box) for f in (starts.lattice, starts.relaxed, starts.jittered, starts.random)]
    for positions in made:
        assert len(positions) == pytest.approx(2000, rel=0.15)  # whole cells, 7 or more a side
        assert ((positions >= 0) & (positions <= box)).all()
    lattice, relaxed, jittered, random = (unrest(positions, box) for positions in made)
    assert lattice < 1e-12
    assert 10 * relaxed < jittered < random / 2


def test_jitter_is_in_mean_spacings():
    sites = starts.lattice(10_000, (50, 50))
    moved = (starts.jittered(10_000, (50, 50), jitter=0.2) - sites + 25) % 50 - 25
    assert moved.std() == pytest.approx(0.1, rel=0.02)  # four standard errors


@pytest.mark.parametrize("start", [starts.jittered, starts.random, starts.relaxed])
def test_the_seed_decides(start):
    first, again, other = (start(100, (3, 3), seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).all()


@pytest.mark.parametrize("centre", [(1, -2), (1, 2, 3)])
def test_a_blob_is_an_even_ball(centre):
    offsets, d = starts.blob(3001, centre, 2.0) - centre, len(centre)
    assert offsets.shape == (3001, d)
    np.testing.assert_allclose(offsets.mean(axis=0), 0, atol=1e-12)
    # Only the last shell of sites is ragged.
    assert np.square(offsets).sum(axis=1).mean() == pytest.approx(4 * d / (d + 2), rel=2e-3)
    assert np.ptp(KDTree(offsets).query(offsets, k=[2])[0]) < 1e-12


@pytest.mark.parametrize("start", [starts.lattice, starts.jittered, starts.random, starts.relaxed])
def test_bad_arguments_are_named(start):
    with pytest.raises(ValueError, match="count"):
        start(0, (1, 1))
    with pytest.raises(ValueError, match="box"):
        start(9, (1, -1))
