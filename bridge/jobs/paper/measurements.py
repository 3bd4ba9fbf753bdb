"""What the paper predicts for a case, beside what its exact linear wake shows.

The formulae say only where to look. A measurement that the field does not support is nan.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import RectBivariateSpline

import continuum
from bridge.aliases import FloatArray
from bridge.fields.ridges import Wedge, measure_section
from bridge.jobs.paper.cases import CONE_AZIMUTHS, PROFILE_POSITIONS, WAVENUMBERS, Case

PAPERS_NODES = 10  # of its Gauss-Hermite rule

_SHORTEST_RIDGE = 24  # radii
_PARTING = 8  # radii from the wedge's axis at a ridge's end, so that a thin wedge has parted
_MARGIN = 4  # radii
_GRID_STEP = 1 / 4  # radii
_CUT_STEP = 1 / 16  # radii
_HINT_ERROR = math.radians(4)  # so that a search which returned its hint would be caught


class Angles(NamedTuple):
    """The directions of the two ridges, in degrees from +x."""

    predicted_upper: float
    predicted_lower: float
    upper: float
    lower: float


class Shape(NamedTuple):
    """The upper ridge, cut along y. Its ``amplitude`` is half the rise from trough to peak."""

    predicted_height: float
    predicted_width: float
    predicted_zero: float
    height: float = math.nan
    amplitude: float = math.nan
    width: float = math.nan
    zero: float = math.nan


def compute_waves(flock: continuum.Flock) -> pd.DataFrame:
    """Oblique sound in 3-D: its frequency in the flock's frame."""
    k = np.outer(WAVENUMBERS, [2 / 3, 2 / 3, 1 / 3])
    frequency = continuum.wave_frequencies(flock, k)[:, 0].real - flock.speed * k[:, 0]
    return pd.DataFrame(
        {
            "predicted_frequency": flock.sound_speed * np.linalg.norm(k[:, 1:], axis=1),
            "frequency": frequency,
        },
        index=pd.Index(WAVENUMBERS, name="wavenumber"),
    )


def measure_angles(case: Case, spherical: bool = False) -> Angles:
    """The wedge, or for a ``spherical`` obstacle the cone's section by the plane z = 0."""
    upper, lower = continuum.wedge_angles(case.flock, case.obstacle)
    radius = case.obstacle.radius
    length = max(_SHORTEST_RIDGE, _PARTING / math.sin((upper - lower) / 2))
    corners = length * np.append(np.exp(1j * np.array([upper, lower])), 0)
    x, y = (
        radius * np.arange(part.min() - _MARGIN, part.max() + _MARGIN, _GRID_STEP)
        for part in (corners.real, corners.imag)
    )
    contrast = _exact(case, x, y, np.zeros(1)).isel(z=0) if spherical else _exact(case, x, y)
    wedge = Wedge(contrast, (upper + _HINT_ERROR, lower - _HINT_ERROR), radius)
    measured = [ridge.angle if ridge else math.nan for ridge in wedge.ridges]
    return Angles(*map(math.degrees, (upper, lower, *measured)))


def measure_cone(case: Case) -> pd.DataFrame:
    """Distances from the cone's axis to its ridge, all round its section at ``case.x``."""
    upper, lower = case.x * np.tan(continuum.wedge_angles(case.flock, case.obstacle))
    axis, predicted, radius = (upper + lower) / 2, (upper - lower) / 2, case.obstacle.radius
    reach = predicted + _MARGIN * radius
    z = np.arange(-reach, reach + radius, _GRID_STEP * radius)
    plane = RectBivariateSpline(z, z, _exact(case, np.array([case.x]), axis + z, z).values[0])
    steps = np.arange(radius, reach, _CUT_STEP * radius)
    sections = [
        measure_section(steps, plane.ev(steps * math.cos(turn), steps * math.sin(turn)), outward=1)
        for turn in np.radians(CONE_AZIMUTHS)
    ]
    return pd.DataFrame(
        {"predicted": predicted, "measured": [s.centre if s else math.nan for s in sections]},
        index=pd.Index(CONE_AZIMUTHS, name="azimuth"),
    )


def predict_shape(case: Case) -> Shape:
    return Shape(
        float(continuum.ridge_height(case.flock, case.obstacle, case.x)),
        continuum.ridge_width(case.flock, case.obstacle),
        float(continuum.ridge_offset(case.flock, case.obstacle, case.x)),
    )


def measure_shape(case: Case) -> Shape:
    shape, step = predict_shape(case), _CUT_STEP * case.obstacle.radius
    # The axis is left out: a trough that lies on it belongs to two ridges that have not parted.
    y = np.arange(step, shape.predicted_zero + 4 * shape.predicted_width, step)
    section = measure_section(y, _exact(case, np.array([case.x]), y).values[0], outward=1)
    if section is None:
        return shape
    return shape._replace(
        height=section.height,
        amplitude=(section.height + section.depth) / 2,
        width=section.width,
        zero=section.zero,
    )


def compute_maps(case: Case) -> xr.Dataset:
    """The wake as Figure 3 shows it."""
    return _three_wakes(case, np.linspace(-0.4, 2.2, 261), np.linspace(-1.5, 1.5, 301))


def compute_profiles(case: Case) -> xr.Dataset:
    """The cuts of Figure 4, with the paper's numerical method as ``series`` at every tenth y."""
    x, y = np.array(PROFILE_POSITIONS), np.linspace(-1.5, 1.5, 1001)
    series = continuum.bessel_series_wake(case.flock, case.obstacle, x, y[::10])
    return _three_wakes(case, x, y).assign(series=series["density_contrast"])


def _three_wakes(case: Case, x: FloatArray, y: FloatArray) -> xr.Dataset:
    closed_forms = {
        name: continuum.closed_form_wake(case.flock, case.obstacle, x, y, nodes=nodes)
        for name, nodes in (("closed_form", None), ("papers_rule", PAPERS_NODES))
    }
    contrasts = {name: wake["density_contrast"] for name, wake in closed_forms.items()}
    return xr.Dataset(contrasts | {"exact": _exact(case, x, y)})


def _exact(case: Case, x: FloatArray, y: FloatArray, z: FloatArray | None = None) -> xr.DataArray:
    return continuum.steady_wake(case.flock, case.obstacle, x, y, z)["density_contrast"]
