"""Figures of a recording and of its group. The tracks' own units are never typeset as formulae."""

from dataclasses import dataclass
from typing import Self

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bridge.aliases import FloatArray
from bridge.fields.group import Group, unit
from bridge.jobs.describe.description import Description
from bridge.report.page import ACCENT, INK, MUTED, PAGE_WIDTH, leave_blank

MOST_ROWS = 400  # individuals whose gaps are drawn

_MOST_ARROWS = 2500
_MOST_DOTS = 40_000
_PALE = "#c9d0d8"
_BLUE = "#2f6c9e"
_NO_VELOCITY = "No velocity is known"
_FEWEST_IN_BIN = 20
_STATES = {"swarm": (0.17, 0.17), "mill": (0.17, 0.83), "parallel": (0.76, 0.17)}


@dataclass(frozen=True)
class Units:
    """Each is empty if the file does not name it."""

    length: str
    time: str
    speed: str
    density: str

    @classmethod
    def of(cls, found: Description) -> Self:
        length, time = found.length_unit or "", found.time_unit or ""
        speed = f"{length or 'length'} per {time}" if time else ""
        power = "²" if found.sample.groups[0].dimensions == 2 else "³"
        density = f"per {length}{power}" if length else ""
        return cls(length, time, "as stored" if found.stored_velocities else speed, density)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def label(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(title, parse_math=False)
    axes.set_xlabel(across, parse_math=False)
    axes.set_ylabel(up, parse_math=False)


def tracks(found: Description) -> Figure:
    """In 3-D, they are seen along z and along y."""
    sample, length = found.sample, Units.of(found).length
    shown = max(range(len(sample.groups)), key=lambda n: _merit(sample.groups, n))
    everywhere = np.concatenate([group.positions + group.origin for group in sample.groups])
    low, high = _bounds(everywhere, sample.groups[shown])
    planes = [[0, 1]] if len(low) == 2 else [[0, 1], [0, 2]]
    aspect = float(max((high - low)[1:]) / (high - low)[0])
    if stacked := aspect < 0.45:
        shape, height = (2 * len(planes), 1), 2 * (0.85 * PAGE_WIDTH * max(aspect, 0.1) + 0.8)
    else:
        shape, height = (len(planes), 2), 4.5 * min(aspect, 1.5) + 0.8
    figure = Figure(figsize=(PAGE_WIDTH, height * len(planes)), layout="compressed")
    panels = figure.subplots(*shape, sharex=True, sharey=not stacked and len(planes) == 1)
    for (paths, frame), plane in zip(np.reshape(panels, (-1, 2)), planes, strict=True):
        _draw_paths(paths, found.paths, everywhere, plane)
        _draw_frame(frame, sample.groups[shown], plane, float((high - low)[plane].prod()))
        titles = "Paths" if found.paths else "Positions", f"Frame {sample.numbers[shown]:,}"
        for axes, title in zip((paths, frame), titles, strict=True):
            across, up = plane
            label(axes, title, with_unit("xyz"[across], length), with_unit("xyz"[up], length))
            axes.set(xlim=(low[across], high[across]), ylim=(low[up], high[up]), aspect="equal")
    return figure


def _merit(groups: list[Group], index: int) -> tuple[bool, bool, float]:
    """The frame to show is well filled, has velocities, and is near the middle."""
    group = groups[index]
    full = len(group) >= np.median([len(each) for each in groups[:: 1 + len(groups) // 20]])
    return bool(full), bool(np.isfinite(group.speeds).any()), -abs(index - len(groups) / 2)


def _bounds(points: FloatArray, group: Group) -> tuple[FloatArray, FloatArray]:
    """The box, or along an open axis all but far outliers."""
    low, high = np.quantile(points, (0.02, 0.98), axis=0, method="nearest")
    reach = float((high - low).max()) or max(1.0, 1e-6 * float(abs(high).max()))
    low = np.maximum(points.min(axis=0), low - reach) - 0.03 * reach
    high = np.minimum(points.max(axis=0), high + reach) + 0.03 * reach
    periodic = group.periods > 0
    far_corner = group.origin + group.periods
    return np.where(periodic, group.origin, low), np.where(periodic, far_corner, high)


def _draw_paths(axes: Axes, paths: list[FloatArray], points: FloatArray, plane: list[int]) -> None:
    if len(points) > _MOST_DOTS:
        points = np.random.default_rng(0).choice(points, _MOST_DOTS, replace=False)
    size = float(np.clip(150 / np.sqrt(len(points)), 1.2, 4))
    axes.plot(*points[:, plane].T, "o", ms=size, mew=0, color=_PALE if paths else MUTED, zorder=1)
    if paths:
        colours = matplotlib.colormaps["viridis"](0.85 * (np.arange(len(paths)) * 0.618 % 1))
        lines = [path[:, plane] for path in paths]
        width = 0.8 if len(lines) < 100 else 0.5
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=width))
        x, y = np.transpose([line[-1] for line in lines])
        axes.scatter(x, y, s=7, c=colours, zorder=3)


def _draw_frame(axes: Axes, group: Group, plane: list[int], area: float) -> None:
    some = np.random.default_rng(0).permutation(len(group))[:_MOST_ARROWS]
    points = (group.positions[some] + group.origin)[:, plane]
    moving = group.speeds[some] > 0
    axes.plot(*points[~moving].T, "o", color=MUTED, markersize=3, markeredgewidth=0)
    if moving.any():
        headings = unit(group.velocities[some][moving])[:, plane]
        length = np.sqrt(area / max(len(some), 200)) * 0.6
        hues = np.arctan2(headings[:, 1], headings[:, 0]) / (2 * np.pi) % 1
        colours = matplotlib.colormaps["hsv"](hues)[:, :3] * 0.72
        axes.quiver(
            *points[moving].T, *headings.T, color=colours, pivot="middle", angles="xy",
            units="xy", scale=1 / length, width=length / 7, headlength=3.5, headaxislength=3,
        )  # fmt: skip


def gaps(found: Description) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 3.4), layout="constrained")
    counts, rows = figure.subplots(1, 2, sharex=found.presence is not None)
    frames = found.table["frame"].to_numpy()
    half = np.median(np.diff(frames)) / 2 if len(frames) > 1 else 0.5
    marker = "o" if len(frames) < 30 else ""
    counts.plot(frames, found.table["count"], color=INK, linewidth=1, marker=marker, markersize=3)
    counts.set_ylim(0, 1.08 * found.table["count"].max())
    label(counts, "In view", "frame", "individuals")
    label(rows, "Each track, and its gaps", "frame", "individuals, as they appear")
    for axis in (counts.xaxis, counts.yaxis, rows.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    if found.presence is None:
        leave_blank(rows, "The tracks have no ids")
        return figure
    individuals = found.presence.individuals
    stride = -(-individuals // MOST_ROWS)
    width = float(np.clip(170 * stride / individuals, 0.6, 8))
    for spans, colour in ((found.presence.pieces, _PALE), (found.presence.gaps, ACCENT)):
        spans = spans[spans["individual"] % stride == 0]
        ends = frames[spans["first"]] - half, frames[spans["last"]] + half
        rows.hlines(spans["individual"] + 1, *ends, color=colour, linewidth=width)
    return figure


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
    signed = table["signed_rotation"]
    axes.fill_between(table["frame"], signed, color=ACCENT, alpha=0.2, lw=0, label="with its sense")
    label(axes, "Order through the recording", "frame", "")
    axes.set(
        ylim=(min(0, signed.min()) - 0.02, 1.22),
        yticks=np.arange(-1, 1.1, 0.5)[2 * (not signed.min() < -0.4) :],
    )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend(ncols=3, loc="upper right", borderaxespad=0.1, columnspacing=1)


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
