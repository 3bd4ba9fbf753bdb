"""What do traits, catches and a polygon's far corners cost? Each is a ratio to a run without.

python -m experiments.benchmarks.individuals
"""

from dataclasses import replace
from functools import partial

import numba
import numpy as np

import boids
from experiments.benchmarks.jobs import Job
from experiments.benchmarks.timing import median_ratio


def with_rule(count: int) -> boids.Simulation:
    box = ((count / 2) ** 0.5,) * 2
    positions = boids.starts.random(count, box)
    headings = np.random.default_rng(1).normal(size=positions.shape)
    return boids.Simulation(
        positions, headings, rule=boids.Vicsek(speed=0.3, noise=0.2), box=box, dt=1
    )


def cost_of_traits(plain: boids.Simulation) -> float:
    """The traits hardly change the motion, so both flocks have as many neighbours."""
    count, own = len(plain.ids), plain.rule or plain.cruise
    assert own
    traits = {
        "speed": np.full(count, own.speed),
        "noise": np.full(count, 0.2 if plain.rule else plain.noise),
    }
    if plain.rule:
        traits["goal"] = np.full((count, 2), 1e-12)
    steps = max(1, 300_000 // count)
    varied = plain.updated(traits=traits)
    return median_ratio(partial(varied.run, steps), partial(plain.run, steps), 20)


def cost_of_catches(flock: boids.Simulation) -> float:
    """Over 1,000 steps, with a catch in each."""
    pursuer = boids.Pursuer(strength=0, radius=1, position=(9, 9), speed=3, target="nearest")
    hunted, spared = (
        flock.updated(forces=[*flock.forces, replace(pursuer, catch_radius=radius)])
        for radius in (30, 0)
    )
    ratio = median_ratio(partial(hunted.run, 25), partial(spared.run, 25), 39)
    assert len(hunted.catches) == hunted.steps - flock.steps == 1000
    return ratio


def cost_of_corners() -> float:
    """A gas in a square tank, beside which a second chamber has 4 corners or nearly 10,000."""

    def gas(corners: int) -> boids.Simulation:
        x = np.linspace(40, 30, corners)
        chamber = np.column_stack([x, 10 + np.arange(corners) % 2])
        outline = [(0, 0), (40, 0), *chamber, (30, 1e-3), (10, 1e-3), (10, 10), (0, 10)]
        positions = boids.starts.random(2000, (10, 10))
        rule, walls = boids.Vicsek(speed=8, radius=1e-3), [boids.Polygon(points=tuple(outline))]
        return boids.Simulation(positions, positions - 5.1, rule=rule, walls=walls, dt=1)

    return median_ratio(partial(gas(9990).run, 20), partial(gas(4).run, 20), 20)


def main() -> None:
    for threads in sorted({1, numba.get_num_threads()}):
        numba.set_num_threads(threads)
        cruising = (
            Job(316)
            .simulation()
            .updated(cruise=boids.Cruise(speed=2, relaxation_time=1), noise=1e-4)
        )
        print(f"Threads: {threads}")
        print(f"  Traits, 100 agents with a rule: {cost_of_traits(with_rule(100)):.2f}")
        print(f"  Traits, 100,000 with a rule: {cost_of_traits(with_rule(100_000)):.2f}")
        print(f"  Traits, 100,000 with pressure: {cost_of_traits(cruising):.2f}")
        print(f"  Catches, with a rule: {cost_of_catches(with_rule(100_000)):.2f}")
        print(f"  Catches, with pressure: {cost_of_catches(Job(316).simulation()):.2f}")
    print(f"Bounces, with 10,000 far corners: {cost_of_corners():.2f}")


if __name__ == "__main__":
    main()
