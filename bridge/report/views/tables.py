"""The views of results that are tables: a sweep, and a group's measures."""

from functools import partial

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from _flockwake_display import View
from bridge.jobs.describe.description import GroupTable
from bridge.jobs.sweep.combinations import swept_values
from bridge.jobs.sweep.results_table import SweepTable, observables_in
from bridge.report.description.measure_figures import draw_order
from bridge.report.style import ACCENT, leave_blank
from bridge.report.sweep_axes import MOST_CURVES, arranged, short, spread, ticks
from bridge.showing import view_of


@view_of.register
def _group(result: GroupTable) -> View:
    means = result.table.drop(columns="frame").mean(numeric_only=True).dropna()
    return View(
        title=f"A group's means over {len(result.table):,} frames",
        facts={str(name): f"{mean:.4g}" for name, mean in means.items()},
        draw=partial(draw_order, table=result.table),
    )


@view_of.register
def _sweep(result: SweepTable) -> View:
    verdicts = result.table["verdict"].value_counts()
    return View(
        title=f"A sweep of {len(result.table):,} cases",
        paragraphs=[*filter(None, [result.scenario.title])],
        facts={str(verdict): f"{count:,}" for verdict, count in verdicts.items()},
        draw=partial(_draw_sweep, result=result),
    )


def _draw_sweep(axes: Axes, result: SweepTable) -> None:
    """The error, or a simulation's polarisation: each case as a dot, and their means as lines."""
    name = "polarisation" if observables_in(result.table) else "error"
    if name not in result.table or not result.table[name].count():
        leave_blank(axes, "No case was computed")
        return
    places, varied, (key, *others) = arranged(result.table, swept_values(result.scenario))
    at, numeric = spread(varied[key])
    second = others[0] if others and len(varied[others[0]]) <= MOST_CURVES else None
    curves = [rows for _, rows in places.groupby(second)] if second else [places]
    colours = matplotlib.colormaps["viridis"](np.linspace(0.05, 0.8, len(curves)))
    for rows, colour in zip(curves, colours, strict=True):
        means = rows.groupby(key)[name].mean()
        label = short(varied[second][rows[second].iloc[0]]) if second else None
        axes.plot(at[rows[key]], rows[name], ".", color=colour)
        axes.plot(at[means.index], means, "o-" if numeric else "o", color=colour, label=label)
    if name == "error":
        if places["tolerance"].nunique() == 1:
            axes.axhline(places["tolerance"].max(), color=ACCENT, ls="--", label="tolerance")
        axes.yaxis.set_major_formatter(lambda error, _: f"{100 * error:.3g}%")
    axes.set(xlabel=key, ylabel=name, ylim=(0, None))
    if not numeric:
        axes.set_xticks(*ticks(varied[key], at))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(title=second)
