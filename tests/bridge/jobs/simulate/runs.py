"""A small run, and ways to make and read it."""

import gsd.hoomd
from typer.testing import CliRunner

from bridge import Scenario
from bridge.cli import app

HUNT = Scenario().updated(
    {
        "flock": {"density": 1, "speed": 1, "sound_speed": 1, "relaxation_time": 1},
        "flock.attraction": 0,
        "flock.alignment": 0.02,
        "obstacle": {"radius": 1, "position": (1, -2)},
        "agents": {"box": (8, 6), "count": 48, "start": "random", "noise": 0.05, "seed": 7},
        "agents.duration": 3,
        "agents.dt": 0.05,
        "predators": [{"motion": "pursuit", "position": (3, 2), "radius": 1}],
        "output": {"frame_interval": 0.2, "observable_interval": 0.15, "checkpoint_interval": 1},
    }
)


def arguments(scenario, folder, *options):
    path = folder.with_suffix(".toml")
    path.write_text(scenario.to_toml())
    return ["simulate", str(path), "--out", str(folder), *map(str, options)]


def simulate(scenario, folder, *options):
    return CliRunner().invoke(app, arguments(scenario, folder, *options), catch_exceptions=False)


def frames(folder):
    with gsd.hoomd.open(folder / "trajectory.gsd") as trajectory:
        return list(trajectory)


def results(folder):
    """Every bit of what a run is for."""
    return (folder / "observables.csv").read_bytes(), [
        (
            frame.configuration.step,
            frame.configuration.box.tobytes(),
            frame.particles.position.tobytes(),
            frame.particles.velocity.tobytes(),
            {name: values.tobytes() for name, values in frame.log.items()},
        )
        for frame in frames(folder)
    ]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
