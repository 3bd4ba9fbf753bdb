"""How three ever finer runs approach their limit, and what the limit leaves of the theory."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bridge.agreement.limit import Limit
from bridge.report.style import ACCENT, INK, MUTED, PAGE_WIDTH
from bridge.report.wake_figures import CONTRAST, draw_field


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
