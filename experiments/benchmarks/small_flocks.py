"""What does an agent-step cost in a flock of 100, beside one of 65,536?

Both have every force, and run on one thread. The small flock's box is hardly wider than the
softening, which makes its screened forces cheap. So it is also timed with a softening of one
spacing, in its box and in open space. Costs about 15 s, and a minute more to compile.

    python -m experiments.benchmarks.small_flocks [--small 10] [--large 256] [--rounds 8]
"""

from dataclasses import replace
from functools import partial

import numba
import typer

import boids
from experiments.benchmarks.jobs import Job
from experiments.benchmarks.timing import seconds_each

_AGENT_STEPS = 500_000  # in each round


def main(small: int = 10, large: int = 256, rounds: int = 8) -> None:
    numba.set_num_threads(1)
    few, many = (Job(side).simulation(all_forces=True) for side in (small, large))
    screened = boids.Attraction, boids.Alignment
    sharp = [replace(f, softening=1) if isinstance(f, screened) else f for f in few.forces]
    flocks = {
        "large": many,
        "the same forces": few,
        "softening 1": few.updated(forces=sharp),
        "softening 1, in open space": few.updated(forces=sharp, box=None),
    }
    counts = {name: len(flock.positions) for name, flock in flocks.items()}
    steps = {name: -(-_AGENT_STEPS // count) for name, count in counts.items()}
    many.run(20)  # until agents change neighbours at their usual rate

    def from_the_start(name: str) -> None:
        """An open flock flies apart, so each round starts afresh, at a cost that is counted."""
        flock = flocks[name]
        (flock if flock.box else flock.updated()).run(steps[name])

    seconds = seconds_each({name: partial(from_the_start, name) for name in flocks}, rounds)
    costs = {name: seconds[name] / (steps[name] * counts[name]) for name in flocks}
    print(
        f"{counts['large']:,} agents with every force: {costs['large'] * 1e9:.0f} ns per agent-step"
    )
    for name in list(flocks)[1:]:
        print(
            f"{counts[name]} agents, {name}: {costs[name] / costs['large']:.2f} x that cost, "
            f"{costs[name] * counts[name] * 1e6:.0f} microseconds per step"
        )


if __name__ == "__main__":
    typer.run(main)
