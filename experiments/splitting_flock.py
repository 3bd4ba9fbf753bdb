"""Does a finite flock that an obstacle cuts in two come together again?

A flock in open space flies at an obstacle. The control goes on from the moment of the split with
its attraction switched off. Costs about 10 s on one core.

The halves' distance is the measure, because the control's halves swell until they touch. Attraction
and alignment reach 5 and 2 flock radii; a larger obstacle can turn the whole flock back.

    python -m experiments.splitting_flock [--agents 2000] [--radius 0.4] [--out results/split.png]
"""

from pathlib import Path

import numpy as np
import typer

import boids
from bridge.report.page import INK, MUTED
from experiments.free_flock import launch, record, settled
from experiments.pictures import draw_history, draw_snapshot, picture

DURATION = 12
SPLIT = 0.4  # the flock has split once its second group holds this share


def main(agents: int = 2000, radius: float = 0.4, out: Path = Path("results/split.png")) -> None:
    obstacle = boids.Obstacle(strength=4, radius=radius, position=(2.5, 0))
    frames, table = record(launch(*settled(agents), [obstacle]), DURATION)
    split = int((table["second_group"] > SPLIT).argmax())
    if not split:
        raise SystemExit(f"An obstacle of radius {radius:g} did not split the flock.")
    time, positions, velocities, _ = frames[split]
    loose = launch(positions, velocities, [obstacle], attraction=0)
    loose_frames, loose_table = record(loose, DURATION - time)
    loose_table["time"] += time
    upper = positions[:, 1] > 0
    for history, film in ((table, frames), (loose_table, loose_frames)):
        across = np.array([frame.positions[:, 1] for frame in film])
        history["separation"] = across[:, upper].mean(axis=1) - across[:, ~upper].mean(axis=1)

    print(f"split at time: {time:.1f}")
    print(f"smaller half: {table['second_group'].max():.1%}")
    print(f"separation at the start: {table['separation'].iloc[0]:.2f}")
    print(f"separation at the split: {table['separation'].iloc[split]:.2f}")
    tables = {"with attraction": table, "without attraction": loose_table}
    for name, history in tables.items():
        print(f"largest group at the end, {name}: {history['largest_group'].iloc[-1]:.1%}")
        print(f"separation at the end, {name}: {history['separation'].iloc[-1]:.2f}")

    with picture(out, height=7.6) as figure:
        panels = figure.subplot_mosaic("AA;BB;CD", height_ratios=(1, 1.9, 1))
        films = {"A": (frames, INK), "B": (frames[:split] + loose_frames, MUTED)}
        for name, (film, colour) in films.items():
            for frame in film[::15]:
                draw_snapshot(panels[name], frame, radius, colour)
        panels["A"].set(title="The flock, every 1.5 units of time", ylim=(-2.5, 2.5))
        panels["B"].set(title="With no attraction after the split", ylim=(-4.75, 4.75))
        panels["B"].sharex(panels["A"])
        draw_history(panels["C"], tables, "largest_group", "Share in the largest group")
        draw_history(panels["D"], tables, "separation", "Between the halves' centres")
        panels["D"].legend(loc="center right")


if __name__ == "__main__":
    typer.run(main)
