"""A sweep's errors: curves against one key, and maps over two."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bridge.report.style import ACCENT, DIVERGING, INK, MUTED, PAGE_WIDTH
from bridge.report.sweep_axes import MOST_CURVES, MOST_MAPS, Swept, arranged, short, spread, ticks

_UNSURE = "gainsboro"


def draw(table: pd.DataFrame, swept: Swept) -> Iterator[tuple[Figure, str]]:
    """The figures that suit the number of keys that vary, each with its caption."""
    if not (table["error"] > 0).any():
        return
    places, varied, keys = arranged(table, swept)
    if len(keys) > 1:
        yield _maps(places, varied, keys)
    if len(keys) == 1 or (len(keys) == 2 and len(varied[keys[1]]) <= MOST_CURVES):
        yield _curves(places, varied, keys)


def _curves(places: pd.DataFrame, varied: Swept, keys: list[str]) -> tuple[Figure, str]:
    figure = Figure(figsize=(PAGE_WIDTH, 4.2), layout="constrained")
    errors, angles = figure.subplots(1, 2)
    key, values = keys[0], varied[keys[0]]
    at, numeric = spread(values)
    groups = [rows for _, rows in places.groupby(keys[1])] if keys[1:] else [places]
    colours = matplotlib.colormaps["viridis"](np.linspace(0.05, 0.8, len(groups)))
    line = "-" if numeric else "none"
    for number, (rows, colour) in enumerate(zip(groups, colours, strict=True)):
        x, name = at[rows[key]], short(varied[keys[1]][number]) if keys[1:] else None
        means = rows.groupby(key)[["error", "angle_upper_agents", "angle_upper_smoothed_theory"]]
        error, measured, theory = means.mean().to_numpy().T
        errors.errorbar(
            x, 100 * rows["error"], 100 * rows["standard_error"].fillna(0), fmt=".", color=colour
        )
        errors.plot(at, 100 * error, marker="o", linestyle=line, color=colour, label=name)
        angles.plot(at, measured, "o", color=colour)
        angles.plot(at, theory, marker="_", markersize=14, linestyle=line, color=colour, lw=1)
    unsure = places[places["verdict"] == "inconclusive"]
    errors.plot(at[unsure[key]], 100 * unsure["error"], "o", ms=12, mfc="none", color=MUTED)
    if places["tolerance"].nunique() == 1:
        errors.axhline(100 * places["tolerance"].max(), color=ACCENT, linestyle="--")
    errors.set(yscale="log", ylabel="error (%)")
    errors.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    errors.yaxis.set_minor_formatter(NullFormatter())
    low, high = errors.get_ylim()
    steps = (1, 2, 5) if high > 10 * low else range(1, 10)
    errors.yaxis.set_major_locator(LogLocator(subs=(1,) if high > 1e3 * low else tuple(steps)))
    angles.set(ylabel="angle of the upper ridge (degrees)")
    angles.ticklabel_format(axis="y", useOffset=False)
    for axes in (errors, angles):
        axes.set(xlabel=key, xscale="log" if numeric and 0 < 4 * at[0] <= at[-1] else "linear")
        axes.set_xticks(*ticks(values, at))
        axes.set_xticks([], minor=True)
    if keys[1:]:
        figure.legend(title=keys[1], loc="outside right upper")
    return figure, (
        "Left: the error, with the tolerance dashed. Large dots are means over replicas, small "
        "ones single cases, and bars their standard errors; a ring marks an inconclusive case. "
        "Right: the wedge angle, from the "
        "agents (dots) and from the theory, smoothed alike (dashes and lines)."
    )


def _maps(places: pd.DataFrame, varied: Swept, keys: list[str]) -> tuple[Figure, str]:
    (across, up), others = keys[:2], keys[2:]
    means = places.assign(
        ratio=places["error"] / places["tolerance"], unsure=places["verdict"] == "inconclusive"
    )
    means = means.groupby(keys)[["error", "ratio", "unsure"]].mean().reset_index()
    caption = (
        "The error in per cent, averaged over replicas: blue within the tolerance, red beyond it, "
        "and grey where nothing was computed. The line, if any, is where the error equals the "
        "tolerance, interpolated in its logarithm between the centres of the cells."
    )
    if means["unsure"].any():
        caption += " A hatched cell holds a case that noise left inconclusive."
    if math.prod(len(varied[key]) for key in others) > MOST_MAPS:
        caption += f" Each cell shows its worst case over {', '.join(others)}."
        means["unsure"] = means.groupby([across, up])["unsure"].transform("max")
        means, others = means.sort_values("ratio", na_position="first"), []
        means = means.drop_duplicates([across, up], keep="last")
    panels = list(itertools.product(*(range(len(varied[key])) for key in others)))
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    height = 5.0 if len(panels) == 1 else 0.4 + 3.2 * rows
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number)
        chosen = dict(zip(others, panel, strict=True))
        cells = means[(means[others] == list(panel)).all(axis=1)] if others else means
        error, ratio, unsure = (
            cells.pivot(index=up, columns=across, values=name).to_numpy()
            for name in ("error", "ratio", "unsure")
        )
        image = _map(axes, error, ratio, unsure, labelled=error.shape[1] * columns <= 18)
        axes.set_xticks(*ticks(varied[across], range(error.shape[1])))
        axes.set_yticks(*ticks(varied[up], range(error.shape[0])))
        title = "\n".join(f"{key} = {short(varied[key][n])}" for key, n in chosen.items())
        axes.set(xlabel=across, ylabel=up, title=title)
    bar = figure.colorbar(
        image, ax=figure.axes, label="error / tolerance", extend="both", aspect=30
    )
    bar.set_ticks([0.1, 0.3, 1, 3, 10], labels=["0.1", "0.3", "1", "3", "10"])
    return figure, caption


def _map(axes: Axes, error: Any, ratio: Any, unsure: Any, *, labelled: bool) -> AxesImage:
    ratio = np.maximum(ratio, 1e-12)
    colours = matplotlib.colormaps[DIVERGING].with_extremes(bad=(MUTED, 0.45))
    image = axes.imshow(ratio, cmap=colours, norm=LogNorm(0.1, 10), origin="lower", aspect="auto")
    # Blue or red would read as a verdict.
    for row, column in np.argwhere(unsure):
        corner = (column - 0.5, row - 0.5)
        axes.add_patch(Rectangle(corner, 1, 1, fc=_UNSURE, ec=MUTED, hatch="//", lw=0))
    if (ratio < 1).any() and (ratio > 1).any():
        axes.contour(np.ma.masked_invalid(np.log(ratio)), [0], colors=INK, linewidths=1.8)
    for row, column in np.argwhere(np.isfinite(error)) if labelled else ():
        colour = INK if 0.25 < ratio[row, column] < 4 else "white"
        backing: dict[str, Any] = {
            "facecolor": colours(image.norm(ratio[row, column])),
            "lw": 0,
            "pad": 1,
        }
        if unsure[row, column]:
            colour, backing["facecolor"] = INK, _UNSURE
        text = f"{100 * error[row, column]:.3g}"
        axes.text(column, row, text, ha="center", va="center", color=colour, bbox=backing)
    return image
