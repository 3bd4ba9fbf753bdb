import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import coarse_grain

# The promise is 1e-6 of the mean; the method's own error is about 2e-9 of a kernel's peak.
ACCURACY = 1e-7


def direct_sum(points, axes, bandwidth, box=None, weights=None):
    factors = []
    for axis, nodes in enumerate(axes):
        gaps = nodes[:, None, None] - points[None, :, axis, None]
        if box is not None:
            reach = int(9 * bandwidth / box[axis]) + 1
            gaps = gaps % box[axis] + box[axis] * np.arange(-reach, reach + 1)
        factors.append(np.exp(-0.5 * (gaps / bandwidth) ** 2).sum(-1))
    weights = np.ones(len(points)) if weights is None else weights
    terms = {2: "n,an,bn->ab", 3: "n,an,bn,cn->abc"}[len(axes)]
    total = np.einsum(terms, weights, *factors, optimize=True)
    return total / (np.sqrt(2 * np.pi) * bandwidth) ** len(axes)


@given(
    log_bandwidth=st.floats(-2.7, 0.7),
    start=st.floats(-7, 7),
    log_length=st.floats(-1.5, 0.8),
    nodes=st.integers(1, 70),
    periodic=st.booleans(),
)
def test_any_window_and_bandwidth_match_the_direct_sum(
    log_bandwidth, start, log_length, nodes, periodic
):
    bandwidth, box = 10**log_bandwidth, (1.3, 0.7) if periodic else None
    x = np.linspace(start, start + 10**log_length, nodes)
    y = np.linspace(1.1, -0.45, 23)
    points = np.random.default_rng(0).uniform((x[0] - 1, -1), (x[-1] + 1, 2), (400, 2))
    points[0] = x[0], y[3]
    exact = direct_sum(points, (x, y), bandwidth, box)
    density = coarse_grain(points, x, y, bandwidth=bandwidth, box=box).density
    assert abs(density - exact).max() < ACCURACY * exact.max()


@pytest.mark.parametrize("box", [None, (1.0, 0.8)])
@pytest.mark.parametrize("cells", [0.1, 0.3, 1.0, 1.2, 1.21, 2.0, 9.0, 40.0, 300.0])
def test_density_and_velocity_match_the_direct_sum(cells, box):
    rng = np.random.default_rng(1)
    points, velocities = rng.uniform(-1, 2, (1500, 2)), rng.normal(size=(1500, 2))
    points[:3] = [(-1e-17, 0.8), (1.0, 0.0), (1e6, -1e6)]
    axes = np.linspace(-0.13, 1.21, 68), np.linspace(0.0, 0.8, 41)
    bandwidth = 0.02 * cells
    fields = coarse_grain(
        points, *axes, bandwidth=bandwidth, box=box, mass=0.25, velocities=velocities
    )
    count = direct_sum(points, axes, bandwidth, box)
    assert abs(fields.density / 0.25 - count).max() < ACCURACY * count.mean()
    flux = direct_sum(points, axes, bandwidth, box, velocities[:, 1])
    crowded = count > 0.1 * count.mean()
    velocity = fields.velocity.sel(component="y").values
    np.testing.assert_allclose(velocity[crowded], flux[crowded] / count[crowded], atol=1e-6)


@pytest.mark.parametrize("bandwidth", [0.0171, 0.02341, 0.033, 0.0466])
def test_a_lattice_does_not_beat_against_the_grid(bandwidth):
    # At over 1.7 spacings the exact sum is uniform to exp(-2 pi^2 1.7^2).
    points = np.mgrid[:100, :100].reshape(2, -1).T / 100
    x = np.linspace(-0.2, 1.17, 131)
    fields = coarse_grain(points, x, x[:50], bandwidth=bandwidth, box=(1, 1), mass=1e-4)
    assert abs(fields.density - 1).max() < ACCURACY


@pytest.mark.parametrize("box", [None, (1.0, 0.8, 2.0)])
def test_three_dimensions_match_the_direct_sum(box):
    points = np.random.default_rng(2).uniform(-0.5, 1.5, (500, 3))
    axes = np.linspace(0, 1, 9), np.linspace(0, 1, 31), np.linspace(0, 0.5, 14)
    fields = coarse_grain(points, *axes, bandwidth=0.08, box=box, velocities=points)
    exact = direct_sum(points, axes, 0.08, box)
    assert abs(fields.density - exact).max() < ACCURACY * exact.mean()
    assert fields.velocity.dims == ("x", "y", "z", "component")


def test_velocity_is_missing_where_there_is_nobody():
    x = np.linspace(0, 1, 101)
    velocity = coarse_grain([[0, 0]], x, [0], bandwidth=0.05, velocities=[[3, -4]]).velocity[:, 0]
    np.testing.assert_allclose(velocity[x < 0.245], np.tile([3, -4], (25, 1)))
    assert velocity[x > 0.255].isnull().all()
    empty = coarse_grain(np.empty((0, 2)), x, x, bandwidth=0.05, velocities=np.empty((0, 2)))
    assert not empty.density.any()
    assert empty.velocity.isnull().all()


@pytest.mark.slow
def test_the_thread_count_changes_no_bit():
    script = """
import numba, numpy as np, bridge
points, x = np.random.default_rng(0).random((20_000, 2)), np.linspace(0, 1, 128)
def run(threads):
    numba.set_num_threads(threads)
    return bridge.coarse_grain(points, x, x, bandwidth=0.01, box=(1, 1), velocities=points)
assert run(1).identical(run(3))
"""
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"NUMBA_NUM_THREADS": "3"}, check=True
    )


@pytest.mark.parametrize(
    "change",
    [
        {"positions": [[0, np.nan]]},
        {"positions": [[0, 0, 0]]},
        {"velocities": [[0, 0], [1, 1]]},
        {"x": [0, 1, 3]},
        {"x": [1, 1]},
        {"y": []},
        {"bandwidth": 0},
        {"mass": np.nan},
        {"box": (1, -1)},
        {"box": 1},
    ],
)
def test_a_bad_argument_is_named(change):
    arguments = {"positions": [[0, 0]], "x": [0, 1], "y": [0, 1], "bandwidth": 1} | change
    with pytest.raises(ValueError, match=rf"\b{next(iter(change))}\b"):
        coarse_grain(**arguments)
