"""The wake itself and its angles: Figures 3, 4, 5 and 8."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import continuum
from bridge.jobs.paper import cases
from bridge.jobs.paper.reproduction import Shape
from bridge.report.page import ACCENT, DIVERGING, INK, MUTED, PAGE_WIDTH
from bridge.report.paper.sketches import BLUE

GREEN = "#2a8458"
CONTRAST = r"$\delta\rho\,/\,\rho_0$"

_ANGLE_ERROR = "Measured − formula (degrees)"


def tidy(axes: Axes, title: str, xlabel: str, ylabel: str, pad: float = 6) -> None:
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.set_title(title, loc="left", pad=pad)
    axes.spines[["top", "right"]].set_visible(False)


def density_maps(maps: xr.Dataset) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 4.2), layout="compressed")
    row = figure.subplots(1, 3, sharex=True, sharey=True)
    panels = {
        "(a) Closed form": maps["papers_rule"],
        "(b) Exact": maps["exact"],
        "(c) 50 × (closed form − exact)": 50 * (maps["papers_rule"] - maps["exact"]),
    }
    limit = float(abs(maps["exact"]).max())
    for axes, (title, field) in zip(row, panels.items(), strict=True):
        mesh = axes.pcolormesh(
            maps["x"], maps["y"], field.T, cmap=DIVERGING, vmin=-limit, vmax=limit, rasterized=True
        )
        axes.set(xlabel="$x$", aspect="equal")
        axes.set_title(title, loc="left")
    row[0].set_ylabel("$y$")
    figure.colorbar(mesh, ax=list(row), label=CONTRAST, pad=0.015, extend="both")
    return figure


def profiles(cuts: xr.Dataset, shape: Shape) -> Figure:
    """The profiles, with the height and width of ``shape`` marked on the first."""
    figure = Figure(figsize=(PAGE_WIDTH, 3.7), layout="constrained")
    row = figure.subplots(1, cuts.sizes["x"], sharey=True)
    for axes, letter, x in zip(row, "abc", cuts["x"].values, strict=True):
        cut = cuts.sel(x=x)
        y = cut["y"]
        axes.plot(y, cut["papers_rule"], color=INK, linewidth=1.1, label="Closed form")
        axes.plot(y, cut["exact"], "--", color=ACCENT, linewidth=1.1, label="Exact")
        axes.plot(
            y, cut["series"], "o", color=ACCENT, ms=3.5, mfc="none", mew=0.7, label="Bessel series"
        )
        # The padding clears the power of ten.
        tidy(axes, f"({letter}) $x$ = {x:g}", "$y$", CONTRAST if letter == "a" else "", pad=16)
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)

    trough, peak = shape.zero - shape.width / 2, shape.zero + shape.width / 2
    beside, below = peak + 0.28, -1.45 * shape.height
    guide = {"color": BLUE, "linewidth": 0.6}
    row[0].hlines(shape.height, peak, beside + 0.06, **guide)
    row[0].vlines([trough, peak], below * 1.08, [-shape.height, shape.height], **guide)
    for start, end, style in (
        ((beside, 0), (beside, shape.height), "<->"),
        ((trough - 0.2, below), (trough, below), "->"),
        ((peak + 0.2, below), (peak, below), "->"),
    ):
        arrow = {"arrowstyle": style, "color": BLUE, "shrinkA": 0, "shrinkB": 0}
        row[0].annotate("", end, start, arrowprops=arrow)
    row[0].text(beside + 0.05, shape.height / 2, r"$\mathcal{H}$", color=BLUE, va="center")
    row[0].text(shape.zero, 1.14 * below, r"$\mathcal{W}$", color=BLUE, ha="center", va="top")
    return figure


def static_angles(table: pd.DataFrame) -> Figure:
    figure, angles, errors = _angle_panels("$c_s\\,/\\,v_0$", r"$\theta$ (degrees)")
    ratios = np.linspace(0.01, 1.04 * max(cases.STATIC_RATIOS), 150)
    formula = [_formula(cases.static_case(ratio, 0))[0] for ratio in ratios]
    angles.plot(ratios, formula, color=INK, linewidth=1.1, label=r"$\tan\theta = c_s/v_0$")
    looks = (("o", ACCENT, 11), ("s", GREEN, 6.5), ("x", BLUE, 5))
    for alignment, (marker, color, size) in zip(cases.STATIC_ALIGNMENTS, looks, strict=True):
        rows = table[table["alignment"] == alignment]
        error = rows["upper"] - rows["predicted_upper"]
        for axes, values in ((angles, rows["upper"]), (errors, error)):
            label = f"$w_0$ = {alignment:g}"
            axes.plot(rows["ratio"], values, marker, color=color, ms=size, mfc="none", label=label)
    angles.set(xlim=(0, None), ylim=(0, 90), yticks=range(0, 91, 15))
    angles.legend(loc="lower right")
    return figure


def moving_angles(table: pd.DataFrame) -> Figure:
    figure, angles, errors = _angle_panels("$c_s\\,/\\,v_r$", r"$\theta_\pm$ (degrees)")
    alignment, screening = cases.MOVING_ALIGNMENTS[0]
    table = table[(table["alignment"] == alignment) & (table["screening"] == screening)]
    ratios = np.linspace(0.005, 1.04 * max(cases.MOVING_RATIOS), 100)
    for heading, line in zip(cases.MOVING_HEADINGS, ("-", "--"), strict=True):
        formula = [_formula(cases.moving_case(r, heading, alignment, screening)) for r in ratios]
        curves = angles.plot(ratios, formula, line, color=INK, linewidth=1.1)
        curves[0].set_label(rf"Formula, $\psi$ = {heading}°")
    for ridge, marker, color, sign in (("upper", "x", BLUE, "+"), ("lower", "o", ACCENT, "-")):
        error = table[ridge] - table[f"predicted_{ridge}"]
        for axes, values in ((angles, table[ridge]), (errors, error)):
            label = rf"Measured $\theta_{sign}$"
            axes.plot(table["ratio"], values, marker, color=color, mfc="none", label=label)
    angles.set(xlim=(0, None), ylim=(-75, 90), yticks=range(-60, 91, 30))
    angles.legend(loc="lower left")
    return figure


def _formula(case: cases.PaperCase) -> list[float]:
    return [math.degrees(angle) for angle in continuum.wedge_angles(case.flock, case.obstacle)]


def _angle_panels(xlabel: str, ylabel: str) -> tuple[Figure, Axes, Axes]:
    figure = Figure(figsize=(PAGE_WIDTH, 4), layout="constrained")
    angles, errors = figure.subplots(1, 2, sharex=True, width_ratios=(3, 2))
    tidy(angles, "(a) Wedge angle", xlabel, ylabel)
    tidy(errors, "(b) Its error", xlabel, _ANGLE_ERROR)
    errors.axhline(0, color=MUTED, linewidth=0.5)
    errors.ticklabel_format(axis="y", style="plain")
    errors.margins(y=0.25)
    return figure, angles, errors
