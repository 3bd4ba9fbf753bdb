"""Every computation behind the paper's figures."""

from dataclasses import dataclass
from functools import cache
from itertools import count, product
from typing import TypeVar

import pandas as pd
import xarray as xr

from bridge.aliases import Progress, stage_of
from bridge.jobs.paper import cases, measurements
from bridge.jobs.paper.cases import Case
from bridge.jobs.paper.measurements import Angles, Shape
from bridge.showing import Result

_Result = TypeVar("_Result")

_STATIC = list(product(cases.STATIC_RATIOS, cases.STATIC_ALIGNMENTS))
_MOVING = [
    *product(cases.MOVING_RATIOS, cases.MOVING_HEADINGS, cases.MOVING_ALIGNMENTS[:1]),
    *product([0.5], cases.MOVING_HEADINGS, cases.MOVING_ALIGNMENTS[1:]),
]
_SWEEPS = list(product(cases.RADII, cases.PARAMETERS))
STEPS = 4 + len(_STATIC) + len(_MOVING) + len(_SWEEPS)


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
        return Shape(*sweep[sweep.index == Case().x].iloc[0])


def reproduce_paper(*, progress: Progress | None = None) -> Reproduction:
    """The wakes behind the paper's figures. The result shows the verdict on each of its claims."""
    with stage_of(progress)("Computing the paper's wakes", STEPS, "step") as shown:
        return reproduce(shown)


def reproduce(progress: Progress) -> Reproduction:
    """Compute and measure all the wakes, calling ``progress(done, STEPS)`` on the way."""
    done = count(1)
    measure_shape = cache(measurements.measure_shape)  # the sweeps cross at the unvaried case

    def counted(result: _Result) -> _Result:
        progress(next(done), STEPS)
        return result

    def angles(case: Case) -> Angles:
        return counted(measurements.measure_angles(case))

    def sweep(radius: float, parameter: str) -> pd.DataFrame:
        case, values = Case().varied("radius", radius), cases.PARAMETERS[parameter].values
        shapes = [measure_shape(case.varied(parameter, value)) for value in values]
        return counted(pd.DataFrame(shapes, index=pd.Index(values, name=parameter)))

    moving = [(ratio, heading, *alignment) for ratio, heading, alignment in _MOVING]
    return Reproduction(
        waves=measurements.compute_waves(cases.static_case(0.5, alignment=0).flock),
        maps=counted(measurements.compute_maps(Case())),
        profiles=counted(measurements.compute_profiles(Case())),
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
        cone_angles=counted(measurements.measure_angles(cases.cone_case(), spherical=True)),
        cone=counted(measurements.measure_cone(cases.cone_case())),
        shapes={key: sweep(*key) for key in _SWEEPS},
    )
