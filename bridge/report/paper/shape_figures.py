"""The ridge's width and height as each parameter varies: Figures 6 and 7."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bridge.jobs.paper.cases import PARAMETERS, TEXT_RADIUS, PaperCase
from bridge.jobs.paper.reproduction import Reproduction, predict_shape
from bridge.report.page import ACCENT, INK, MUTED, PAGE_WIDTH
from bridge.report.paper.field_figures import GREEN, tidy
from bridge.report.paper.sketches import BLUE

_HEIGHT_PANELS = (
    ("alignment_screening",),
    ("alignment",),
    ("strength",),
    ("gamma",),
    ("attraction_screening", "attraction"),
    ("x",),
    ("radius",),
)
_WIDTH_LOOKS = {
    "attraction_screening": ("s", GREEN),
    "alignment_screening": ("o", ACCENT),
    "attraction": ("x", BLUE),
    "strength": ("^", MUTED),
}


def widths(found: Reproduction) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 4), layout="constrained")
    flat, steep = figure.subplots(1, 2)
    radius, ylabel = TEXT_RADIUS, r"$\mathcal{W}\,/\,l$"
    formula = found.unvaried(radius).predicted_width / radius
    flat.axhline(formula, color=INK, linewidth=1.1, label="Formula")
    for parameter, (marker, color) in _WIDTH_LOOKS.items():
        width = found.shapes[radius, parameter]["width"] / radius
        flat.plot(width, marker, color=color, mfc="none", label=_symbols([parameter]))
        _mark_missing(flat, width)
    flat.set(xscale="log")
    flat.margins(y=0.3)
    flat.legend(loc="upper left")
    tidy(flat, "(a)", _symbols(list(_WIDTH_LOOKS)), ylabel)

    steep.plot(_curve(radius, "gamma")["predicted_width"] / radius, color=INK, label="Formula")
    width = found.shapes[radius, "gamma"]["width"] / radius
    steep.plot(width, "o", color=ACCENT, mfc="none", label="Exact wake")
    _mark_missing(steep, width)
    steep.legend()
    tidy(steep, "(b)", _symbols(["gamma"]), ylabel)
    return figure


def heights(found: Reproduction, radius: float) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 5.6), layout="constrained")
    *panels, key = figure.subplots(2, 4).flat
    scale = 1e3
    for axes, letter, parameters in zip(panels, "abcdefg", _HEIGHT_PANELS, strict=True):
        shared = len(parameters) > 1
        for parameter, marker in zip(parameters, "so" if shared else "o", strict=False):
            shapes = scale * found.shapes[radius, parameter]
            axes.plot(scale * _curve(radius, parameter)["predicted_height"], color=INK, lw=1.1)
            label = _symbols([parameter])
            axes.plot(shapes["height"], marker, color=ACCENT, mfc="none", label=label)
            axes.plot(shapes["amplitude"], "+", color=BLUE, markersize=5)
            _mark_missing(axes, shapes["height"])
        if shared:
            axes.set_xscale("log")
            axes.legend(loc="lower center", ncols=2)
        axes.set_ylim(0, 1.12 * axes.dataLim.ymax)
        tidy(axes, f"({letter})", _symbols(parameters), "")
    for axes in panels[::4]:
        axes.set_ylabel(r"$10^3\,\mathcal{H}$")
    key.set_axis_off()
    key.legend(
        handles=[
            Line2D([], [], color=INK, linewidth=1.1, label="Formula"),
            Line2D([], [], ls="", marker="o", color=ACCENT, mfc="none", label="Exact peak"),
            Line2D([], [], ls="", marker="+", color=BLUE, label="Exact, half of\ntrough to peak"),
            Line2D([], [], ls="", marker="v", color=MUTED, label="Not measurable"),
        ],
        title=f"$l$ = {radius:g}, except in (g)",
        loc="center",
        labelspacing=0.9,
    )
    return figure


def _curve(radius: float, parameter: str) -> pd.DataFrame:
    tried, case = PARAMETERS[parameter].values, PaperCase().varied("radius", radius)
    values = np.geomspace(tried[0], tried[-1], 120)
    return pd.DataFrame([predict_shape(case.varied(parameter, v)) for v in values], index=values)


def _symbols(parameters: Sequence[str]) -> str:
    return ", ".join(f"${PARAMETERS[parameter].symbol}$" for parameter in parameters)


def _mark_missing(axes: Axes, measured: "pd.Series[float]") -> None:
    """Point at the values on the horizontal axis for which there is no measurement."""
    values = measured.index[measured.isna()]
    foot = axes.get_xaxis_transform()
    axes.plot(values, [0.03] * len(values), "v", color=MUTED, markersize=5, transform=foot)
