"""Does an outside simulator make the theory's wake?

LAMMPS (the bench extra) runs a stream at Mach 2, with pressure alone, past the Gaussian obstacle.
Its text dump goes through `flockwake compare`, with nothing fitted. Costs about half a minute.

    python -m experiments.lammps_wake [--resolution 12] [--out results/lammps_wake]
"""

import math
import subprocess
import sys
from pathlib import Path

import typer
import xarray as xr

from bridge import Scenario, launch, plan_simulation
from bridge.report.page import figure_style
from bridge.report.wake_figures import Cuts, density_maps
from experiments.benchmarks.lammps_peer import Lammps


def stream(radius: float) -> Scenario:
    """In units of the agents' spacing and the sound speed."""
    flock = {"speed": 2, "sound_speed": 1, "relaxation_time": math.inf}
    return Scenario(title="A supersonic stream in LAMMPS").updated(
        {
            "flock": flock | {"density": 1, "alignment": 0, "attraction": 0},
            "obstacle": {"strength": 0.002, "radius": radius},
            "window": {"x": (-3 * radius, 10 * radius), "y": (-8 * radius, 8 * radius)},
            "agents.resolution": radius,
        }
    )


def run_lammps(scenario: Scenario, dump: Path) -> tuple[float, float]:
    """Dumps the last frame, and returns where the obstacle stood."""
    run, hill = plan_simulation(scenario), scenario.obstacle
    x, y = run.box[0] / 4 + hill.radius, run.box[1] / 2
    peer = Lammps(
        launch(run).positions,
        run.box,
        support=run.support,
        strength=run.pressure_strength,
        speed=scenario.flock.speed,
        dt=run.dt,
    )
    peer.command(f"""
        variable risen equal (time+{run.ramp}-abs(time-{run.ramp}))/2
        variable on equal {"sin(PI*v_risen/" + str(2 * run.ramp) + ")^2" if run.ramp else 1}
        variable eta atom v_on*{hill.strength}*exp(-((x-{x})^2+(y-{y})^2)/{hill.radius**2})
        variable push atom 2*v_eta/{hill.radius**2}
        variable fx atom v_push*(x-{x})
        variable fy atom v_push*(y-{y})
        fix hill all addforce v_fx v_fy 0
        run {run.steps} post no
        write_dump all custom "{dump}" id x y vx vy modify format float %.12g
    """)
    return x, y


def main(resolution: float = 12, out: Path = Path("results/lammps_wake")) -> None:
    scenario, dump, setup = stream(resolution), out / "wake.dump", out / "scenario.toml"
    out.mkdir(parents=True, exist_ok=True)
    place = run_lammps(scenario, dump)
    setup.write_text(scenario.updated({"obstacle.position": place}).to_toml())
    # In a process of its own, because LAMMPS's threads and numba's do not mix.
    command = [sys.executable, "-m", "bridge.cli", "compare", str(dump), str(setup), f"--out={out}"]
    status = subprocess.run(command, check=False).returncode
    if status in (0, 1):
        with xr.open_dataset(out / "fields.nc") as fields, figure_style():
            mach_lines = (math.pi / 6, -math.pi / 6)
            figure = density_maps(fields, mach_lines, resolution, Cuts("x", []))
            figure.axes[0].set_title("LAMMPS")
            figure.axes[2].set_title("Difference")
            figure.savefig(out / "lammps_wake.png", dpi=90)
    raise typer.Exit(status)


if __name__ == "__main__":
    typer.run(main)
