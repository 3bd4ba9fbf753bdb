"""Which state does a school of Couzin's fish choose?

A hundred fish start at random in open space, in 3-D. Only the radius within which they align is
varied, with attraction reaching 14 beyond it. Each picture looks along the school's axis of
rotation. Costs about 45 s on one core.

    python -m experiments.couzin_states [--seeds 10] [--out results/couzin.png]
"""

from pathlib import Path

import numpy as np
import pandas as pd
import typer
from scipy.linalg import null_space

import boids
import bridge
from bridge.report.page import ACCENT, INK
from experiments.pictures import draw_headings, picture

RADII = (1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0, 8.0)
PICTURED = {1.0: "Swarm", 2.0: "Mill", 8.0: "Parallel group"}
SCHOOL = {
    "flock.speed": 3,
    "rule": {"kind": "couzin", "turning_rate": 0.7, "noise": 0.05, "view": 4.71},
    "agents": {"count": 100, "dimensions": 3, "blob_radius": 6, "headings": "random"},
    "agents.duration": 300,
}


def settled(radius: float, seed: int) -> boids.Simulation:
    zones = {"rule.orientation_radius": radius, "rule.attraction_radius": radius + 14}
    plan = bridge.plan_simulation(bridge.Scenario().updated(SCHOOL | zones | {"agents.seed": seed}))
    school = bridge.launch(plan)
    school.run(plan.steps)
    return school


def main(seeds: int = 10, out: Path = Path("results/couzin.png")) -> None:
    schools = {(radius, seed): settled(radius, seed) for radius in RADII for seed in range(seeds)}
    means = pd.DataFrame(
        {case: boids.observe(school, 1000, every=50).mean() for case, school in schools.items()}
    ).T
    medians = means.groupby(level=0).median()
    with picture(out, height=3.0) as figure:
        figure.set_layout_engine("constrained", h_pad=0.12)  # square panels push their titles up
        curves, *panels = figure.subplots(1, 1 + len(PICTURED))
        for name, colour in (("polarisation", INK), ("rotation", ACCENT)):
            curves.plot(means.index.get_level_values(0), means[name], ".", color=colour, alpha=0.3)
            curves.plot(medians[name], color=colour, label=name)
            for radius, median in medians[name].items():
                print(f"median {name} at radius {radius}: {median:.2f}")
        curves.set(xlabel="orientation radius")
        curves.legend(loc="center right")
        for axes, (radius, title) in zip(panels, PICTURED.items(), strict=True):
            school = schools[radius, 0]
            offsets = school.positions - school.positions.mean(axis=0)
            plane = null_space([np.cross(offsets, school.velocities).sum(axis=0)])
            draw_headings(axes, offsets @ plane, school.velocities @ plane, size=0)
            axes.set(title=f"{title}, at radius {radius:g}", xlim=(-12, 12), ylim=(-12, 12))


if __name__ == "__main__":
    typer.run(main)
