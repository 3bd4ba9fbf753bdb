"""How many times LAMMPS's agent-steps a second do the agents take, with equal threads?

Both run the same flock in double precision. Their forces, and their velocities after 20 steps, must
first agree to 1e-5, which is what LAMMPS's table allows. LAMMPS has only the pressure in each case.
Needs the bench extra and an idle machine. Costs about 2 minutes.

    python -m experiments.benchmarks.agents [--side 256] [--steps 30] [--rounds 12]
"""

import multiprocessing
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from multiprocessing.pool import Pool

import numba
import numpy as np
import typer

import boids
from boids.arrays import FloatArray
from experiments.benchmarks.jobs import DT, SPEED, Job
from experiments.benchmarks.lammps_peer import Lammps
from experiments.benchmarks.timing import require_close, seconds_each

THREADS = (1, 2)


@cache
def lammps(job: Job, threads: int) -> Lammps:
    """LAMMPS can share its OpenMP threads with nothing else, so each lives in its own process."""
    box = (job.side,) * job.dimensions
    return Lammps(job.positions(), box, support=job.support, speed=SPEED, dt=DT, threads=threads)


def run_lammps(job: Job, threads: int, steps: int) -> None:
    lammps(job, threads).run(steps)


def lammps_vectors(job: Job, threads: int, name: str) -> FloatArray:
    return lammps(job, threads).vectors(name)


def require_equal_results(job: Job, threads: int, process: Pool) -> None:
    ours = job.simulation()
    gap = process.apply(lammps_vectors, (job, threads, "f")) - ours.accelerations()
    require_close("The forces", float(gap.std() / ours.accelerations().std()), 1e-5)
    process.apply(run_lammps, (job, threads, 20))
    ours.run(20)
    gap = process.apply(lammps_vectors, (job, threads, "v")) - ours.velocities
    require_close("The velocities", np.abs(gap).max(), 1e-5)


def run_on(threads: int, simulation: boids.Simulation, steps: int) -> None:
    numba.set_num_threads(threads)
    simulation.run(steps)


def compare(job: Job, flocks: dict[str, bool], steps: int, rounds: int) -> None:
    rivals: dict[tuple[str, int], Callable[[], object]] = {}
    with ExitStack() as stack:
        for threads in THREADS:
            process = stack.enter_context(multiprocessing.get_context("spawn").Pool(1))
            require_equal_results(job, threads, process)
            rivals["LAMMPS", threads] = partial(process.apply, run_lammps, (job, threads, steps))
            for name, all_forces in flocks.items():
                flock = job.simulation(all_forces=all_forces)
                rivals[name, threads] = partial(run_on, threads, flock, steps)
        seconds = seconds_each(rivals, rounds)
    print(f"{job.agents:,} agents in {job.dimensions}-D, support {job.support}")
    for (name, threads), span in seconds.items():
        print(
            f"  {name} on {threads}: {seconds['LAMMPS', threads] / span:.2f} x LAMMPS, "
            f"{seconds[name, 1] / span:.2f} x one thread, "
            f"{span / (steps * job.agents) * 1e9:.0f} ns per agent-step"
        )


def main(side: int = 256, steps: int = 30, rounds: int = 12) -> None:
    compare(Job(side), {"Pressure": False, "All forces": True}, steps, rounds)
    for support in (2.38, 3.25):  # the one that validation uses in 3-D, and the one above
        job = Job(round(side ** (2 / 3)), dimensions=3, support=support)
        compare(job, {"Pressure": False}, max(1, steps // 3), rounds)


if __name__ == "__main__":
    typer.run(main)
