import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import continuum
from bridge.fields.ridges import Wedge, measure_section

AXIS = np.linspace(-2.5, 2.5, 201)
RADIUS = 0.1


def field(values):
    return xr.DataArray(values, coords={"x": AXIS, "y": AXIS})


def drawn_wedge(upper, lower):
    """Ridges that miss the origin, with peaks of exp(-1/2) one radius from their zeros."""
    x, y = AXIS[:, None], AXIS[None, :]
    total = 0
    for angle, outward in ((upper, 1), (lower, -1)):
        across = (outward * (y * np.cos(angle) - x * np.sin(angle)) - 0.013) / RADIUS
        along = (x * np.cos(angle) + y * np.sin(angle)) / RADIUS
        total += across * np.exp(-(across**2) / 2) * (1 + np.tanh(along)) / 2
    return field(total)


@settings(max_examples=10)
@given(heading=st.floats(-3, 3), half=st.floats(0.3, 1.1), miss=st.floats(-0.12, 0.12))
def test_angles_come_from_the_field_and_not_from_the_hints(heading, half, miss):
    angles = heading + half, heading - half
    wedge = Wedge(drawn_wedge(*angles), (angles[0] + miss, angles[1] - miss / 2), RADIUS)
    # A thousandth of a cell over the ridge's length is about this angle.
    assert [ridge.angle for ridge in wedge.ridges] == pytest.approx(angles, abs=2e-5)


def test_height_and_width_are_those_of_a_cut_along_y():
    wedge = Wedge(drawn_wedge(0.7, -0.2), (0.6, -0.25), RADIUS)
    for side, angle in enumerate((0.7, -0.2)):
        cut = wedge.section(side, 2.0)
        # The limit is the cubic spline through the cut's samples.
        assert cut.height == pytest.approx(math.exp(-0.5), rel=1e-4)
        assert cut.width == pytest.approx(2 * RADIUS / math.cos(angle), rel=1e-3)
    assert wedge.section(0, -2.0) is None
    assert wedge.section(0, 3.0) is None


@pytest.mark.parametrize("velocity", [(0, 0), (20, 0), (0, -15), (60, 5)])
def test_the_exact_wake_has_the_papers_angles(velocity):
    flock, obstacle = continuum.Flock(alignment=0.1), continuum.Obstacle(velocity=velocity)
    angles = continuum.wedge_angles(flock, obstacle)
    contrast = continuum.steady_wake(flock, obstacle, AXIS, AXIS).density_contrast
    wedge = Wedge(contrast, (angles[0] + 0.08, angles[1] + 0.05), RADIUS)
    measured = [ridge.angle for ridge in wedge.ridges]
    assert measured == pytest.approx(angles, abs=math.radians(0.1))


def errors_in_the_default_window(flock, obstacle, misses):
    """Degrees by which each measured ridge is off, with hints that are off by ``misses``."""
    x, y = np.linspace(-0.4, 2.2, 131), np.linspace(-1.5, 1.5, 151)
    contrast = continuum.steady_wake(flock, obstacle, x, y).density_contrast
    angles = continuum.wedge_angles(flock, obstacle)
    ridges = Wedge(contrast, tuple(np.add(angles, misses)), RADIUS).ridges
    return [math.degrees(r.angle - a) for r, a in zip(ridges, angles, strict=True) if r]


def test_damping_does_not_bias_the_papers_case():
    errors = errors_in_the_default_window(continuum.Flock(), continuum.Obstacle(), (0.1, 0.05))
    # A line through the zeros is off by 0.05 degrees, ten times this.
    assert errors == pytest.approx([0, 0], abs=0.005)


@pytest.mark.parametrize("velocity", [(0, 0), (15, 0), (0, -15)])
@pytest.mark.parametrize("alignment", [2, 3, 5])
def test_a_wake_too_damped_to_form_a_wedge_has_no_angle(alignment, velocity):
    flock, obstacle = continuum.Flock(alignment=alignment), continuum.Obstacle(velocity=velocity)
    assert errors_in_the_default_window(flock, obstacle, (0, 0)) == []


@given(
    alignment=st.floats(0, 6),
    velocity=st.tuples(st.floats(-5, 15), st.floats(-10, 10)),
    misses=st.tuples(st.floats(-0.35, 0.7), st.floats(-0.7, 0.35)),
)
@settings(max_examples=12)
@pytest.mark.slow
def test_an_angle_is_right_or_missing(alignment, velocity, misses):
    flock, obstacle = continuum.Flock(alignment=alignment), continuum.Obstacle(velocity=velocity)
    # A quarter of the drift of the zeros at which a ridge is given up.
    assert all(abs(error) < 0.25 for error in errors_in_the_default_window(flock, obstacle, misses))


@pytest.mark.parametrize("tail", [-0.4, 0, 0.7])
def test_a_tail_moves_the_zero_and_not_the_centre(tail):
    s = np.linspace(-6, 6, 481)
    section = measure_section(s + 3, (s - tail) * np.exp(-(s**2) / 2), outward=1)
    turns = np.sort(np.roots([1, -tail, -1]))
    trough, peak = (turns - tail) * np.exp(-(turns**2) / 2)
    # The limit is the cubic spline through the samples.
    assert section == pytest.approx((3 + tail, 3, peak, -trough, np.ptp(turns)), abs=1e-5)


@pytest.mark.parametrize(
    "values",
    [
        np.zeros((201, 201)),
        np.full((201, 201), np.nan),
        np.random.default_rng(0).normal(size=(201, 201)),
        np.exp(-np.add.outer(AXIS**2, AXIS**2)),
        drawn_wedge(2.5, 1.7).values,
    ],
    ids=["flat", "missing", "noise", "bump", "elsewhere"],
)
def test_a_field_without_the_ridges_is_not_measurable(values):
    wedge = Wedge(field(values), (0.5, -0.5), RADIUS)
    assert wedge.ridges == (None, None)
    assert wedge.section(0, 1.0) is None
