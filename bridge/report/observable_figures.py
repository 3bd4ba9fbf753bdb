"""A sweep of simulations: each observable as curves against one key, and as maps over two."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bridge.jobs.sweep.outcome import ERROR_SUFFIX
from bridge.jobs.sweep.results_table import observables_in, over_replicas
from bridge.report.style import MUTED, PAGE_WIDTH
from bridge.report.sweep_axes import MOST_CURVES, MOST_MAPS, Swept, arranged, short, spread, ticks

_MOST_PANELS = 9
_FRACTIONS = ("polarisation", "rotation")


def draw(table: pd.DataFrame, swept: Swept) -> Iterator[tuple[Figure, str]]:
    """The figures that suit the number of keys that vary, each with its caption."""
    names = [name for name in observables_in(table) if _is_worth_drawing(name, table[name])]
    if not (names := names[:_MOST_PANELS]):
        return
    places, varied, keys = arranged(table, swept)
    means, others = over_replicas(places, keys), keys[2:]
    choices = list(itertools.product(*(range(len(varied[key])) for key in others)))
    for choice in choices[:MOST_MAPS] if keys[1:] else ():
        cells = means[(means[others] == list(choice)).all(axis=1)] if others else means
        fixed = [f"{key} = {short(varied[key][n])}" for key, n in zip(others, choice, strict=True)]
        caption = "Means over time and over any replicas. Nothing was computed where it is grey."
        if len(choices) > MOST_MAPS:
            caption += f" Only the first {MOST_MAPS} of {len(choices):,} such figures are drawn."
        figure = _maps(cells, means, varied, keys, names)
        if fixed:
            figure.suptitle(", ".join(fixed))
        yield figure, caption
    if len(keys) == 1 or (len(keys) == 2 and len(varied[keys[1]]) <= MOST_CURVES):
        yield (
            _curves(means, varied, keys, names),
            "Means over time and over any replicas. A bar is one standard error: from the scatter "
            "in time, or from that between replicas if it is larger.",
        )


def _is_worth_drawing(name: str, means: "pd.Series[float]") -> bool:
    """A speed that is held is not."""
    known = means.dropna().to_numpy()
    return len(known) > 0 and (name != "speed" or np.ptp(known) > 1e-9 * known.max())


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(PAGE_WIDTH, 0.3 + 3.2 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def _curves(means: pd.DataFrame, varied: Swept, keys: list[str], names: list[str]) -> Figure:
    figure, panels = _panels(len(names))
    key, values = keys[0], varied[keys[0]]
    at, numeric = spread(values)
    groups = [rows for _, rows in means.groupby(keys[1])] if keys[1:] else [means]
    colours = matplotlib.colormaps["viridis"](np.linspace(0.05, 0.8, len(groups)))
    for axes, name in zip(panels, names, strict=True):
        for number, (rows, colour) in enumerate(zip(groups, colours, strict=True)):
            axes.errorbar(
                at[rows[key]],
                rows[name],
                rows[name + ERROR_SUFFIX].fillna(0),
                fmt="o-" if numeric else "o",
                markersize=4,
                capsize=2,
                color=colour,
                label=short(varied[keys[1]][number]) if keys[1:] else None,
            )
        axes.set(xlabel=key, ylabel=name.replace("_", " "))
        axes.ticklabel_format(axis="y", useOffset=False)
        if name in _FRACTIONS:
            axes.set_ylim(-0.03, 1.03)
        if not numeric:
            axes.set_xticks(*ticks(values, at))
        elif 0 < 30 * at[0] <= at[-1]:
            axes.set_xscale("log")
    if keys[1:]:
        entries = panels[0].get_legend_handles_labels()
        figure.legend(*entries, title=keys[1], loc="outside right upper")
    return figure


def _maps(
    cells: pd.DataFrame, everywhere: pd.DataFrame, varied: Swept, keys: list[str], names: list[str]
) -> Figure:
    figure, panels = _panels(len(names))
    across, up = keys[:2]
    colours = matplotlib.colormaps["viridis"].with_extremes(bad=(MUTED, 0.45))
    for axes, name in zip(panels, names, strict=True):
        values: Any = cells.pivot(index=up, columns=across, values=name).to_numpy()
        low, high = (0, 1) if name in _FRACTIONS else everywhere[name].agg(["min", "max"])
        image = axes.imshow(values, colours, vmin=low, vmax=high, origin="lower", aspect="auto")
        figure.colorbar(image, ax=axes)
        axes.set_xticks(*ticks(varied[across], range(values.shape[1]), most=7))
        axes.set_yticks(*ticks(varied[up], range(values.shape[0])))
        axes.set(xlabel=across, ylabel=up, title=name.replace("_", " "))
    return figure
