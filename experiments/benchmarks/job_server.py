"""Runs named jobs on whichever flockwake is first on the path, and answers with their times.

It uses only names that the first release had, but for the jobs that came later. Each line of input
is a job and its threads.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numba
import numpy as np

import boids
import bridge
import continuum

Work = Callable[[], object]


def with_forces(side: int, steps: int, *, dimensions: int = 2, every: bool = False) -> Work:
    sites = np.indices((side,) * dimensions).reshape(dimensions, -1).T
    positions = (sites + np.random.default_rng(0).uniform(-0.3, 0.3, sites.shape)) % side
    screened = {"strength": 1e-5, "screening": 0.05, "softening": 8}
    others = (
        boids.Attraction(**screened),
        boids.Alignment(**screened),
        boids.Obstacle(strength=0.01, radius=8, position=(side / 2,) * dimensions),
    )
    flock = boids.Simulation(
        positions,
        0 * positions + 2 * np.eye(dimensions)[0],
        forces=[boids.Pressure(strength=1, support=3.25), *(others if every else ())],
        cruise=boids.Cruise(speed=2, relaxation_time=1) if every else None,
        box=(side,) * dimensions,
        dt=0.2,
    )
    return partial(flock.run, steps)


def with_rule(kind: str, count: int, density: float, dimensions: int = 2, **keys: float) -> Work:
    box, random = ((count / density) ** (1 / dimensions),) * dimensions, np.random.default_rng(0)
    start = random.uniform(0, box, (count, dimensions)), random.normal(size=(count, dimensions))
    flock = boids.Simulation(*start, rule=getattr(boids, kind)(speed=0.3, **keys), box=box, dt=1)
    return partial(flock.run, 400_000 // count)


def density() -> Work:
    points, axis = np.random.default_rng(0).uniform(0, 511, (10**6, 2)), np.arange(512.0)
    return partial(bridge.coarse_grain, points, axis, axis, bandwidth=2)


def wake() -> Work:
    axis = np.linspace(-2, 2, 512)
    return partial(continuum.steady_wake, continuum.Flock(), continuum.Obstacle(), axis, axis)


def jobs(folder: Path) -> dict[str, Callable[[], Work]]:
    """``folder`` holds the files of tracks."""
    return {
        "pressure": partial(with_forces, 256, 8),
        "pressure_in_3d": partial(with_forces, 40, 2, dimensions=3),
        "every_force": partial(with_forces, 256, 6, every=True),
        "vicsek": partial(with_rule, "Vicsek", 65_536, 2, noise=0.2),
        "vicsek_in_3d": partial(with_rule, "Vicsek", 65_536, 2, 3, noise=0.2),
        "nearest": partial(with_rule, "Vicsek", 65_536, 2, noise=0.2, neighbours=7),
        "density": density,
        "small_flock": partial(with_forces, 10, 1500, every=True),
        "reynolds": partial(with_rule, "Reynolds", 200, 0.02),
        "steady_wake": wake,
        "table": lambda: partial(bridge.read_tracks, folder / "crowd.csv"),
        "dump": lambda: partial(bridge.read_tracks, folder / "crowd.dump"),
        "gsd": lambda: partial(bridge.read_tracks, folder / "crowd.gsd"),
    }


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    prepared = cache(lambda name: jobs(folder)[name]())
    for line in sys.stdin:
        name, threads = line.split()
        numba.set_num_threads(int(threads))
        try:
            work = prepared(name)
        except AttributeError:  # This commit has no such rule.
            print("nan", flush=True)
            continue
        began = time.perf_counter()
        work()
        print(time.perf_counter() - began, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
