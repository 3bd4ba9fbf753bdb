"""Do an agent's cost and memory stay the same from 1e5 to 1e7 agents?

Each size runs in a new process. Memory is that process's peak, with the interpreter and the
caller's array of positions in it. Costs about 90 s and 2 GB.

    python -m experiments.benchmarks.scaling [--largest 10000000]
"""

import math
import multiprocessing
import time

import typer

from experiments.benchmarks.jobs import Job
from experiments.benchmarks.timing import peak_bytes

_SETTLING = 12  # steps until agents change neighbours, and are sorted, at their usual rate


def measure(agents: int, all_forces: bool) -> tuple[float, float]:
    """Seconds per agent-step, and bytes per agent."""
    job = Job(round(math.sqrt(agents)))
    simulation = job.simulation(all_forces=all_forces)
    simulation.run(_SETTLING)
    steps = max(12, min(200, 20_000_000 // agents))
    start = time.perf_counter()
    simulation.run(steps)
    seconds = time.perf_counter() - start
    return seconds / (steps * job.agents), peak_bytes() / job.agents


def main(largest: int = 10_000_000) -> None:
    for name, all_forces in {"Pressure": False, "All forces": True}.items():
        costs = []
        for agents in (largest // 100, largest // 10, largest):
            with multiprocessing.get_context("spawn").Pool(1) as process:
                cost, memory = process.apply(measure, (agents, all_forces))
            costs.append(cost)
            print(f"  {agents:,} agents, {cost * 1e9:.0f} ns per agent-step")
        print(f"{name}, growth of the cost: {costs[-1] / costs[0]:.2f}")
        print(f"{name}, bytes per agent: {memory:.0f}")


if __name__ == "__main__":
    typer.run(main)
