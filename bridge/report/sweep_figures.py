"""A sweep's errors or observables: curves against one key, and maps over two."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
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

from bridge.aliases import FloatArray
from bridge.jobs.sweep.outcome import ERROR_SUFFIX
from bridge.jobs.sweep.sweep_folder import observables_in, over_replicas
from bridge.report.page import ACCENT, DIVERGING, INK, MUTED, PAGE_WIDTH

Swept = Mapping[str, Sequence[Any]]

MOST_MAPS = 12
MOST_CURVES = 8
_UNSURE = "gainsboro"
_GREY = " Nothing was computed where it is grey."
_MOST_PANELS = 9
_FRACTIONS = ("polarisation", "rotation")


def label(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(label, value))}]"
    return f"{value:.6g}".replace("-", "−") if isinstance(value, float) else str(value)


def arranged(table: pd.DataFrame, swept: Swept) -> tuple[pd.DataFrame, Swept, list[str]]:
    """The table with each varied value as its place in order, those values, and their keys.

    The keys with the most values come first, and make the axes.
    """
    varied = {key: _ordered(values) for key, values in swept.items() if len(values) > 1}
    varied = varied or {"replica": sorted(set(table["replica"]))}
    places = table.assign(**{key: _places(values, table[key]) for key, values in varied.items()})
    return places, varied, sorted(varied, key=lambda key: -len(varied[key]))


def spread(values: Sequence[Any]) -> tuple[FloatArray, bool]:
    """Where the values lie along an axis, and whether those places are the values themselves."""
    numeric = all(isinstance(value, int | float) and math.isfinite(value) for value in values)
    return np.array(values if numeric else range(len(values)), dtype=float), numeric


def curves(
    rows: pd.DataFrame, varied: Swept, key: str | None
) -> Iterator[tuple[pd.DataFrame, Any, str | None]]:
    """The rows, the colour and the label of a curve for each value of ``key``, if there is one."""
    groups = list(rows.groupby(key)) if key else [(0, rows)]
    colours = matplotlib.colormaps["viridis"](np.linspace(0.05, 0.8, len(groups)))
    for (_, own), colour in zip(groups, colours, strict=True):
        yield own, colour, short(varied[key][own[key].iloc[0]]) if key else None


def _ordered(values: Sequence[Any]) -> Sequence[Any]:
    return sorted(values) if all(isinstance(value, int | float) for value in values) else values


def _places(values: Sequence[Any], column: Iterable[Any]) -> list[int]:
    place = {value: number for number, value in enumerate(values)}
    return [place[value] for value in column]


def short(value: object) -> str:
    text = "".join(c if c.isprintable() else " " for c in label(value))
    return (text if len(text) <= 24 else f"{text[:23]}…").replace("$", r"\$")


def ticks(values: Sequence[Any], at: Any, most: int = 12) -> tuple[Any, list[str]]:
    stride = math.ceil(len(values) / most)
    return at[::stride], [short(value) for value in values[::stride]]


def draw_errors(table: pd.DataFrame, swept: Swept) -> Iterator[tuple[Figure, str]]:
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
    line = "-" if numeric else "none"
    for rows, colour, name in curves(places, varied, keys[1] if keys[1:] else None):
        x = at[rows[key]]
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
        "The error in per cent, averaged over replicas: blue within the tolerance, and red beyond "
        "it. The line, if any, is where the error equals the tolerance, interpolated in its "
        "logarithm between the centres of the cells."
    ) + _GREY * bool(means["error"].isna().any())
    if means["unsure"].any():
        caption += " A hatched cell holds a case that noise left inconclusive."
    if math.prod(len(varied[key]) for key in others) > MOST_MAPS:
        caption += f" Each cell shows its worst case over {', '.join(others)}."
        means["unsure"] = means.groupby([across, up])["unsure"].transform("max")
        means, others = means.sort_values("ratio", na_position="first"), []
        means = means.drop_duplicates([across, up], keep="last")
    panels = list(itertools.product(*(range(len(varied[key])) for key in others)))
    figure, each = _panels(len(panels))
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    for axes, panel in zip(each, panels, strict=True):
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


def draw_observables(table: pd.DataFrame, swept: Swept) -> Iterator[tuple[Figure, str]]:
    """The figures that suit the number of keys that vary, each with its caption."""
    names = [name for name in observables_in(table) if _is_worth_drawing(name, table[name])]
    if not (names := names[:_MOST_PANELS]):
        return
    places, varied, keys = arranged(table, swept)
    means, others = over_replicas(places, keys), keys[2:]
    choices = list(itertools.product(*(range(len(varied[key])) for key in others)))
    if len(keys) == 1 or (len(keys) == 2 and len(varied[keys[1]]) <= MOST_CURVES):
        yield (
            _observable_curves(means, varied, keys, names),
            "Means over time and over any replicas. A bar is one standard error: from the scatter "
            "in time, or from that between replicas if it is larger.",
        )
        return
    for choice in choices[:MOST_MAPS]:
        cells = means[(means[others] == list(choice)).all(axis=1)] if others else means
        fixed = [f"{key} = {short(varied[key][n])}" for key, n in zip(others, choice, strict=True)]
        caption = "Means over time and over any replicas." + _GREY * bool(
            cells[names].isna().any(axis=None)
        )
        if len(choices) > MOST_MAPS:
            caption += f" Only the first {MOST_MAPS} of {len(choices):,} such figures are drawn."
        figure = _observable_maps(cells, means, varied, keys, names)
        if fixed:
            figure.suptitle(", ".join(fixed))
        yield figure, caption


def _is_worth_drawing(name: str, means: "pd.Series[float]") -> bool:
    """A speed that is held is not, nor a count that never changes."""
    known = means.dropna().to_numpy()
    dull = name in ("speed", "count", "caught")
    return len(known) > 0 and (not dull or np.ptp(known) > 1e-9 * known.max())


def _in_words(name: str) -> str:
    words = name.replace("_", " ")
    return f"nearest agent to {words}" if name.startswith(("predator", "obstacle")) else words


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(
        figsize=(PAGE_WIDTH, 5.0 if count == 1 else 0.3 + 3.2 * rows), layout="constrained"
    )
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def _observable_curves(
    means: pd.DataFrame, varied: Swept, keys: list[str], names: list[str]
) -> Figure:
    figure, panels = _panels(len(names))
    key, values = keys[0], varied[keys[0]]
    at, numeric = spread(values)
    style: dict[str, Any] = {"fmt": "o-" if numeric else "o", "markersize": 4, "capsize": 2}
    for axes, name in zip(panels, names, strict=True):
        for rows, colour, label in curves(means, varied, keys[1] if keys[1:] else None):
            errors = rows[name + ERROR_SUFFIX].fillna(0)
            axes.errorbar(at[rows[key]], rows[name], errors, color=colour, label=label, **style)
        axes.set(xlabel=key, ylabel=_in_words(name))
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


def _observable_maps(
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
        axes.set(xlabel=across, ylabel=up, title=_in_words(name))
    return figure
