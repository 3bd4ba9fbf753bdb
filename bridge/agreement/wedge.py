"""The wedge's angles, height and width: from the agents, the exact theory and the paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import xarray as xr

import continuum
from bridge.agreement.uncertainty import jackknife_error
from bridge.fields.ridges import Wedge
from bridge.fields.stacking import stacked_angle
from continuum import Flock, Obstacle
from continuum.media import AnyFlock

Pair = tuple[float | None, float | None]
Fields = TypeVar("Fields", xr.Dataset, xr.DataArray)


@dataclass(frozen=True, kw_only=True)
class WedgeFigures:
    """Each for the upper ridge, then the lower; None where there is no figure. Angles: radians."""

    angles: Pair
    heights: Pair
    widths: Pair


@dataclass(frozen=True, kw_only=True)
class WedgeTable:
    """Heights and widths are those of a cut along y at ``x``, as in the paper.

    A cone is measured in its section at ``z``, which is None in 2-D.
    """

    x: float | None
    z: float | None
    agents: WedgeFigures
    smoothed_theory: WedgeFigures
    theory: WedgeFigures
    formulae: WedgeFigures
    angle_errors: Pair = (None, None)
    """Standard errors of the agents' angles, where there are replicas."""
    predicted_errors: Pair = (None, None)
    """Those of the formulae's angles, where the medium was measured."""


def central_section(fields: Fields) -> Fields:
    """3-D fields in their plane nearest to z = 0, which stays as a coordinate; 2-D ones whole."""
    return fields.sel(z=0, method="nearest") if "z" in fields.dims else fields


def section_angles(flock: AnyFlock, obstacle: Obstacle) -> tuple[float, float] | None:
    """The predicted directions of the ridges in the plane z = 0, or None if the cone leaves it.

    Waves that stay in that plane spend vz of their speed against the flow across it, so they make
    the wedge of a 2-D flock whose sound speed is sqrt(cs^2 - vz^2). A parallel plane cuts the cone
    in a hyperbola that tends to the same directions.
    """
    crossing = math.hypot(*obstacle.velocity[2:]) / flock.sound_speed
    if crossing >= 1:
        return None
    slower = replace(flock, sound_speed=flock.sound_speed * math.sqrt(1 - crossing**2))
    try:
        return continuum.wedge_angles(slower, replace(obstacle, velocity=obstacle.velocity[:2]))
    except ValueError:  # the waves of a measured medium surround the obstacle
        return None


def tabulate_wedge(
    flock: AnyFlock,
    obstacle: Obstacle,
    fields: xr.Dataset,
    runs: xr.DataArray | None,
    variants: Sequence[AnyFlock] = (),
) -> WedgeTable:
    """Measure the wedge in a comparison's ``fields``, and in the linear theory unsmoothed.

    With several ``runs``, every angle is found by stacking, which stands noise and gives errors.
    """
    obstacle = replace(obstacle, position=(0.0, 0.0))
    fields = central_section(fields.fillna(0))
    z = float(fields["z"]) if "z" in fields.coords else None
    if z and abs(z) < 1e-9 * obstacle.radius:  # the grid's rounding
        z = 0.0
    angles = section_angles(flock, obstacle)
    if angles is None:
        blank = WedgeFigures(angles=(None, None), heights=(None, None), widths=(None, None))
        return WedgeTable(
            x=None, z=z, agents=blank, smoothed_theory=blank, theory=blank, formulae=blank
        )
    plane = [np.atleast_1d(fields[name].values) for name in "xyz" if name in fields.coords]
    unsmoothed = central_section(continuum.steady_wake(flock, obstacle, *plane)["density_contrast"])
    agents, smoothed, exact = (
        Wedge(contrast, angles, obstacle.radius)
        for contrast in (fields["agents"], fields["continuum"], unsmoothed)
    )
    x = _cut_position(smoothed)
    height = width = None
    planar = x is not None and z is None and not any(obstacle.velocity)
    if planar and x and isinstance(flock, Flock) and flock.relaxation_time == 0:
        height = float(continuum.ridge_height(flock, obstacle, x))
        width = float(continuum.ridge_width(flock, obstacle))
    table = WedgeTable(
        x=x,
        z=z,
        agents=_figures(agents, x),
        smoothed_theory=_figures(smoothed, x),
        theory=_figures(exact, x),
        formulae=WedgeFigures(angles=angles, heights=(height, height), widths=(width, width)),
    )
    if others := [each for flock in variants if (each := section_angles(flock, obstacle))]:
        upper, lower = np.linalg.norm(np.sin(np.subtract(others, angles)), axis=0).tolist()
        table = replace(table, predicted_errors=(upper, lower))
    if runs is None:
        return table

    def stacked(figures: WedgeFigures, contrast: xr.DataArray) -> tuple[WedgeFigures, Pair]:
        upper, lower = (stacked_angle(contrast, hint, obstacle.radius) for hint in angles)
        errors = [jackknife_error(r[1]) if r and len(r[1]) else None for r in (upper, lower)]
        found = (upper[0] if upper else None, lower[0] if lower else None)
        return replace(figures, angles=found), (errors[0], errors[1])

    from_agents, errors = stacked(table.agents, central_section(runs.fillna(0)))
    return replace(
        table,
        agents=from_agents,
        angle_errors=errors,
        smoothed_theory=stacked(table.smoothed_theory, fields["continuum"])[0],
        theory=stacked(table.theory, unsmoothed)[0],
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
