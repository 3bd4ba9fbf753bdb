"""Do agents give the paper's ridge heights and widths?

Redraws its Figures 6 and 7 from every other case of `flockwake paper`, with l = 0.1, and prints the
largest gaps. Costs about 50 s on one core; --quick takes a few seconds.

    python -m experiments.paper_ridges [--resolution 8] [--quick] [--out results/paper_ridges.png]
"""

import math
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import bridge
from bridge.fields.ridges import measure_section
from bridge.jobs.paper.cases import PARAMETERS, PaperCase
from bridge.jobs.paper.reproduction import measure_shape
from bridge.report.page import ACCENT, INK, MUTED
from experiments.paper_angles import scenario_of
from experiments.pictures import picture

LOOKS: dict[str, dict[str, Any]] = {
    "Formula": {"color": INK, "linewidth": 1},
    "Exact theory": {"color": MUTED, "ls": "", "marker": "x"},
    "Smoothed theory": {"color": INK, "ls": "", "marker": "+", "markersize": 9},
    "Agents": {"color": ACCENT, "ls": "", "marker": "o", "mfc": "none"},
}
QUANTITIES = ["height", "width"]
LOGARITHMIC = ("attraction", "attraction_screening")


@cache
def measure(case: PaperCase, resolution: float) -> pd.Series:
    """The upper ridge's height and width from each source, on a window that ends at the cut."""
    exact = measure_shape(case)
    found = {
        "Formula": (exact.predicted_height, exact.predicted_width),
        "Exact theory": (exact.height, exact.width),
    }
    top = exact.predicted_zero + 3 * exact.predicted_width
    window = {"window.x": (-3 * case.obstacle.radius, case.x), "window.y": (0, top)}
    cut = bridge.validate(scenario_of(case, resolution).updated(window)).fields.isel(x=-1)
    for source, name in (("Smoothed theory", "continuum"), ("Agents", "agents")):
        ridge = measure_section(cut["y"].values[1:], cut[name].values[1:], outward=1)
        found[source] = (ridge.height, ridge.width) if ridge else (math.nan, math.nan)
    columns = {name: pd.Series(pair, QUANTITIES) for name, pair in found.items()}
    return pd.concat(columns).swaplevel()


def main(
    resolution: float = 8, quick: bool = False, out: Path = Path("results/paper_ridges.png")
) -> None:
    tried = {name: parameter.values[1::2] for name, parameter in PARAMETERS.items()}
    tried = {"gamma": (1.5,), "x": (1,)} if quick else tried
    with picture(out, height=7.5) as figure:
        grid = figure.subplots(4, 4)
        columns = zip(grid[::2].flat, grid[1::2].flat, strict=True)
        for (name, values), column in zip(tried.items(), columns, strict=False):
            shapes = [measure(PaperCase().varied(name, value), resolution) for value in values]
            table = pd.DataFrame(shapes, index=values)
            for axes, quantity, scale in zip(column, QUANTITIES, (1e3, 1), strict=True):
                found = table[quantity]
                for source, look in LOOKS.items():
                    axes.plot(scale * found[source], label=source, **look)
                axes.set(xscale="log" if name in LOGARITHMIC else "linear")
                axes.set(xlabel=f"${PARAMETERS[name].symbol}$", ylim=(0, 1.15 * axes.dataLim.ymax))
                axes.spines[["top", "right"]].set_visible(False)
                gaps = (found["Agents"] / found["Smoothed theory"] - 1).abs()
                each = ", ".join(f"{gap:.1%} at {value:g}" for value, gap in gaps.items())
                print(
                    f"{quantity} against {name}, largest gap: {gaps.max(skipna=False):.1%} ({each})"
                )
        for axes, label in zip(grid[:, 0], 2 * ("1000 × height", "width"), strict=True):
            axes.set_ylabel(label)
        figure.legend(handles=grid[0, 0].lines, loc="outside upper center", ncols=4)


if __name__ == "__main__":
    typer.run(main)
