"""How far is the pair loop from what the processor could do, and is it vector code?

Every pair in range needs one square root, which is the slowest thing that the loop does. So the
yardstick is a loop of nothing but the processor's vector square roots, one per pair.
Costs about 15 s.

    python -m experiments.benchmarks.pair_loop [--side 256]
"""

import re
from functools import partial
from unittest import mock

import numba
import numpy as np
import typer
from scipy.spatial import KDTree

from boids import lanes
from boids.arrays import FloatArray
from boids.engine import pair_loop
from boids.jit import routine
from experiments.benchmarks.jobs import Job
from experiments.benchmarks.timing import seconds_each


@routine
def _take_roots(values: FloatArray, roots: FloatArray) -> None:
    for i in range(0, len(values), lanes.WIDTH):
        lanes.store(roots, i, lanes.sqrt(lanes.load(values, i, lanes.repeat((0.0,)))))


def roots_of(count: int) -> float:
    values, roots = np.linspace(0.1, 9.9, 1024), np.zeros(1024)
    for _ in range(count // len(values)):
        _take_roots(values, roots)
    return float(roots[0])


def assembly_of_pair_loop() -> str:
    """A loop from the cache cannot show its assembly, so the task is compiled anew."""
    work = numba.njit(pair_loop._work, error_model="numpy")
    with mock.patch.object(pair_loop, "_loop_for", return_value=lambda _, *given: work(*given, 0)):
        Job(32).simulation()
    return "".join(work.inspect_asm().values())


def main(side: int = 256) -> None:
    numba.set_num_threads(1)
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

    assembly = assembly_of_pair_loop()
    for kind, pattern in {
        "Vector": r"sqrt(?:14)?pd|fsqrt\s+v",
        "Scalar": r"sqrtsd|fsqrt\s+d",
    }.items():
        print(f"{kind} square roots in the assembly: {len(re.findall(pattern, assembly))}")


if __name__ == "__main__":
    typer.run(main)
