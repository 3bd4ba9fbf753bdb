"""What was measured of a group: its order, speeds, neighbours and correlation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bridge.aliases import FloatArray
from bridge.jobs.describe.description import Description
from bridge.report.description.labels import Units, label, with_unit
from bridge.report.style import ACCENT, INK, MUTED, PAGE_WIDTH, leave_blank

_BLUE = "#2f6c9e"
_NO_VELOCITY = "No velocity is known"
_FEWEST_IN_BIN = 20
_STATES = {"swarm": (0.17, 0.17), "mill": (0.17, 0.83), "parallel": (0.76, 0.17)}


def _pair(widths: tuple[float, float] = (1, 1), height: float = 3.6) -> tuple[Figure, Axes, Axes]:
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=widths)
    return figure, left, right


def order(found: Description) -> Figure:
    figure, history, plane = _pair((1.6, 1))
    table = found.table
    draw_order(history, table)
    label(plane, "Each frame's state", "polarisation", "rotation")
    plane.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    table = table[:: 1 + len(table) // 5000]
    size = 24 if len(table) < 30 else 8
    dots = plane.scatter(table["polarisation"], table["rotation"], size, table["frame"], lw=0)
    figure.colorbar(
        dots, ax=plane, label="frame", ticks=MaxNLocator(6, integer=True, min_n_ticks=1)
    )
    for state, place in _STATES.items():
        plane.annotate(state, place, color=MUTED, style="italic", ha="center", zorder=0)
    return figure


def draw_order(axes: Axes, table: pd.DataFrame) -> None:
    marker = "o" if len(table) < 30 else ""
    for name, colour in (("polarisation", _BLUE), ("rotation", ACCENT)):
        axes.plot(table["frame"], table[name], color=colour, lw=1.2, marker=marker, label=name)
    label(axes, "Order through the recording", "frame", "")
    axes.set(ylim=(-0.02, 1.14), yticks=np.linspace(0, 1, 6))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend(ncols=2, loc="upper right", borderaxespad=0.1)


def speeds(found: Description) -> Figure:
    figure, spread, crowding = _pair()
    units, individuals = Units.of(found), found.individuals
    speed = with_unit("speed", units.speed)
    label(spread, "Speeds", speed, "share of individuals")
    _draw_shares(spread, individuals[["speed"]], _NO_VELOCITY)
    label(crowding, "Speed against local density", with_unit("density", units.density), speed)
    both = individuals[["density", "speed"]].dropna().sort_values("density").to_numpy()
    if (count := min(14, len(both) // _FEWEST_IN_BIN)) < 2:
        leave_blank(crowding, "Too few have both a speed and neighbours")
        return figure
    bins = np.array_split(both, count)
    density = [np.median(rows[:, 0]) for rows in bins]
    low, median, high = np.transpose([np.quantile(rows[:, 1], (0.25, 0.5, 0.75)) for rows in bins])
    crowding.fill_between(density, low, high, color=_BLUE, alpha=0.18, lw=0, label="middle half")
    crowding.plot(density, median, "o-", color=_BLUE, markersize=4, label="median")
    crowding.set(xlim=(0, 1.05 * density[-1]), ylim=(0, 1.3 * high.max() or 1))
    crowding.legend(ncols=2, loc="upper right")
    return figure


def neighbours(found: Description) -> Figure:
    figure, spread, around = _pair(height=4.2)
    units = Units.of(found)
    distance = with_unit("distance", units.length)
    label(spread, "Distances to neighbours", distance, "share of individuals")
    _draw_shares(spread, found.individuals[["nearest", "second"]], "Nobody has a neighbour")
    flat = found.sample.groups[0].dimensions == 2
    sideways = with_unit("to the right" if flat else "from the line of flight", units.length)
    label(around, "Where the neighbours are", sideways, with_unit("ahead", units.length))
    if (seen := found.neighbours) is None:
        leave_blank(around, "Nobody has both a heading and a neighbour")
        return figure
    aside, density = seen.aside, seen.density
    if not flat:
        aside, density = np.r_[-aside[:0:-1], aside], np.vstack([density[::-1], density])
    top = float(np.nanquantile(density, 0.995) or np.nanmax(density)) or 1.0
    image = around.pcolormesh(aside, seen.ahead, density.T, cmap="magma", vmin=0, vmax=top)
    around.plot(0, 0, marker=[(0, 1.4), (-0.7, -1), (0, -0.5), (0.7, -1), (0, 1.4)], color="white")
    around.lines[0].set(markersize=13, markeredgecolor=INK, markeredgewidth=0.5)
    around.set_aspect("equal")
    bar = figure.colorbar(image, ax=around)
    bar.set_label(with_unit("density of the others", units.density), parse_math=False)
    return figure


def correlation(found: Description) -> Figure:
    measured = found.correlation
    assert measured is not None
    figure = Figure(figsize=(PAGE_WIDTH, 3.2), layout="constrained")
    axes = figure.add_subplot()
    label(axes, "", with_unit("distance", Units.of(found).length), "correlation of velocity")
    # The farthest pairs are few, and all of them are at the group's ends.
    shown = np.cumsum(measured.pairs) - measured.pairs < 0.98 * measured.pairs.sum()
    axes.axhline(0, color=MUTED, linewidth=0.6)
    axes.plot(measured.distances[shown], measured.values[shown], "o-", color=_BLUE, markersize=3)
    if measured.length:
        axes.axvline(measured.length, color=ACCENT, linewidth=1, label="correlation length")
        axes.legend(loc="upper right")
    low, high = axes.get_ylim()
    axes.set(xlim=(0, None), ylim=(min(low, -0.2), max(high, 1)))
    return figure


def _draw_shares(axes: Axes, table: pd.DataFrame, if_empty: str) -> None:
    """A histogram of each column, from zero to just beyond nearly all of them."""
    columns: dict[str, FloatArray] = {
        str(name): column.dropna().to_numpy() for name, column in table.items() if column.count()
    }
    if not columns:
        leave_blank(axes, if_empty)
        return
    top = 1.15 * max(np.quantile(values, 0.99) for values in columns.values()) or 1.0
    edges = np.linspace(0, top, int(np.clip(np.sqrt(len(table)), 12, 60)))
    for (name, values), colour in zip(columns.items(), (_BLUE, ACCENT), strict=False):
        shares = np.histogram(values, edges)[0] / len(values)
        axes.stairs(shares, edges, color=colour, fill=True, alpha=0.18)
        axes.stairs(shares, edges, color=colour, linewidth=1.2, label=name)
    axes.set_xlim(0, top)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    if len(columns) > 1:
        axes.legend()
