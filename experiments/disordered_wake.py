"""Does a noisy flock from a random start show the wedge, and at what angle?

Draws one flock, the mean over time and replicas, and the theory. Prints the wedge's angles from
both models, and from a quiet lattice with the same time step. Costs about 100 s on one core.

    python -m experiments.disordered_wake [--resolution 8] [--replicas 16] [--out results/wedge.png]
"""

import math
from pathlib import Path

import numpy as np
import typer

import bridge
from bridge.fields.stacking import stacked_angle
from bridge.jobs.validate.measurement import read_wake
from bridge.jobs.validate.replica_runs import settle
from bridge.planning.launch import launch_from
from bridge.report.page import DIVERGING, INK
from experiments.pictures import picture

QUIET = bridge.Scenario().updated({"window.x": (-0.3, 1.5), "window.y": (-1.1, 1.1)})
DISORDER = {"agents.start": "random", "agents.noise": 10, "validation.averaging_time": 0.03}


def main(resolution: float = 8, replicas: int = 16, out: Path = Path("results/wedge.png")) -> None:
    quiet = QUIET.updated({"agents.resolution": resolution})
    scenario = quiet.updated(DISORDER | {"validation.replicas": replicas})
    result = bridge.validate(scenario)
    calibration, wedge = result.calibration, result.wedge
    lattice = bridge.validate(quiet.updated({"agents.dt": calibration.dt}))
    assert result.sampling
    assert result.uncertainty

    print(f"verdict: {result.verdict}")
    print(f"noise: {result.standard_error:.2%}")
    print(f"gap without the noise: {result.uncertainty.gap:.2%}")
    print(f"error of a lattice: {lattice.error:.2%}")
    hints = [angle or 0.0 for angle in wedge.formulae.angles]
    for side, name in enumerate(("upper", "lower")):
        ordered = stacked_angle(lattice.fields["agents"], hints[side], quiet.obstacle.radius)
        for label, angle in (
            ("angle from agents", wedge.agents.angles[side]),
            ("angle's standard error", wedge.angle_errors[side]),
            ("angle from a lattice", ordered and ordered[0]),
            ("angle from the theory", wedge.smoothed_theory.angles[side]),
        ):
            shown = "not measurable" if angle is None else f"{math.degrees(angle):.2f} degrees"
            print(f"{name} {label}: {shown}")

    state = settle(calibration, 0, result.sampling.ensemble.settling_steps)
    flock = launch_from(calibration, *state)
    flock.run(calibration.steps)
    panels = {
        "One flock, one moment": read_wake(flock, calibration)["density_contrast"],
        f"Mean of {replicas}, less twins": result.fields["agents"],
        "Theory": result.fields["continuum"],
    }
    with picture(out, height=3.3) as figure:
        for axes, (title, field) in zip(figure.subplots(1, 3), panels.items(), strict=True):
            limit = float(abs(field if title.startswith("One") else panels["Theory"]).max())
            image = axes.pcolormesh(
                field["x"], field["y"], field.T, cmap=DIVERGING, vmin=-limit, vmax=limit
            )
            axes.set(title=title, xlabel="$x$", aspect="equal")
            axes.set(xlim=calibration.window[0], ylim=calibration.window[1])
            for hint in hints:
                axes.plot([0, 2], [0, 2 * np.tan(hint)], "--", color=INK, linewidth=0.7)
            figure.colorbar(image, ax=axes, shrink=0.8, label=r"$\delta\rho\,/\,\rho_0$")
        figure.axes[0].set_ylabel("$y$")


if __name__ == "__main__":
    typer.run(main)
