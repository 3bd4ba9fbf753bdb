"""How fast are the local rules beside pyvicsek and Mesa, at ten million, and with the k nearest?

Each program starts from random places and headings, and all use double precision. pyvicsek runs its
C++ kernel, and must first agree with us on a step without noise. Mesa's boids update one after
another, so only their parameters are the same as ours. Each large flock runs in a new process, and
its memory is that process's peak, with the interpreter and the caller's arrays in it.
Costs about two minutes and 1.2 GB.

    python -m experiments.benchmarks.local_rules [--largest 10000000]
"""

import math
import multiprocessing
from dataclasses import replace
from functools import partial
from typing import Any

import numba
import numpy as np
import typer

import boids
from boids.rules import Rule
from experiments.benchmarks.timing import peak_bytes, require_close, seconds_each

AGENTS, DENSITY = 65_536, 4
VICSEK = boids.Vicsek(speed=0.03, radius=1, noise=0.2)


def flock(rule: Rule, agents: int, side: float, dimensions: int = 2) -> boids.Simulation:
    rng, shape, box = np.random.default_rng(0), (agents, dimensions), (side,) * dimensions
    positions, headings = rng.uniform(0, side, shape), rng.normal(size=shape)
    return boids.Simulation(positions, headings, rule=rule, box=box, dt=1)


def take_steps(peer: Any, steps: int) -> None:
    for _ in range(steps):
        peer.step()


def report(job: str, ratio: float, seconds_per_agent_step: float) -> None:
    print(f"{job}: {ratio:.{1 if ratio < 100 else 0}f} ({seconds_per_agent_step * 1e9:.0f} ns)")


def beside_pyvicsek(dimensions: int) -> None:
    import vicsek

    if not vicsek.kernel_available():
        raise SystemExit("pyvicsek was installed without its C++ kernel")
    side = (AGENTS / DENSITY) ** (1 / dimensions)
    particles = vicsek.initialize_random_particles(
        AGENTS, side, VICSEK.speed, n_dimensions=dimensions, seed=0
    )
    peer = vicsek.Vicsek(side, particles, VICSEK.radius, VICSEK.speed, noise_factor=0, seed=0)
    quiet, box = replace(VICSEK, noise=0), (side,) * dimensions
    ours = boids.Simulation(peer.positions, peer.velocities, rule=quiet, box=box, dt=1)
    vicsek.use_kernel(True, threads=1)
    peer.step()
    ours.run(1)
    require_close("Velocities", np.abs(ours.velocities - peer.velocities).max(), 1e-12)

    peer.mu, ours.rule = 0.5, VICSEK
    for threads in range(1, min(2, numba.config.NUMBA_NUM_THREADS) + 1):
        numba.set_num_threads(threads)
        vicsek.use_kernel(True, threads=threads)
        rivals = {"peer": partial(take_steps, peer, 4), "ours": partial(ours.run, 4)}
        seconds = seconds_each(rivals, 7)
        job = f"Vicsek in {dimensions}-D on {threads} thread{'s' * (threads > 1)}, times pyvicsek"
        report(job, seconds["peer"] / seconds["ours"], seconds["ours"] / (4 * AGENTS))


def beside_mesa(agents: int, side: int, radius: int, steps: int = 20) -> None:
    """Boids clump as they go, so both flocks take the same number of steps."""
    from mesa.examples.basic.boid_flockers.model import BoidFlockers

    ours = flock(boids.Reynolds(speed=1, radius=radius, personal_space=1), agents, side)
    peer = BoidFlockers(agents, side, side, speed=1, vision=radius, separation=1, seed=0)
    rivals = {"peer": partial(take_steps, peer, steps), "ours": partial(ours.run, steps)}
    seconds = seconds_each(rivals, 4)
    job = f"Reynolds, {agents} agents with radius {radius}, times Mesa"
    report(job, seconds["peer"] / seconds["ours"], seconds["ours"] / (steps * agents))


def cost_and_memory(agents: int) -> tuple[float, float]:
    """Seconds per agent-step, and bytes per agent."""
    simulation = flock(VICSEK, agents, math.sqrt(agents / DENSITY))
    simulation.run(1)  # the first sort starts from no order at all
    steps = max(1, 2_000_000 // agents)
    seconds = seconds_each({"run": partial(simulation.run, steps)}, 4)["run"]
    return seconds / (steps * agents), peak_bytes() / agents


def scaling(largest: int) -> None:
    costs = []
    for agents in largest // 100, largest:
        with multiprocessing.get_context("spawn").Pool(1) as process:
            cost, memory = process.apply(cost_and_memory, (agents,))
        costs.append(cost)
    print(f"{largest:,} agents, cost over that of {largest // 100:,}: {costs[1] / costs[0]:.2f}")
    print(f"{largest:,} agents, bytes each: {memory:.0f}")


def nearest_beside_radius(k: int = 7) -> None:
    side, radius = math.sqrt(AGENTS / DENSITY), math.sqrt(k / DENSITY / math.pi)
    rules = {"radius": replace(VICSEK, radius=radius), "nearest": replace(VICSEK, neighbours=k)}
    numba.set_num_threads(1)
    flocks = {name: flock(rule, AGENTS, side) for name, rule in rules.items()}
    seconds = seconds_each({name: partial(one.run, 4) for name, one in flocks.items()}, 8)
    job = f"The {k} nearest, cost over a radius that holds {k}"
    report(job, seconds["nearest"] / seconds["radius"], seconds["nearest"] / (4 * AGENTS))


def main(largest: int = 10_000_000) -> None:
    print("In brackets is our time for one agent and step.")
    for dimensions in 2, 3:
        beside_pyvicsek(dimensions)
    beside_mesa(200, 100, 5)
    beside_mesa(400, 150, 15)
    scaling(largest)
    nearest_beside_radius()


if __name__ == "__main__":
    typer.run(main)
