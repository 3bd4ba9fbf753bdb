"""When does a predator split a school for good?

A school of Couzin's fish swims in 2-D, and a predator darts through it head on. Fish feel it as a
hill of potential, and each other up to a distance of 10. Costs about 30 s on one core.

    python -m experiments.split_school [--seeds 10] [--out results/school.png]
"""

from pathlib import Path

import numpy as np
import typer
from matplotlib.patches import Circle

import boids
from bridge.report.page import ACCENT, INK
from experiments.free_flock import largest_groups
from experiments.pictures import draw_headings, picture

RULE = boids.Couzin(speed=3, orientation_radius=6, attraction_radius=10, noise=0.05, view=4.71)
STRENGTHS = (0, 5, 10, 15, 20, 40)
FISH, RADIUS = 150, 5.0
SPLIT = 0.2  # a school has split if its second group holds this share
SHOWN = (0, 5, 8, 14)  # times


def attacked(strength: float, seed: int) -> boids.Simulation:
    """A school that has settled, as the predator sets off from 35 ahead of it."""
    positions = boids.starts.blob(FISH, centre=(0, 0), radius=10)
    school = boids.Simulation(positions, [[1, 0]] * FISH, rule=RULE, dt=0.1, seed=seed)
    school.run(200)
    x, y = school.velocities.mean(axis=0)
    turn = np.array([[x, -y], [y, x]]) / np.hypot(x, y)  # so that it heads along +x
    return boids.Simulation(
        (school.positions - school.positions.mean(axis=0)) @ turn,
        school.velocities @ turn,
        rule=RULE,
        forces=[
            boids.Obstacle(strength=strength, radius=RADIUS, position=(35, 0), velocity=(-4, 0))
        ],
        dt=0.1,
        seed=seed,
    )


def is_split(school: boids.Simulation) -> bool:
    school.run(500)
    return largest_groups(school.positions, link=RULE.attraction_radius)[1] >= SPLIT


def main(seeds: int = 10, out: Path = Path("results/school.png")) -> None:
    shares = [np.mean([is_split(attacked(s, seed)) for seed in range(seeds)]) for s in STRENGTHS]
    for strength, share in zip(STRENGTHS, shares, strict=True):
        print(f"schools split at strength {strength}: {share:.0%}")

    school = attacked(STRENGTHS[-1], 0)
    with picture(out, height=3.2) as figure:
        *panels, curve = figure.subplots(1, len(SHOWN) + 1)
        for axes, time in zip(panels, SHOWN, strict=True):
            school.run(round(time / school.dt) - school.steps)
            draw_headings(axes, school.positions, school.velocities, size=0)
            axes.add_patch(Circle(school.obstacle_positions[0], RADIUS, fill=False, color=ACCENT))
            middle = school.positions[:, 0].mean()
            axes.set(title=f"t = {time}", xlim=(middle - 26, middle + 26), ylim=(-36, 36))
        curve.plot(STRENGTHS, shares, "o-", color=INK)
        curve.set(xlabel="predator's strength", title="Share split at t = 50", ylim=(-0.03, 1.03))


if __name__ == "__main__":
    typer.run(main)
