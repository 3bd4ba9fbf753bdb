"""How many individuals to an obstacle's radius does the paper's own model need?

Each agent is one individual of a noisy flock, whose mean spacing is 1. Only the obstacle's radius
changes. Costs about 4 minutes on two cores, and goes on where it stopped.

    python -m experiments.individuals [--averaging-time 60] [--out results/individuals]
"""

from pathlib import Path

import typer

import bridge
from experiments.pictures import picture
from experiments.tunnel_runs import draw_gaps, measure

RADII = (1, 1.5, 2, 3)
FLOCK = bridge.Scenario().updated(
    {
        "flock": {"density": 1, "speed": 10, "sound_speed": 5, "attraction": 0},
        "flock.alignment": 0.02,
        "flock.alignment_screening": 0.3,
        "obstacle.strength": 2,
        "agents": {"start": "random", "noise": 5},
        "validation.theory": "measured",
    }
)


def main(averaging_time: float = 60, out: Path = Path("results/individuals")) -> None:
    flock, results = FLOCK.updated({"validation.averaging_time": averaging_time}), {}
    for radius in RADII:
        scenario = flock.updated({"obstacle.radius": radius, "agents.resolution": radius})
        if result := measure(f"radius {radius}", scenario, out):
            results[radius] = result
    with picture(out / "individuals.png", height=3.4) as figure:
        draw_gaps(axes := figure.subplots(), results)
        axes.set_xlabel("mean spacings to the obstacle's radius")


if __name__ == "__main__":
    typer.run(main)
