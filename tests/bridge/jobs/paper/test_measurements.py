import math
from dataclasses import replace

import pytest

import continuum
from bridge.jobs.paper.cases import PaperCase, moving_case, static_case
from bridge.jobs.paper.reproduction import measure_angles, measure_shape


def test_a_predators_angles_are_the_papers_tangents():
    angles = measure_angles(moving_case(0.75, 60, 0.001, 0.1))
    expected = [math.degrees(math.atan(math.sqrt(3) + side * 1.5)) for side in (1, -1)]
    assert angles[:2] == pytest.approx(expected)
    assert angles[2:] == pytest.approx(expected, abs=0.01)  # a tenth of the claims' criterion


def test_measurements_follow_the_field_and_not_the_formulae(monkeypatch):
    exact = continuum.steady_wake
    monkeypatch.setattr(
        continuum, "steady_wake", lambda flock, *rest: exact(replace(flock, speed=27), *rest)
    )
    case = static_case(0.5, 0.001)
    angles, shape = measure_angles(case), measure_shape(case)
    assert angles.predicted_upper == pytest.approx(math.degrees(math.atan(15 / 30)))
    assert angles.upper == pytest.approx(math.degrees(math.atan(15 / 27)), abs=0.01)
    # Without damping the formulae are exact, here for gamma = 1.8; the rest is the spline's error.
    assert shape.zero == pytest.approx(2 / 1.8, rel=1e-3)
    assert shape.width == pytest.approx(0.1 * math.sqrt(2 * 4.24) / 1.8, rel=1e-3)


def test_the_exact_peak_lies_above_the_formula():
    shape = measure_shape(PaperCase())
    # Both to the four figures of an independent quadrature.
    assert (shape.predicted_height, shape.height) == pytest.approx((5.850e-4, 6.008e-4), abs=5e-8)


def test_ridges_that_have_not_parted_have_no_shape():
    shape = measure_shape(PaperCase(x=0.5).varied("radius", 0.5))
    assert math.isnan(shape.height)
    assert math.isnan(shape.width)
