"""How does noise destroy the order of a Vicsek flock?

Flocks of density 2 start in order, at several strengths of angular and of vectorial noise. Two
longer boxes show the flock well below the transition and just below it. Costs about 50 s on one
core.

    python -m experiments.vicsek_bands [--steps 2000] [--length 128] [--out results/vicsek.png]
"""

from pathlib import Path
from typing import Literal

import numpy as np
import typer

import boids
from bridge.report.page import ACCENT, INK
from experiments.pictures import draw_headings, picture

Kind = Literal["angular", "vectorial"]
NOISES: dict[Kind, tuple[float, ...]] = {
    "angular": (0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.7),
    "vectorial": (0.1, 0.3, 0.5, 0.57, 0.6, 0.63, 0.7),
}
PICTURED = (0.3, 0.6)  # vectorial noises
SIDE, DENSITY, SLICE = 32, 2, 4


def flock(kind: Kind, noise: float, length: int) -> boids.Simulation:
    positions = boids.starts.random(DENSITY * length * SIDE, (length, SIDE))
    rule = boids.Vicsek(speed=0.5, radius=1, noise=noise, noise_kind=kind)
    headings = np.tile([1.0, 0.0], (len(positions), 1))
    return boids.Simulation(positions, headings, rule=rule, box=(length, SIDE), dt=1)


def polarisation(kind: Kind, noise: float, steps: int) -> float:
    simulation = flock(kind, noise, SIDE)
    simulation.run(steps // 2)
    mean = float(boids.observe(simulation, steps // 2, every=50)["polarisation"].mean())
    print(f"polarisation at {kind} noise {noise:g}: {mean:.3f}")
    return mean


def main(steps: int = 2000, length: int = 128, out: Path = Path("results/vicsek.png")) -> None:
    with picture(out, height=4.6) as figure:
        panels = figure.subplot_mosaic("AB;AC", width_ratios=(1, 1.9))
        for (kind, noises), colour in zip(NOISES.items(), (INK, ACCENT), strict=True):
            means = [polarisation(kind, noise, steps) for noise in noises]
            panels["A"].plot(noises, means, "o-", color=colour, markersize=4, label=kind)
        panels["A"].set(xlabel="noise", ylabel="polarisation", ylim=(0, 1.02))
        panels["A"].legend()
        for axes, noise in zip((panels["B"], panels["C"]), PICTURED, strict=True):
            simulation = flock("vectorial", noise, length)
            simulation.run(3 * steps // 2)
            counts, _ = np.histogram(simulation.positions[:, 0], length // SLICE, (0, length))
            print(f"densest slice over the mean at {noise:g}: {counts.max() / counts.mean():.2f}")
            print(
                f"median slice over the mean at {noise:g}: {np.median(counts) / counts.mean():.2f}"
            )
            draw_headings(axes, simulation.positions, simulation.velocities, size=1.8)
            title = f"Vectorial noise {noise:g}, coloured by heading"
            axes.set(title=title, xlim=(0, length), ylim=(0, SIDE))


if __name__ == "__main__":
    typer.run(main)
