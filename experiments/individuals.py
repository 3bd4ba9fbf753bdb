"""How many individuals to an obstacle's radius does the paper's own model need?

Each agent is one individual of a noisy flock, whose mean spacing is 1. Only the obstacle's radius
changes. Costs about 4 minutes on two cores, and goes on where it stopped.

    python -m experiments.individuals [--averaging-time 60] [--out results/individuals]
"""

from pathlib import Path

import typer

from experiments.pictures import picture
from experiments.tunnel_runs import PAPER_MODEL, draw_gaps, measure

RADII = (1, 1.5, 2, 3)


def main(averaging_time: float = 60, out: Path = Path("results/individuals")) -> None:
    flock, results = PAPER_MODEL.updated({"validation.averaging_time": averaging_time}), {}
    for radius in RADII:
        scenario = flock.updated({"obstacle.radius": radius, "agents.resolution": radius})
        if result := measure(f"radius {radius}", scenario, out):
            results[radius] = result
    with picture(out / "individuals.png", height=3.4) as figure:
        draw_gaps(axes := figure.subplots(), results)
        axes.set_xlabel("mean spacings to the obstacle's radius")


if __name__ == "__main__":
    typer.run(main)
