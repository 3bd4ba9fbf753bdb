"""What does a hunting predator do to a free flock?

A pursuer, half as fast again as the flock, attacks from the side, overshoots and returns. In the
control the agents do not feel it. Costs about 10 s on one core.

    python -m experiments.predator_attack [--agents 2000] [--out results/attack.png]
"""

from dataclasses import replace
from pathlib import Path

import typer

import boids
from experiments.free_flock import launch, record, settled
from experiments.pictures import draw_history, draw_snapshot, picture

DURATION = 8
PURSUER = boids.Pursuer(
    strength=6, radius=0.3, position=(2.5, -3), velocity=(0, 3), speed=3, response_time=1
)
SNAPSHOTS = (8, 11, 15, 40, 50, 80)
TITLES = {
    "polarisation": "Polarisation",
    "size": "Rms radius",
    "nearest_neighbour": "Nearest neighbour",
    "predator_1": "Predator to nearest agent",
}


def main(agents: int = 2000, out: Path = Path("results/attack.png")) -> None:
    start = settled(agents)
    frames, table = record(launch(*start, [PURSUER]), DURATION)
    _, control = record(launch(*start, [replace(PURSUER, strength=0)]), DURATION)

    tables = {"alert": table, "unaware": control}
    for name, history in tables.items():
        print(f"lowest polarisation, {name}: {history['polarisation'].min():.3f}")
        print(f"largest size, {name}: {history['size'].max():.3f}")
        print(f"final clearance, {name}: {history['predator_1'].iloc[-1]:.3f}")
        print(f"closest approach, {name}: {history['predator_1'].min():.3f}")

    with picture(out, height=4.8) as figure:
        top, bottom = figure.subfigures(2, height_ratios=(1, 1.2), squeeze=False).flat
        for axes, index in zip(top.subplots(1, len(SNAPSHOTS)), SNAPSHOTS, strict=True):
            frame = frames[index]
            draw_snapshot(axes, frame, PURSUER.radius)
            x, y = frame.positions.mean(axis=0)
            axes.set(xlim=(x - 2, x + 2), ylim=(y - 2, y + 2), xticks=[], yticks=[])
            axes.set_title(f"t = {frame.time:.1f}")
        panels = bottom.subplots(1, len(TITLES))
        for axes, (column, title) in zip(panels, TITLES.items(), strict=True):
            draw_history(axes, tables, column, title)
        panels[-1].legend()


if __name__ == "__main__":
    typer.run(main)
