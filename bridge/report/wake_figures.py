"""Figures of a comparison's fields. Users' text stays out: matplotlib would typeset it."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bridge.agreement.limit import Limit
from bridge.report.page import ACCENT, DIVERGING, INK, MUTED, PAGE_WIDTH

CONTRAST = r"$\delta\rho\,/\,\rho_0$"


class Cuts(NamedTuple):
    """Lines across the wake, on each of which the coordinate ``axis`` has one of ``positions``."""

    axis: str
    positions: Sequence[float]


def choose_cuts(fields: xr.Dataset, angles: Sequence[float]) -> Cuts:
    """Three cuts across the wake, spread over the window's downstream part."""
    heading = {"x": sum(map(math.cos, angles)), "y": sum(map(math.sin, angles))}
    axis = max(heading, key=lambda name: abs(heading[name]))
    downstream = math.copysign(1, heading[axis])
    nodes = fields[axis].values
    near, far = np.sort(downstream * nodes[[0, -1]])
    near = max(near, 0) if far > 0 else near
    wanted = downstream * (near + (far - near) * np.array([0.23, 0.57, 0.91]))
    return Cuts(axis, [float(nodes[np.abs(nodes - place).argmin()]) for place in wanted])


def density_maps(fields: xr.Dataset, angles: Sequence[float], radius: float, cuts: Cuts) -> Figure:
    """Agents, continuum and their difference, with the predicted wedge."""
    figure = _maps([(CONTRAST, fields["agents"], fields["continuum"])])
    for axes in figure.axes[:3]:
        draw_wedge(axes, fields, angles, radius)
    draw_cut = figure.axes[0].axvline if cuts.axis == "x" else figure.axes[0].axhline
    for position in cuts.positions:
        draw_cut(position, color=MUTED, linewidth=0.7, linestyle=":")
    return figure


def draw_wedge(axes: Axes, fields: xr.Dataset, angles: Sequence[float], radius: float) -> None:
    """The obstacle and the predicted ridges, over a map of ``fields``."""
    reach = 2 * max(float(np.abs(fields[name].values).max()) for name in "xy")
    turn, ray = np.linspace(0, math.tau, 60), np.array([radius, reach])
    axes.autoscale(False)
    axes.plot(radius * np.cos(turn), radius * np.sin(turn), color=INK, linewidth=0.7)
    for angle in angles:
        axes.plot(ray * math.cos(angle), ray * math.sin(angle), "--", color=INK, linewidth=0.8)


def cross_section(fields: xr.Dataset, cuts: Cuts) -> Figure:
    """3-D fields in the plane of the last cut, across the flow, where a cone is a ring."""
    plane = fields.sel({cuts.axis: cuts.positions[-1]})
    label = f"{CONTRAST} at ${cuts.axis}$ = {cuts.positions[-1]:.3g}"
    return _maps([(label, plane["agents"], plane["continuum"])])


def velocity_maps(fields: xr.Dataset, components: str) -> Figure:
    """A row of maps for each of the named ``components`` of velocity change."""
    agents, theory = fields["agents_velocity"], fields["continuum_velocity"]
    return _maps(
        [
            (rf"$\delta v_{name}$", agents.isel(component=i), theory.isel(component=i))
            for i, name in enumerate("xyz")
            if name in components
        ]
    )


def profiles(fields: xr.Dataset, cuts: Cuts) -> Figure:
    """The density contrast along each cut."""
    figure = Figure(figsize=(PAGE_WIDTH, 3.3), layout="constrained")
    along = "y" if cuts.axis == "x" else "x"
    for index, position in enumerate(cuts.positions):
        axes = figure.add_subplot(1, len(cuts.positions), index + 1)
        cut = fields.sel({cuts.axis: position})
        dots = cut.isel({along: slice(None, None, max(1, cut.sizes[along] // 120))})
        axes.axhline(0, color=MUTED, linewidth=0.4)
        if "agents_standard_error" in cut:
            low, high = (cut["agents"] + n * cut["agents_standard_error"] for n in (-2, 2))
            axes.fill_between(cut[along], low, high, color=ACCENT, alpha=0.2, linewidth=0)
        axes.plot(cut[along], cut["continuum"], color=INK, linewidth=1.1, label="Continuum")
        if "paper" in cut:
            axes.plot(cut[along], cut["paper"], "--", color=MUTED, linewidth=1, label="One speed")
        axes.plot(dots[along], dots["agents"], "o", color=ACCENT, markersize=2.4, label="Agents")
        axes.set(title=f"${cuts.axis}$ = {position:.3g}", xlabel=f"${along}$")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel(CONTRAST)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _maps(rows: Sequence[tuple[str, xr.DataArray, xr.DataArray]]) -> Figure:
    horizontal, vertical = sorted(map(str, rows[0][1].dims))
    x, y = (rows[0][1][name].values for name in (horizontal, vertical))
    shape = float(np.ptp(y) / np.ptp(x))
    drawn_shape = min(max(shape, 0.3), 1.8)  # a very thin window is stretched to stay legible
    height = len(rows) * (0.255 * PAGE_WIDTH * drawn_shape + 0.3) + 0.6
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="compressed")
    grid = figure.subplots(len(rows), 3, sharex=True, sharey=True, squeeze=False)
    limit = max(float(abs(theory).max()) for _, _, theory in rows)
    for row, (label, agents, theory) in zip(grid, rows, strict=True):
        gap = agents - theory
        scales = limit, limit, float(abs(gap).fillna(0).max()) or limit
        for axes, field, scale in zip(row, (agents, theory, gap), scales, strict=True):
            draw_field(axes, field.transpose(vertical, horizontal), scale, drawn_shape / shape)
        row[0].set_ylabel(f"${vertical}$")
        figure.colorbar(row[1].images[0], ax=row[1], pad=0.02, extend="both")
        figure.colorbar(row[2].images[0], ax=row[2], label=label, pad=0.02)
    titles = ("Agents", "Continuum", "Difference, rescaled")
    for top, bottom, title in zip(grid[0], grid[-1], titles, strict=True):
        top.set_title(title)
        bottom.set_xlabel(f"${horizontal}$")
    return figure


def draw_field(
    axes: Axes, field: xr.DataArray, limit: float, aspect: float | Literal["auto"]
) -> None:
    y, x = (field[name].values for name in field.dims)
    half_x, half_y = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
    axes.set_facecolor(MUTED)  # shows through where the field is missing
    axes.imshow(
        field.values,
        origin="lower",
        extent=(x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y),
        aspect=aspect,
        cmap=DIVERGING,
        vmin=-limit,
        vmax=limit,
        interpolation="bilinear",
    )


def convergence(limit: Limit, section: xr.Dataset, radius: float) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 3.6), layout="constrained")
    errors, *maps = figure.subplots(1, 3)
    draw_errors(errors, limit, radius)
    figure.legend(loc="outside lower left", ncols=4)

    gap = section["agents_limit"] - section["continuum"]
    panels = {"The limit": section["agents_limit"], "Limit − continuum": gap}
    for axes, (title, field) in zip(maps, panels.items(), strict=True):
        draw_field(axes, field.transpose("y", "x"), float(abs(field).max()), aspect="auto")
        axes.set(title=title, xlabel="$x$", ylabel="$y$")
        figure.colorbar(axes.images[0], ax=axes, label=CONTRAST, pad=0.02)
    return figure


def draw_errors(axes: Axes, limit: Limit, radius: float) -> None:
    resolutions, percents = radius / np.array(limit.spacings), 100 * np.array(limit.errors)
    second_order = percents[-1] * (resolutions[-1] / resolutions) ** 2
    axes.loglog(resolutions, second_order, ":", color=MUTED, label="Second order")
    axes.loglog(resolutions, percents, "o", color=INK, label="Runs")
    axes.axhline(100 * limit.error, color=ACCENT, label="Limit")
    axes.axhline(100 * limit.uncertainty, color=ACCENT, ls="--", lw=1, label="Its uncertainty")
    axes.set_xticks(resolutions, [f"{each:.3g}" for each in resolutions])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.set(title="Error", xlabel="obstacle radius / spacing")
    axes.spines[["top", "right"]].set_visible(False)
