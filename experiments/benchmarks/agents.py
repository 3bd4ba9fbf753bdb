"""How many times LAMMPS's agent-steps a second do the agents take, with equal threads?

Both run the same flock in double precision. Their forces, and their velocities after 20 steps, must
first agree to 1e-5, which is what LAMMPS's table allows. LAMMPS has only the pressure in each case.
Needs the bench extra and an idle machine. Costs about 90 s.

    python -m experiments.benchmarks.agents [--side 256] [--steps 50] [--rounds 5]
"""

from functools import partial

import numba
import numpy as np
import typer

import boids
from experiments.benchmarks.jobs import DT, SPEED, Job
from experiments.benchmarks.lammps_peer import Lammps
from experiments.benchmarks.timing import require_close, seconds_each

THREADS = (1, 2)


def checked_lammps(job: Job, threads: int) -> Lammps:
    box = (job.side,) * job.dimensions
    peer = Lammps(job.positions(), box, support=job.support, speed=SPEED, dt=DT, threads=threads)
    ours = job.simulation()
    gap = np.linalg.norm(peer.vectors("f") - ours.accelerations())
    require_close("The forces", float(gap / np.linalg.norm(ours.accelerations())), 1e-5)
    peer.run(20)
    ours.run(20)
    require_close("The velocities", np.abs(peer.vectors("v") - ours.velocities).max(), 1e-5)
    return peer


def run_on(threads: int, simulation: boids.Simulation, steps: int) -> None:
    numba.set_num_threads(threads)
    simulation.run(steps)


def compare(job: Job, flocks: dict[str, bool], steps: int, rounds: int) -> None:
    rivals = {}
    for threads in THREADS:
        rivals["LAMMPS", threads] = partial(checked_lammps(job, threads).run, steps)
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


def main(side: int = 256, steps: int = 50, rounds: int = 5) -> None:
    compare(Job(side), {"Pressure": False, "All forces": True}, steps, rounds)
    for support in (2.38, 3.25):  # the one that validation uses in 3-D, and the one above
        job = Job(round(side ** (2 / 3)), dimensions=3, support=support)
        compare(job, {"Pressure": False}, max(1, steps * 2 // 5), rounds)


if __name__ == "__main__":
    typer.run(main)
