"""Do the sound speed and viscosity of disordered agents explain their wake's gap to the theory?

Both are measured from plane waves, with no obstacle, and put into the linear wake in place of the
theory's. Nothing is fitted to the wake. Costs about 60 s on one core. Viscosity is the growth of
the velocity's damping rate with k^2. A lattice's is numerical, mostly from the time step.

    python -m experiments.disordered_sound [--resolution 4] [--replicas 32] [--noise 10]
"""

import math

import numpy as np
import typer

import boids
import bridge
from boids.arrays import FloatArray
from bridge.planning.plan import Plan
from bridge.sound.plane_wave import measure_sound
from experiments.disordered_wake import DISORDER, QUIET


def medium(scenario: bridge.Scenario, run: Plan, flocks: int) -> FloatArray:
    """Rows (slope, intercept) against ky^2, of sound speed and of the velocity's damping rate."""
    cells = run.lattice.cells_to_fill([1.8 / run.spacing] * 2)
    box, sites = (run.lattice.cell * cells * run.spacing).tolist(), run.lattice.sites(cells)
    starts = [boids.starts.random(len(sites), box, seed=seed) for seed in range(flocks)]
    rows = []
    for waves in (1, 2, 3):
        sound = measure_sound(
            starts if scenario.agents.disordered else [sites * run.spacing],
            mode=(waves, 2 * waves),  # square to the ridge
            box=box,
            forces=bridge.launch(run).forces[:-1],
            cruise=boids.Cruise(speed=scenario.flock.speed, relaxation_time=0),
            dt=run.dt,
            mass=run.mass,
            noise=scenario.agents.noise,
            amplitude=0.002,
            duration=0.06,
            settling_time=2 * run.duration,
        )
        k = sound.wavevector
        undamped = math.hypot(sound.speed * math.hypot(*k), sound.damping)
        rows.append((k[1] ** 2, undamped / k[1], 2 * sound.damping))
    table = np.array(rows)
    return np.polyfit(table[:, 0], table[:, 1:], 1).T


def wake_in(lines: FloatArray, scenario: bridge.Scenario, run: Plan) -> FloatArray:
    """drho/rho0 = -ky^2 eta / (s^2 + nu s + c^2 ky^2), with s = i kx v0, in a very large box."""
    step, radius = 0.1, scenario.obstacle.radius
    k = step * (np.arange(-600, 600) + 0.5)
    kx, ky = k[:, None], k[None, :]
    speed, rate = (np.polyval(line, ky**2) for line in lines)
    blur = np.exp(-(kx**2 + ky**2) * (radius**2 / 4 + run.bandwidth**2 / 2))
    hill, s = (
        scenario.obstacle.strength * math.pi * radius**2 * blur,
        1j * kx * scenario.flock.speed,
    )
    modes = -(ky**2) * hill / (s**2 + rate * s + (speed * ky) ** 2)
    along, across = (np.exp(1j * np.outer(axis, k)) for axis in run.axes)
    return np.asarray((along @ modes @ across.T).real * (step / math.tau) ** 2)


def main(resolution: float = 4, replicas: int = 32, noise: float = 10) -> None:
    quiet = QUIET.updated({"agents.resolution": resolution})
    scenario = quiet.updated(DISORDER | {"validation.replicas": replicas, "agents.noise": noise})
    result = bridge.validate(scenario)
    run, fields = result.calibration, result.fields

    def gap(wake: FloatArray) -> float:
        """The error, less the share that noise has in it."""
        squares = np.square(fields["agents"] - wake) - np.square(fields["agents_standard_error"])
        return math.sqrt(max(float(squares.sum()), 0) / np.square(wake).sum())

    media = {"lattice": medium(quiet, run, 1), "disordered": medium(scenario, run, 8)}
    print(f"noise: {result.standard_error:.2%}")
    print(f"gap to the theory: {gap(result.fields['continuum'].values):.2%}")
    for name, lines in media.items():
        print(f"{name} sound speed, long waves: {lines[0, 1]:.2f}")
        print(f"{name} sound speed at ky = 14: {np.polyval(lines[0], 14**2):.2f}")
        print(f"{name} viscosity: {lines[1, 0] / 1.25:.4f}")  # k^2 = 1.25 ky^2
        print(f"gap to the {name} medium: {gap(wake_in(lines, scenario, run)):.2%}")


if __name__ == "__main__":
    typer.run(main)
