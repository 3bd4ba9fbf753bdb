"""The wedge's angles, height and width: from the agents, the exact theory and the paper."""

from dataclasses import dataclass

import xarray as xr

import continuum
from bridge.fields.ridges import Wedge
from bridge.scenario import Scenario

Pair = tuple[float | None, float | None]


@dataclass(frozen=True, kw_only=True)
class WedgeFigures:
    """Each for the upper ridge, then the lower; None where there is no figure. Angles: radians."""

    angles: Pair
    heights: Pair
    widths: Pair


@dataclass(frozen=True, kw_only=True)
class WedgeTable:
    """Heights and widths are those of a cut along y at ``x``, as in the paper."""

    x: float | None
    agents: WedgeFigures
    smoothed_theory: WedgeFigures
    theory: WedgeFigures
    formulae: WedgeFigures


def tabulate_wedge(scenario: Scenario, fields: xr.Dataset, unsmoothed: xr.DataArray) -> WedgeTable:
    """Measure the wedge in a comparison's ``fields`` and in the theory before smoothing."""
    flock, obstacle = scenario.flock, scenario.obstacle
    angles = continuum.wedge_angles(flock, obstacle)
    agents, smoothed, exact = (
        Wedge(contrast, angles, obstacle.radius)
        for contrast in (fields["agents"], fields["continuum"], unsmoothed)
    )
    x = _cut_position(smoothed)
    height = width = None
    if x is not None and flock.relaxation_time == 0 and not any(obstacle.velocity):
        height = float(continuum.ridge_height(flock, obstacle, x))
        width = float(continuum.ridge_width(flock, obstacle))
    return WedgeTable(
        x=x,
        agents=_figures(agents, x),
        smoothed_theory=_figures(smoothed, x),
        theory=_figures(exact, x),
        formulae=WedgeFigures(angles=angles, heights=(height, height), widths=(width, width)),
    )


def _cut_position(wedge: Wedge) -> float | None:
    """A round x, far downstream, at which as many ridges as possible can be cut."""
    ends = sorted((ridge.end[0] for ridge in wedge.ridges if ridge), key=abs)
    candidates = [float(f"{end * part:.2g}") for end in ends for part in (0.94, 0.8, 0.65, 0.5)]
    cuts = {x: sum(wedge.section(side, x) is not None for side in (0, 1)) for x in candidates}
    return max(cuts, key=cuts.__getitem__) if any(cuts.values()) else None


def _figures(wedge: Wedge, x: float | None) -> WedgeFigures:
    angles = [None if ridge is None else ridge.angle for ridge in wedge.ridges]
    upper, lower = (None if x is None else wedge.section(side, x) for side in (0, 1))
    return WedgeFigures(
        angles=(angles[0], angles[1]),
        heights=(upper.height if upper else None, lower.height if lower else None),
        widths=(upper.width if upper else None, lower.width if lower else None),
    )
