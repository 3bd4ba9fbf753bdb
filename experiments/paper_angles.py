"""Do agents give the paper's wedge angles, for a static obstacle and for a moving one?

Redraws its Figures 5 and 8 from the cases of `flockwake paper`, and prints the largest gaps.
Costs about 4 minutes on one core; --quick takes a few seconds.

    python -m experiments.paper_angles [--resolution 10] [--quick] [--out results/paper_angles.png]
"""

from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import typer
from matplotlib.axes import Axes

import bridge
import continuum
from bridge.jobs.paper import cases
from bridge.report.page import ACCENT, INK
from experiments.pictures import picture

SOURCES = ("agents", "smoothed_theory", "formulae")


def scenario_of(case: cases.PaperCase, resolution: float) -> bridge.Scenario:
    tables = {"flock": asdict(case.flock), "obstacle": asdict(case.obstacle)}
    return bridge.Scenario().updated(tables | {"agents.resolution": resolution})


def measure(series: dict[float, cases.PaperCase], resolution: float) -> pd.DataFrame:
    """Degrees, with a row for each ridge of each case; nan where a ridge is not measurable."""
    ridges = []
    for ratio, case in series.items():
        wedge = bridge.validate(scenario_of(case, resolution)).wedge
        angles = {source: getattr(wedge, source).angles for source in SOURCES}
        ridges.append(pd.DataFrame(angles, index=[ratio, ratio], dtype=float).apply(np.degrees))
        print(f"ratio {ratio:g}, agents at", ridges[-1]["agents"].round(2).tolist(), flush=True)
    return pd.concat(ridges)


def draw(
    axes: Axes, table: pd.DataFrame, ratios: np.ndarray, formula: list[cases.PaperCase]
) -> None:
    angles = np.degrees([continuum.wedge_angles(case.flock, case.obstacle) for case in formula])
    axes.plot(ratios, angles, color=INK, linewidth=1, label=["Formula", "_"])
    axes.plot(table["smoothed_theory"], "+", color=INK, markersize=11, label="Smoothed theory")
    axes.plot(table["agents"], "o", color=ACCENT, mfc="none", label="Agents")
    axes.spines[["top", "right"]].set_visible(False)


def main(
    resolution: float = 10, quick: bool = False, out: Path = Path("results/paper_angles.png")
) -> None:
    static = [partial(cases.static_case, alignment=w) for w in cases.STATIC_ALIGNMENTS]
    panels: dict[str, tuple[list[partial[cases.PaperCase]], tuple[float, ...], str]] = {
        "Static": (static[-1:] if quick else static, cases.STATIC_RATIOS, "$c_s/v_0$")
    }
    alignment, screening = cases.MOVING_ALIGNMENTS[0]
    for psi in cases.MOVING_HEADINGS:
        moving = partial(cases.moving_case, heading=psi, alignment=alignment, screening=screening)
        panels[f"Moving at {psi} degrees"] = [moving], cases.MOVING_RATIOS, "$c_s/v_r$"
    with picture(out, height=3.6) as figure:
        for axes, title in zip(figure.subplots(1, 3), panels, strict=True):
            families, ratios, symbol = panels[title]
            run = ratios[1:2] if quick else ratios
            table = pd.concat(measure({r: make(r) for r in run}, resolution) for make in families)
            fine = np.linspace(ratios[0], ratios[-1], 100)
            draw(axes, table, fine, [families[0](ratio) for ratio in fine])
            axes.set(title=title, xlabel=symbol)
            print(f"{title}, ridges measured: {len(table.dropna())} of {len(table)}")
            for source in SOURCES[1:]:
                gap = (table["agents"] - table[source]).abs().max()
                print(f"{title}, largest gap to the {source.replace('_', ' ')}: {gap:.2f} degrees")
        figure.axes[0].set_ylabel("directions of the ridges (degrees)")
        figure.axes[0].legend(loc="center right")


if __name__ == "__main__":
    typer.run(main)
