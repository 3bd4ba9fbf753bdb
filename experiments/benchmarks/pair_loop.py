"""How far is the pair loop from what the processor could do, and is it vector code?

Every pair in range needs one square root, and the unit that takes them is the slowest that the
loop uses. So the limit is a loop of nothing but vector square roots, one per pair.
Costs about 15 s.

    python -m experiments.benchmarks.pair_loop [--side 256]
"""

import re
import tempfile
from functools import partial

import numba
import numpy as np
import typer
from scipy.spatial import KDTree

from boids import lanes
from boids.arrays import FloatArray
from boids.engine import pair_loop
from boids.jit import task
from experiments.benchmarks.jobs import Job
from experiments.benchmarks.timing import seconds_each


@task
def _take_roots(values: FloatArray, roots: FloatArray) -> None:
    for i in range(0, len(values), lanes.WIDTH):
        lanes.store(roots, i, lanes.sqrt(lanes.load(values, i, lanes.repeat((0.0,)))))


def roots_of(count: int) -> float:
    values, roots = np.linspace(0.1, 9.9, 1024), np.zeros(1024)
    for _ in range(count // len(values)):
        _take_roots(values, roots)
    return float(roots[0])


def main(side: int = 256) -> None:
    numba.set_num_threads(1)
    # A loop from the cache cannot show its assembly, so compile it anew.
    empty_cache = tempfile.TemporaryDirectory()
    numba.config.CACHE_DIR = empty_cache.name
    limit = numba.njit(roots_of)
    for job in (Job(side), Job(round(side ** (2 / 3)), dimensions=3, support=2.38)):
        flock = job.simulation()
        flock.run(50)
        tree = KDTree(flock.positions, boxsize=np.array(flock.box))
        pairs = int(tree.count_neighbors(tree, job.support) - job.agents) // 2
        loop = partial(flock._stepper.accelerations, 0.0)  # with no copy into the caller's order
        seconds = seconds_each({"loop": loop, "limit": partial(limit, pairs)}, 20)
        print(f"{job.dimensions}-D, pairs per agent: {pairs / job.agents:.1f}")
        print(f"{job.dimensions}-D, times the limit: {seconds['loop'] / seconds['limit']:.1f}")

    assembly = "".join(pair_loop._work.inspect_asm().values())  # type: ignore[attr-defined]
    for kind, pattern in {"Vector": r"sqrtpd|fsqrt\s+v", "Scalar": r"sqrtsd|fsqrt\s+d"}.items():
        print(f"{kind} square roots in the assembly: {len(re.findall(pattern, assembly))}")


if __name__ == "__main__":
    typer.run(main)
