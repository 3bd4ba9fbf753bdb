"""How does the wake change between a held speed (tau = 0) and a free one (tau = inf)?

Draws four wakes, and the ridge's angle and the error against tau. Costs about 60 s on one core;
--quick takes a few seconds.

    python -m experiments.relaxation_time [--resolution 12] [--quick] [--out results/tau.png]
"""

import math
from pathlib import Path

import numpy as np
import typer

import bridge
from bridge.fields.stacking import stacked_angle
from bridge.report.page import ACCENT, DIVERGING, INK, MUTED
from experiments.pictures import picture

TIMES = (0, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, math.inf)
DRAWN = (0, 0.003, 0.03, math.inf)
SHORT_WINDOW = {"window": {"x": (-0.3, 1.3), "y": (-1, 1)}}


def main(resolution: float = 12, quick: bool = False, out: Path = Path("results/tau.png")) -> None:
    base = bridge.Scenario().updated({"agents.resolution": resolution})
    base, times = (base.updated(SHORT_WINDOW), (0, math.inf)) if quick else (base, TIMES)
    ratio = base.flock.sound_speed / base.flock.speed
    limits = {"the paper's": math.atan(ratio), "Mach's": math.asin(ratio)}
    hint, rows = sum(limits.values()) / 2, []
    with picture(out, height=6) as figure:
        grid = figure.add_gridspec(2, 1)
        top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        maps, (angles, errors) = top.subplots(1, 4, sharey=True), bottom.subplots(1, 2)
        for tau in times:
            result = bridge.validate(base.updated({"flock.relaxation_time": tau}))
            agents, theory = result.fields["agents"], result.fields["continuum"]
            found = [stacked_angle(field, hint, base.obstacle.radius) for field in (agents, theory)]
            measured, predicted = (math.degrees(each[0]) if each else math.nan for each in found)
            rows.append((measured, predicted, 100 * result.error))
            print(f"tau = {tau:g}, angle from agents: {measured:.2f} degrees")
            print(f"tau = {tau:g}, angle from the theory: {predicted:.2f} degrees")
            print(f"tau = {tau:g}, error: {result.error:.2%}", flush=True)
            if tau in DRAWN:
                axes, halves = maps[DRAWN.index(tau)], agents.where(agents["y"] >= 0, theory)
                image = axes.pcolormesh(
                    halves["x"], halves["y"], 1e3 * halves.T, cmap=DIVERGING, vmin=-1.5, vmax=1.5
                )
                axes.axhline(0, color=MUTED, linewidth=0.5)
                axes.set(title=f"τ = {tau:g}".replace("inf", "∞"), xlabel="$x$", aspect="equal")
        maps[0].set_ylabel("theory        $y$        agents")
        top.colorbar(image, ax=maps, shrink=0.8, extend="both", label=r"$10^3\,\delta\rho/\rho_0$")

        measured, predicted, percents = np.transpose(rows)
        angles.plot(predicted, "+", color=INK, markersize=11, label="Smoothed theory")
        angles.plot(measured, "o", color=ACCENT, mfc="none", label="Agents")
        for (name, angle), place in zip(limits.items(), (len(times) - 2, 0), strict=True):
            angles.axhline(math.degrees(angle), color=MUTED, linestyle="--", linewidth=0.8)
            angles.annotate(name, (place, math.degrees(angle) + 0.06), color=MUTED)
        angles.set(ylabel="ridge angle (degrees)", ymargin=0.1)
        angles.legend(loc="center left")
        errors.plot(percents, "o", color=ACCENT)
        errors.set(ylabel="error (%)", ylim=(0, 1.15 * percents.max()))
        for axes in (angles, errors):
            axes.set_xticks(range(len(times)), [f"{tau:g}".replace("inf", "∞") for tau in times])
            axes.set_xlabel("τ")
            axes.spines[["top", "right"]].set_visible(False)


if __name__ == "__main__":
    typer.run(main)
