import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import boids
from bridge import Scenario
from bridge.jobs.simulate.run_folder import opened_run
from tests.bridge.jobs.simulate.runs import HUNT, arguments, contents, frames, results, simulate

SAMPLE = Path(__file__).parents[2] / "samples" / "run-1"

# The command, which waits for a line of input each time that a checkpoint is written but not yet
# in place. All frames up to that step are then on disk.
PAUSING = """
import pathlib, sys
from bridge.cli import main
replace = pathlib.Path.replace
def pausing(self, target):
    if target.name == "checkpoint.npz":
        print("paused", flush=True)
        sys.stdin.readline()
    return replace(self, target)
pathlib.Path.replace = pausing
main()
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken") / "run"
    assert simulate(HUNT, folder).exit_code == 0
    return folder


@contextmanager
def started(*command):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # A shell that runs the tests in the background makes its children ignore Ctrl-C.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([sys.executable, *command], text=True, **pipes) as process:
        signal.signal(signal.SIGINT, earlier)
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def paused(folder, checkpoints):
    with started("-c", PAUSING, *arguments(HUNT, folder, "--resume")) as process:
        process.stdin.write("\n" * checkpoints)
        process.stdin.flush()
        for _ in range(checkpoints + 1):
            assert process.stdout.readline() == "paused\n"
        yield process


def stop_at(scenario, folder, step):
    def interrupt(done, _):
        if done == step:
            raise KeyboardInterrupt

    with (
        mock.patch("bridge.jobs.simulate.recorder._SECONDS_PER_PIECE", 0),  # one step at a time
        opened_run(scenario, folder) as run,
        pytest.raises(KeyboardInterrupt),
    ):
        run.finish(interrupt)


@pytest.mark.slow
def test_kills_before_and_between_checkpoints_lose_and_repeat_nothing(tmp_path, unbroken):
    folder = tmp_path / "run"
    with paused(folder, 0):
        second = simulate(HUNT, folder, "--resume")
        assert (second.exit_code, "another run is writing" in second.stderr) == (2, True)
    assert not (folder / "checkpoint.npz").exists()
    with paused(folder, 1):
        pass
    assert (boids.Simulation.load(folder / "checkpoint.npz").steps, len(frames(folder))) == (0, 1)
    with paused(folder, 2):
        pass
    assert boids.Simulation.load(folder / "checkpoint.npz").steps == 20
    assert frames(folder)[-1].configuration.step == 40
    with (folder / "observables.csv").open("a") as table:
        table.write("42,2.1,0.9")  # a row that the kill cut short

    assert simulate(HUNT, folder, "--resume").exit_code == 0
    assert results(folder) == results(unbroken)
    assert set(contents(folder)) == set(contents(unbroken))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_ends_the_run_cleanly(tmp_path, unbroken, number):
    folder = tmp_path / "run"
    with paused(folder, 2) as process:
        process.send_signal(number)
        _, said = process.communicate(timeout=60)
    assert process.returncode == 128 + number
    assert "Stopped at step 20" in said
    assert "Traceback" not in said
    assert "from step 20" in simulate(HUNT, folder, "--resume").stderr
    assert results(folder) == results(unbroken)


def test_an_interrupt_between_checkpoints_writes_one(tmp_path, unbroken):
    stop_at(HUNT, tmp_path / "run", 37)
    assert "from step 37" in simulate(HUNT, tmp_path / "run", "--resume").stderr
    assert results(tmp_path / "run") == results(unbroken)


@pytest.mark.slow
def test_kills_at_random_moments(tmp_path):
    long = HUNT.updated({"agents.duration": 100, "output.observable_interval": 1})
    folder, checkpoint = tmp_path / "run", tmp_path / "run" / "checkpoint.npz"
    for delay in np.random.default_rng(0).uniform(0, 0.1, 5):
        before = checkpoint.exists() and checkpoint.stat().st_mtime_ns
        with started("-m", "bridge.cli", *arguments(long, folder, "--resume")) as process:
            while (checkpoint.exists() and checkpoint.stat().st_mtime_ns) == before:
                assert process.poll() is None
                time.sleep(0.002)
            time.sleep(delay)
        assert process.returncode == -signal.SIGKILL
    simulate(long, folder, "--resume")
    simulate(long, tmp_path / "unbroken")
    assert results(folder) == results(tmp_path / "unbroken")


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def resave(path):
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))


@pytest.mark.parametrize(
    ("name", "harm", "reason"),
    [
        ("checkpoint.npz", halve, "truncated"),
        ("checkpoint.npz", Path.unlink, "no checkpoint.npz"),
        ("checkpoint.npz", boids.Simulation([[0, 0]], [[1, 0]], dt=1).save, "not written by"),
        ("trajectory.gsd", halve, "trajectory.gsd is missing or damaged"),
        ("trajectory.gsd", Path.unlink, "trajectory.gsd is missing or damaged"),
        ("observables.csv", halve, "cut short or edited"),
        ("observables.csv", resave, "cut short or edited"),
    ],
)
def test_a_damaged_run_is_refused_and_left_alone(tmp_path, name, harm, reason):
    folder = tmp_path / "run"
    stop_at(HUNT, folder, 25)
    harm(folder / name)
    before, result = contents(folder), simulate(HUNT, folder, "--resume")
    assert result.exit_code == 2
    assert reason in result.stderr
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("changes", "options", "status", "said"),
    [
        ({"agents.seed": 8}, ["--resume"], 2, "agents.seed was 7 and is 8"),
        ({"predators.1.speed": 2}, ["--resume"], 2, "predators.1.speed was left out and is 2.0"),
        ({"agents.duration": 2}, ["--resume"], 2, "agents.duration"),
        ({}, [], 2, "holds an earlier run"),
        ({}, ["--resume"], 0, "already finished"),
    ],
)
def test_an_earlier_run_is_never_touched(unbroken, changes, options, status, said):
    before, result = contents(unbroken), simulate(HUNT.updated(changes), unbroken, *options)
    assert result.exit_code == status
    assert said in result.stderr
    assert contents(unbroken) == before


def test_a_start_file_may_move_but_not_change(tmp_path):
    positions = boids.starts.random(48, (8, 6))
    for name, array in {"a.npy": positions, "b.npy": positions, "c.npy": positions + 0.1}.items():
        np.save(tmp_path / name, array)

    def resume(name):
        return simulate(HUNT.updated({"agents.start": name}), tmp_path / "run", "--resume")

    assert resume("a.npy").exit_code == resume("b.npy").exit_code == 0
    assert "arrays of agents.start have changed" in resume("c.npy").stderr


def test_format_1_opens_and_resumes(tmp_path, unbroken):
    folder = shutil.copytree(SAMPLE, tmp_path / "run")
    assert [frame.configuration.step for frame in frames(folder)] == [0, 4, 8]
    assert simulate(Scenario.load(SAMPLE / "scenario.toml"), folder, "--resume").exit_code == 0
    for resumed, whole in zip(frames(folder), frames(unbroken), strict=True):
        # Another processor may round differently, and the flock is chaotic.
        assert resumed.particles.velocity == pytest.approx(whole.particles.velocity, abs=1e-4)
    table, whole_table = (pd.read_csv(run / "observables.csv") for run in (folder, unbroken))
    # The table keeps the columns that it began with.
    pd.testing.assert_frame_equal(table, whole_table.drop(columns="rotation"), atol=1e-4)
