"""The recording as it is: the paths, one frame, and the gaps."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bridge.aliases import FloatArray
from bridge.fields.group import Group, unit
from bridge.jobs.describe.description import Description
from bridge.report.description.labels import Units, label, with_unit
from bridge.report.style import ACCENT, INK, MUTED, PAGE_WIDTH, leave_blank

MOST_ROWS = 400  # individuals whose gaps are drawn

_MOST_ARROWS = 2500
_MOST_DOTS = 40_000
_PALE = "#c9d0d8"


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
