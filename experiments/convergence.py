"""Do agents converge to the nonlinear equations, and how fast in resolution and in time step?

Draws the error against each, and prints the fitted orders. Costs about 80 s on one core;
--quick takes a few seconds.

    python -m experiments.convergence [--quick] [--out results/convergence.png]
"""

from pathlib import Path

import numpy as np
import typer
import xarray as xr
from matplotlib.axes import Axes

import bridge
from bridge.report.page import ACCENT, INK
from experiments.pictures import picture

# One bandwidth for all, or finer runs would be judged on finer detail.
SETTINGS = {"validation": {"theory": "nonlinear", "bandwidth": 0.025}}
SHORT_WINDOW = {"window": {"x": (-0.3, 0.5), "y": (-0.4, 0.4)}}


def validated(scenario: bridge.Scenario, resolution: int, shorter: int) -> xr.Dataset:
    """The fields of a validation whose step is ``shorter`` times below the default."""
    scenario = scenario.updated({"agents.resolution": resolution})
    dt = bridge.plan_simulation(scenario).dt / shorter
    return bridge.validate(scenario.updated({"agents.dt": dt})).fields


def gap(field: xr.DataArray, reference: xr.DataArray) -> float:
    return float(np.linalg.norm(field - reference) / np.linalg.norm(reference))


def draw_fit(axes: Axes, errors: dict[int, float], label: str, colour: str = INK) -> None:
    factors, percents = np.array(list(errors)), 100 * np.array(list(errors.values()))
    slope, offset = np.polyfit(np.log(factors), np.log(percents), 1)
    axes.loglog(factors, np.exp(offset) * factors**slope, color=colour, linewidth=0.8)
    axes.loglog(factors, percents, "o", color=colour, label=f"{label}: order {-slope:.2f}")
    axes.set_xticks(factors, map(str, factors))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.yaxis.set_minor_formatter(lambda y, _: f"{y:g}%" if f"{y:e}"[0] in "25" else "")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend()
    print(f"order, {label}: {-slope:.2f}")
    print("   ", ", ".join(f"{error:.2%} at {factor}" for factor, error in errors.items()))


def main(quick: bool = False, out: Path = Path("results/convergence.png")) -> None:
    scenario = bridge.Scenario().updated(SETTINGS).updated(SHORT_WINDOW if quick else {})
    resolutions = (6, 9) if quick else (6, 8, 11, 16)
    series = (("a quarter of the default step", 4, INK), ("the default step", 1, ACCENT))
    with picture(out, height=4) as figure:
        left, right = figure.subplots(1, 2)
        for label, shorter, colour in series:
            runs = {n: validated(scenario, n, shorter) for n in resolutions}
            errors = {n: gap(run["agents"], run["continuum"]) for n, run in runs.items()}
            draw_fit(left, errors, label, colour)
        left.set(title="Agents against the nonlinear theory", xlabel="resolution", ylabel="error")

        steps = (1, 2, 12) if quick else (1, 2, 4, 8, 40)
        *coarse, finest = (validated(scenario, 6, shorter)["agents"] for shorter in steps)
        gaps = {n: gap(wake, finest) for n, wake in zip(steps, coarse, strict=False)}
        draw_fit(right, gaps, "resolution 6")
        right.set_title(f"Agents against themselves with 1/{steps[-1]} of the step")
        right.set(xlabel="default step / time step", ylabel="difference")
    print(f"picture: {out}")


if __name__ == "__main__":
    typer.run(main)
