"""Every computation behind the paper's figures."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import count, product
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import RectBivariateSpline

import continuum
from bridge.aliases import FloatArray, Progress, stage_of
from bridge.fields.ridges import Wedge, measure_section
from bridge.jobs.paper import cases
from bridge.jobs.paper.cases import CONE_AZIMUTHS, PROFILE_POSITIONS, WAVENUMBERS, PaperCase
from bridge.showing import Result

PAPERS_NODES = 10  # of its Gauss-Hermite rule

_SHORTEST_RIDGE = 24  # radii
_PARTING = 8  # radii from the wedge's axis at a ridge's end, so that a thin wedge has parted
_MARGIN = 4  # radii
_GRID_STEP = 1 / 4  # radii
_CUT_STEP = 1 / 16  # radii
_HINT_ERROR = math.radians(4)  # so that a search which returned its hint would be caught
_Result = TypeVar("_Result")

_STATIC = list(product(cases.STATIC_RATIOS, cases.STATIC_ALIGNMENTS))
_MOVING = [
    *product(cases.MOVING_RATIOS, cases.MOVING_HEADINGS, cases.MOVING_ALIGNMENTS[:1]),
    *product([0.5], cases.MOVING_HEADINGS, cases.MOVING_ALIGNMENTS[1:]),
]
_SWEEPS = list(product(cases.RADII, cases.PARAMETERS))
STEPS = 4 + len(_STATIC) + len(_MOVING) + len(_SWEEPS)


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


def measure_angles(case: PaperCase, spherical: bool = False) -> Angles:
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


def measure_cone(case: PaperCase) -> pd.DataFrame:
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


def predict_shape(case: PaperCase) -> Shape:
    return Shape(
        float(continuum.ridge_height(case.flock, case.obstacle, case.x)),
        continuum.ridge_width(case.flock, case.obstacle),
        float(continuum.ridge_offset(case.flock, case.obstacle, case.x)),
    )


def measure_shape(case: PaperCase) -> Shape:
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


def compute_maps(case: PaperCase) -> xr.Dataset:
    """The wake as Figure 3 shows it."""
    return _three_wakes(case, np.linspace(-0.4, 2.2, 261), np.linspace(-1.5, 1.5, 301))


def compute_profiles(case: PaperCase) -> xr.Dataset:
    """The cuts of Figure 4, with the paper's numerical method as ``series`` at every tenth y."""
    x, y = np.array(PROFILE_POSITIONS), np.linspace(-1.5, 1.5, 1001)
    series = continuum.bessel_series_wake(case.flock, case.obstacle, x, y[::10])
    return _three_wakes(case, x, y).assign(series=series["density_contrast"])


def _three_wakes(case: PaperCase, x: FloatArray, y: FloatArray) -> xr.Dataset:
    closed_forms = {
        name: continuum.closed_form_wake(case.flock, case.obstacle, x, y, nodes=nodes)
        for name, nodes in (("closed_form", None), ("papers_rule", PAPERS_NODES))
    }
    contrasts = {name: wake["density_contrast"] for name, wake in closed_forms.items()}
    return xr.Dataset(contrasts | {"exact": _exact(case, x, y)})


def _exact(
    case: PaperCase, x: FloatArray, y: FloatArray, z: FloatArray | None = None
) -> xr.DataArray:
    return continuum.steady_wake(case.flock, case.obstacle, x, y, z)["density_contrast"]


@dataclass(frozen=True, kw_only=True)
class Reproduction(Result):
    waves: pd.DataFrame
    maps: xr.Dataset
    profiles: xr.Dataset
    static: pd.DataFrame
    """`Angles` by ``ratio`` and ``alignment``."""
    moving: pd.DataFrame
    """`Angles` by ``ratio``, ``heading``, ``alignment`` and ``screening``."""
    cone_angles: Angles
    cone: pd.DataFrame
    shapes: dict[tuple[float, str], pd.DataFrame]
    """For a radius and a parameter, a `Shape` for each of the parameter's values."""

    def unvaried(self, radius: float) -> Shape:
        sweep = self.shapes[radius, "x"]
        return Shape(*sweep[sweep.index == PaperCase().x].iloc[0])


def reproduce_paper(*, progress: Progress | None = None) -> Reproduction:
    """Compute the wakes behind the paper's figures. It writes nothing.

    Parameters
    ----------
    progress
        Is called with the work done and the whole.

    Returns
    -------
    Reproduction
        Printing it gives the verdict on each of the paper's claims, and its ``plot`` draws the
        wake.
    """
    with stage_of(progress)("Computing the paper's wakes", STEPS, "step") as shown:
        return reproduce(shown)


def reproduce(progress: Progress) -> Reproduction:
    """Compute and measure all the wakes, calling ``progress(done, STEPS)`` on the way."""
    done = count(1)
    shape_of = cache(measure_shape)  # The sweeps cross at the unvaried case.

    def counted(result: _Result) -> _Result:
        progress(next(done), STEPS)
        return result

    def angles(case: PaperCase) -> Angles:
        return counted(measure_angles(case))

    def sweep(radius: float, parameter: str) -> pd.DataFrame:
        case, values = PaperCase().varied("radius", radius), cases.PARAMETERS[parameter].values
        shapes = [shape_of(case.varied(parameter, value)) for value in values]
        return counted(pd.DataFrame(shapes, index=pd.Index(values, name=parameter)))

    moving = [(ratio, heading, *alignment) for ratio, heading, alignment in _MOVING]
    return Reproduction(
        waves=compute_waves(cases.static_case(0.5, alignment=0).flock),
        maps=counted(compute_maps(PaperCase())),
        profiles=counted(compute_profiles(PaperCase())),
        static=pd.DataFrame(
            [angles(cases.static_case(*key)) for key in _STATIC],
            index=pd.MultiIndex.from_tuples(_STATIC, names=["ratio", "alignment"]),
        ).reset_index(),
        moving=pd.DataFrame(
            [angles(cases.moving_case(*key)) for key in moving],
            index=pd.MultiIndex.from_tuples(
                moving, names=["ratio", "heading", "alignment", "screening"]
            ),
        ).reset_index(),
        cone_angles=counted(measure_angles(cases.cone_case(), spherical=True)),
        cone=counted(measure_cone(cases.cone_case())),
        shapes={key: sweep(*key) for key in _SWEEPS},
    )
