"""Do agents in three dimensions form a Mach cone behind a spherical obstacle?

Draws the density along the flow and across it, agents above and theory below, and prints the
cone's half-angle. Costs about a minute on two cores; resolution 4 takes a few seconds.

    python experiments/mach_cone.py [--resolution 8] [--out results/mach_cone.png]
"""

import math
from pathlib import Path

import typer
import xarray as xr
from matplotlib.figure import Figure

import bridge
from bridge.report.page import DIVERGING, INK, figure_style

WINDOW = {"x": (-0.3, 0.6), "y": (-0.5, 0.5), "z": (-0.5, 0.5)}
RING_AT = 0.56


def draw(fields: xr.Dataset) -> Figure:
    figure = Figure(figsize=(9, 3.9), layout="compressed")
    sections = (("z", 0.0, "x", "Along the flow"), ("x", RING_AT, "z", "Across it"))
    for axes, (normal, position, horizontal, title) in zip(
        figure.subplots(1, 2), sections, strict=True
    ):
        plane = fields.sel({normal: position}, method="nearest")
        halves = plane["agents"].where(plane["y"] >= 0, plane["continuum"])
        halves.plot.imshow(
            ax=axes,
            x=horizontal,
            y="y",
            cmap=DIVERGING,
            center=0,
            interpolation="bilinear",
            cbar_kwargs={"label": r"$\delta\rho\,/\,\rho_0$"},
        )
        axes.axhline(0, color=INK, linewidth=0.5)
        axes.text(0.03, 0.93, "Agents", transform=axes.transAxes)
        axes.text(0.03, 0.03, "Theory", transform=axes.transAxes)
        axes.set(aspect=1, xlabel=f"${horizontal}$", ylabel="$y$")
        axes.set_title(f"{title}, at ${normal}$ = {position:g}")
    return figure


def main(resolution: float = 8, out: Path = Path("results/mach_cone.png")) -> None:
    scenario = bridge.Scenario().updated({"window": WINDOW, "agents.resolution": resolution})
    result = bridge.validate(scenario)
    out.parent.mkdir(parents=True, exist_ok=True)
    with figure_style():
        draw(result.fields).savefig(out, dpi=110)

    measured, predicted = result.wedge.agents.angles[0], result.wedge.formulae.angles[0]
    print(f"error: {result.error:.2%}")
    if measured is not None and predicted is not None:
        print(f"half-angle from agents: {math.degrees(measured):.2f} degrees")
        print(f"atan(cs / v0): {math.degrees(predicted):.2f} degrees")
    print(f"picture: {out}")


if __name__ == "__main__":
    typer.run(main)
