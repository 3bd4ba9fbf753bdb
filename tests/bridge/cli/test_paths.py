"""Commands that share a folder, and paths that are not UTF-8."""

import json
import os
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import boids
from bridge.cli import app
from tests.bridge.jobs.compare.made_tracks import SMALL, lattice
from tests.bridge.jobs.simulate.runs import HUNT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / os.fsdecode(b"caf\xe9")).mkdir()
    return path


def flockwake(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result


def test_a_simulation_is_run_filmed_extended_and_read(folder):
    np.save(folder / "start.npy", boids.starts.random(48, (8, 6)))
    scenario, movie = folder / "case.toml", folder / f"{folder.name}.gif"
    for duration, options in [(0.1, ["--movie", movie]), (0.3, ["--resume"])]:
        changes = {"agents.start": "start.npy", "agents.duration": duration}
        scenario.write_text(HUNT.updated(changes).to_toml())
        assert "caf\\xe9" in flockwake("simulate", scenario, "--out", folder, *options).stdout
    assert movie.stat().st_size
    assert json.loads((folder / "run.json").read_text())["scenario"].encode()
    read = flockwake("coarse-grain", folder / "trajectory.gsd", "--out", folder, "--per-frame")
    assert "144 positions in 3 frames" in read.stdout


@pytest.mark.slow
def test_a_second_command_moves_the_first_ones_outputs_aside(folder):
    np.save(tracks := folder / f"{folder.name}.npy", lattice()[None])
    (scenario := folder / "case.toml").write_text(
        SMALL.updated({"agents.start": "a.npy"}).to_toml()
    )
    flockwake("coarse-grain", tracks, "--out", folder)
    fields = (folder / "fields.nc").read_bytes()
    said = flockwake("compare", tracks, scenario, "--out", folder).stderr
    assert "caf\\xe9 held the outputs of `flockwake coarse-grain`, now moved" in said
    assert "UserWarning" not in said
    assert (folder / "earlier-coarse-grain" / "fields.nc").read_bytes() == fields
    assert (folder / "earlier-coarse-grain" / "density.png").exists()
