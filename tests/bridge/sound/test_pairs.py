"""The pieces of listening to pairs, each against a slow twin or an exact answer."""

import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from bridge.sound.moves import follow_individuals
from bridge.sound.pairs.correlation import CENTRES, LAGS, PARTS, Fluctuations, PairSums
from bridge.sound.pairs.counting import BINS, RADIUS, PointCells, point_table
from bridge.sound.pairs.fit import explained, fit_lobes, without_sound
from bridge.sound.pairs.flow import mean_flow
from bridge.sound.pairs.lobes import correlations
from bridge.sound.recordings import even_clock
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import open_tracks


def moves_of(positions, spacing=1.0):
    return follow_individuals(open_tracks(positions, ReadOptions()).frames(), 1.0, spacing)


def circling(angles, count=150, seed=0):
    """A rigid mill, which has turned by ``angles`` at each frame."""
    rng = np.random.default_rng(seed)
    start = np.sqrt(rng.uniform(16, 64, count)) * np.exp(1j * rng.uniform(0, math.tau, count))
    return (start * np.exp(1j * angles)[:, None])[..., None].view(float)


@given(st.integers(0, 2**32), st.sampled_from([(0, 0), (3, 0), (2.5, 4)]))
def test_the_sums_over_pairs_are_the_direct_ones(seed, periods):
    rng, periods = np.random.default_rng(seed), np.array(periods, float)
    places, direction = rng.uniform(0, 4, (60, 2)) @ [1, 1j], np.exp(1j * rng.uniform(0, 7))
    places[0] += 1e4  # a stray
    frames, names, sideways = rng.integers(2, size=60), np.arange(60), rng.normal(size=60)
    table = point_table(places, np.full(60, direction), sideways, periods)
    sums = PointCells(table, names, frames, periods).sum_around(
        table, names, frames, 0 * names, np.array([0, 20, 60])
    )

    offsets = np.moveaxis(table[:2, None, :] - table[:2, :, None].astype(float), 0, -1)
    offsets -= periods * np.rint(offsets / np.where(periods, periods, 1))
    apart = offsets @ [1, 1j] / direction
    paired = (frames == frames[:, None]) & (names != names[:, None]) & (abs(apart) < RADIUS)
    loads = np.broadcast_arrays(np.outer(sideways, sideways), sideways[:, None], 1)
    for channel, load in enumerate(loads):
        where = apart.real[paired], apart.imag[paired]
        direct = np.histogram2d(*where, BINS, [(-1, 1)] * 2, weights=load[paired])[0]
        assert sums.sum(axis=(0, 1))[..., channel] == pytest.approx(direct, abs=1e-5)


def test_on_circles_the_separations_are_the_arc_and_the_difference_of_the_radii():
    places = np.array([0.7, 1.25 * np.exp(0.9j)])
    table = point_table(places, 1j * places / abs(places), np.ones(2), np.zeros(2))
    names = np.arange(2)
    cells = PointCells(table, names, 0 * names, np.zeros(2))
    sums = cells.sum_around(table, names, 0 * names, 0 * names, np.array([0, 1]))
    ((along, across),) = np.argwhere(sums[0, 0, ..., 2])
    assert CENTRES[[along, across]] == pytest.approx([0.9 * 0.975, -0.55], abs=1 / BINS)


def test_the_sums_have_the_same_bits_on_any_threads():
    noise = np.random.default_rng(0).normal(0, 0.05, (80, 150, 2))
    moves = moves_of(circling(0.05 * np.arange(80)) + noise)
    group, threads = Fluctuations(moves, mean_flow(moves, 1), 1), numba.get_num_threads()
    many = group.sum_pairs(3, 2, 1e8)
    numba.set_num_threads(1)
    try:
        assert np.array_equal(group.sum_pairs(3, 2, 1e8).sums, many.sums)
    finally:
        numba.set_num_threads(threads)


POINT = np.array([1.0, -0.4, 0.04, 0.07, 0.2, -1.0, -0.7, 1.5])


def test_the_lobes_are_the_medium_s_equations_stepped_in_time():
    c, slip, along, across, damping, log_a, log_b, power = POINT
    k = math.tau / 7 * (np.arange(-42, 42) + 0.5)
    kx, ky = np.meshgrid(k, k, indexing="ij")
    losses = 1j * slip * kx + along * kx**2 + across * ky**2 + damping
    rates = np.moveaxis(np.array([[0 * kx, -1j * ky], [-1j * c**2 * ky, -losses]]), (0, 1), (2, 3))
    size = (1 + (kx * np.exp(log_a)) ** 2 + (ky * np.exp(log_b)) ** 2) ** -power
    # Two means over a step each make a triangle of weights about the lag.
    nodes, weights = np.polynomial.legendre.leggauss(4)
    shifts = (nodes + 1) / 2
    heading = sum(
        weight / 2 * (1 - shift) * expm(rates * (5 + side * shift) / LAGS)[..., 1, 1]
        for shift, weight in zip(shifts, weights, strict=True)
        for side in (1, -1)
    )
    density = sum(
        weight / 2 * expm(rates * (4.5 + shift) / LAGS)[..., 0, 1]
        for shift, weight in zip(shifts, weights, strict=True)
    )
    waves = np.exp(1j * np.outer(CENTRES, k)) * np.sinc(k / (math.pi * BINS))
    expected = (waves @ (size * np.array([heading, density])) @ waves.T).real / 2
    assert correlations(POINT)[:, 4] == pytest.approx(expected, abs=1e-4 * abs(expected).max())


def made_sums(point, reach=30.0, step=0.5, density=1.0, walls=None):
    means = correlations(point, walls and walls / reach)
    means[1] *= density * LAGS * step / reach
    means = means + np.linspace(-3, 5, LAGS)[:, None, None]  # the whole group's turning
    noise = np.random.default_rng(0).normal(0, 0.02 * means.std(), (PARTS, 1, *means.shape))
    counts = np.full((PARTS, 1, LAGS, BINS, BINS), 1000.0)
    return PairSums(reach=reach, step=step, width=70.0, sums=1000 * (means + noise), counts=counts)


def test_the_fit_finds_the_medium_of_made_lobes_and_rejects_one_without_sound():
    pairs = made_sums(POINT)
    fit = fit_lobes(pairs)
    assert fit.values[:4] == pytest.approx([7.5, -3, 9, 15.75], rel=0.05)
    assert fit.values[0] == pytest.approx(7.5, abs=4 * np.linalg.norm(fit.changes[:, 0]))
    assert fit.density_response == pytest.approx(1, abs=0.05)
    assert explained(pairs, fit.fitted) > 0.99 > 0.7 > explained(pairs, without_sound(pairs).fitted)


def test_walls_reflect_the_lobes_as_images_of_the_source_would():
    """Each wave across has nodes at the walls, and the source lies anywhere between them."""
    still, width = np.array([0, 0, 0, 0, 0, -4, 0, 2.0]), 2.5
    ky = math.pi / width * np.arange(1, 31)[:, None]
    sources = np.linspace(0, 1, 2001)
    expected = [
        (np.sin(ky * (width - y) * sources) * np.sin(ky * ((width - y) * sources + y))).mean(axis=1)
        @ ((1 + ky**2) ** -2 * np.sinc(ky / (math.pi * BINS))).ravel()
        for y in abs(CENTRES)
    ]
    found = correlations(still, width)[0, 0].sum(axis=0)
    assert found / found.max() == pytest.approx(expected / np.max(expected), abs=0.01)


@pytest.mark.parametrize("walls", [None, 70.0])
def test_the_fit_tells_walls_from_open_edges(walls):
    fit = fit_lobes(made_sums(POINT, walls=walls))
    assert (fit.walls, fit.values[0]) == (bool(walls), pytest.approx(7.5, rel=0.02))


def test_a_turning_wave_that_moves_nobody_closer_has_no_density_response():
    assert fit_lobes(made_sums(POINT, density=0)).density_response == pytest.approx(0, abs=0.05)


def test_a_mill_has_a_pattern_without_the_time_in_which_it_reverses():
    rates = 0.05 * np.tanh((np.arange(600) - 300) / 30)
    moves = moves_of(circling(np.cumsum(rates)))
    flow = mean_flow(moves, 1)
    assert flow.kind == "pattern"
    assert flow.reversing == pytest.approx(2 * 30 * math.atanh(0.6) / 600, abs=0.02)
    senses = np.sign((flow.at(np.full(3, 6 + 0j), np.array([50, 300, 550])) / 1j).real)
    assert senses.tolist() == [-1, 0, 1]


def test_a_group_that_travels_round_a_bend_has_a_course():
    path = np.cumsum(0.3 * np.exp(1j * np.arange(500) / 200))
    moves = moves_of(circling(np.zeros(500)) + path[:, None, None].view(float))
    flow = mean_flow(moves, 1)
    assert flow.kind == "course"
    assert np.angle(flow.at(np.zeros(1), np.array([250]))) == pytest.approx(251 / 200, abs=0.01)


def walking(frames=200, speed=0.3):
    return circling(np.zeros(frames)) + speed * np.arange(frames)[:, None, None] * np.array([1, 0])


def test_short_gaps_are_bridged_and_leaps_are_dropped():
    positions = walking()
    positions[[50, 51], 3] = positions[100:110, 4] = np.nan
    positions[70, 5] += 40
    moves = moves_of(positions)
    assert (moves.bridged, moves.leaps) == (2, 2)
    assert len(moves.ticks) == 199 * 150 - 11 - 2
    assert moves.velocities == pytest.approx(0.3)


def test_errors_of_tracking_do_not_add_to_the_speed():
    noise = np.random.default_rng(1).normal(0, 0.2, (200, 150, 2))
    moves = moves_of(walking() + noise)
    assert abs(moves.velocities).mean() > 0.4
    assert moves.speed == pytest.approx(0.3, rel=0.03)


def test_needless_frames_are_thinned_out():
    moves = moves_of(walking(frames=2000, speed=0.01))
    assert moves.interval in (24, 25)
    assert moves.velocities == pytest.approx(0.01)


@given(st.integers(0, 2**32), st.sampled_from([24, 25, 30, 50, 60]), st.booleans())
def test_lost_frames_and_rounded_times_are_put_on_their_ticks(seed, rate, numbered):
    ticks = np.flatnonzero(np.random.default_rng(seed).random(600) > 0.02)
    numbers = 7 + 3 * ticks if numbered else np.arange(len(ticks))
    clock = even_clock((5 + ticks / rate).round(2), numbers)
    assert clock.ticks.tolist() == (ticks - ticks[0]).tolist()
    assert clock.interval == pytest.approx(1 / rate, rel=2e-3)


def test_frames_at_random_times_have_no_clock():
    times = np.random.default_rng(0).exponential(size=500).cumsum()
    assert even_clock(times, np.arange(500)) is None
