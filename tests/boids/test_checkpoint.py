import dataclasses
import json
import math
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import boids
from tests.boids.test_predators import Spring
from tests.boids.test_stepping import FORCES, flock

SAMPLES = Path(__file__).parent / "samples"
SAMPLE = SAMPLES / f"checkpoint-{boids.checkpoint.FORMAT_VERSION}.npz"
GO_ON = "import boids, sys; s = boids.Simulation.load(sys.argv[1]); s.run(63); s.save(sys.argv[1])"


def hunted(count=12, sides=(4.0, 3.5), periodic=True, seed=5):
    ones = np.ones(len(sides))
    predators = [
        boids.Obstacle(strength=1, radius=1, position=ones, velocity=ones, ramp=0.5),
        boids.PathPredator(strength=1, radius=1, times=(0, 9), points=(ones, 3 * ones)),
        boids.Pursuer(strength=1, radius=1, position=-ones, speed=2, response_time=0.3),
    ]
    positions, velocities = flock(count, sides)
    positions[0] += 1000
    return boids.Simulation(
        positions,
        velocities,
        forces=[*FORCES[:3], *predators],
        cruise=boids.Cruise(speed=1, relaxation_time=0.5 if periodic else math.inf),
        box=sides if periodic else None,
        dt=0.03,
        mass=0.05,
        noise=0.1,
        seed=seed,
    )


def state(simulation):
    return np.vstack([simulation.positions, simulation.velocities, simulation.obstacle_positions])


@pytest.mark.parametrize(
    ("sides", "periodic"), [((30.0, 23.0), True), ((30.0, 23.0), False), ((7.0, 6.0, 5.0), True)]
)
@pytest.mark.slow
def test_a_save_a_new_process_and_other_threads_change_no_bit(tmp_path, sides, periodic):
    whole, broken = (hunted(2100, sides, periodic) for _ in range(2))
    whole.run(100)
    broken.run(37)
    broken.save(tmp_path / "run")
    threads = "2" if boids.jit.thread_count() == 1 else "1"
    subprocess.run(
        [sys.executable, "-c", GO_ON, tmp_path / "run"],
        env=os.environ | {"NUMBA_NUM_THREADS": threads},
        check=True,
    )
    resumed = boids.Simulation.load(tmp_path / "run")
    assert (resumed.steps, resumed.time) == (100, whole.time)
    np.testing.assert_array_equal(state(resumed), state(whole))
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.usefixtures("either_driver")
def test_different_seeds_differ():
    first, second = hunted(seed=1), hunted(seed=2)
    first.run(1)
    second.run(1)
    assert (first.velocities != second.velocities).all()


@pytest.mark.parametrize("version", range(1, boids.checkpoint.FORMAT_VERSION + 1))
def test_every_format_opens_and_goes_on(version):
    sample, fresh = boids.Simulation.load(SAMPLES / f"checkpoint-{version}.npz"), hunted()
    assert (sample.steps, sample.notes) == (10, {"bird": "étourneau"})
    sample.run(10)
    fresh.run(20)
    # Another processor rounds differently, and the mesh may change within its promised 1e-3.
    np.testing.assert_allclose(state(sample), state(fresh), atol=1e-3)


@dataclasses.dataclass(frozen=True)
class Informed(boids.CustomForce):
    weights: np.ndarray
    goals: tuple

    def accelerations(self, positions, velocities, time):
        return self.weights[:, None] * self.goals[0]


def test_the_arrays_of_a_custom_force_come_back_as_arrays(tmp_path):
    force = Informed(np.arange(12, dtype=np.float32), (np.array([0, 1]), (2, "three")))
    (run := hunted().updated(forces=[force])).save(tmp_path / "run.npz")
    loaded = boids.Simulation.load(tmp_path / "run.npz", custom_forces=[Informed])
    assert repr(loaded.forces) == repr(run.forces)
    for each in (run, loaded):
        each.run(3)
    assert np.array_equal(loaded.positions, run.positions)


def test_format_1_goes_on_as_the_release_that_wrote_it_did():
    """The sample is 3-D and between two sorts. It has no mesh force, which may change by 1e-3."""
    sample = boids.Simulation.load(SAMPLES / "checkpoint-1-pairs.npz")
    sample.run(40)
    with np.load(SAMPLES / "checkpoint-1-pairs-continued.npz") as released:
        # The pursuer's centre is summed in another order, so only the rounding may differ.
        np.testing.assert_allclose(state(sample), released["state"], rtol=0, atol=1e-11)


@pytest.mark.usefixtures("either_driver")
def test_a_subclass_of_a_built_in_force_is_saved_as_that_force_whatever_its_name(tmp_path):
    class Pressure(boids.Obstacle):
        pass

    fields = {"strength": 1, "radius": 2, "position": (1, 1)}
    simulation = boids.Simulation(*flock(), forces=[Pressure(**fields), FORCES[0]], dt=0.1)
    simulation.save(tmp_path / "run")
    loaded = boids.Simulation.load(tmp_path / "run")
    assert loaded.forces == (boids.Obstacle(**fields), FORCES[0])
    np.testing.assert_array_equal(loaded.accelerations(), simulation.accelerations())


@pytest.mark.parametrize("force", [*FORCES, boids.Cruise(speed=1, relaxation_time=2)])
def test_a_force_that_was_pickled_from_the_module_boids_forces_opens(force):
    module = type(force).__module__.encode()
    stored = pickle.dumps(force, protocol=0).replace(module, b"boids.forces")
    assert pickle.loads(stored) == force


def test_a_custom_force_is_saved_as_data_and_needs_its_class(tmp_path):
    simulation = boids.Simulation(*flock(), forces=[Spring(np.float32(2), 1, (1, 2))], dt=0.1)
    simulation.save(tmp_path / "run")
    with pytest.raises(ValueError, match=r"custom_forces=\[Spring\]"):
        boids.Simulation.load(tmp_path / "run")
    loaded = boids.Simulation.load(tmp_path / "run", custom_forces=[Spring])
    np.testing.assert_array_equal(loaded.accelerations(), simulation.accelerations())


def test_a_failed_save_keeps_the_earlier_checkpoint(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("no space left")

    simulation = hunted()
    simulation.save(tmp_path / "run")
    simulation.run(1)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        simulation.save(tmp_path / "run")
    simulation.notes["log"] = sys.stdout
    with pytest.raises(ValueError, match="only numbers, text and lists"):
        simulation.save(tmp_path / "run")
    assert boids.Simulation.load(tmp_path / "run").steps == 0
    assert len(list(tmp_path.iterdir())) == 1


def test_a_truncated_file_is_refused_and_a_flipped_bit_never_goes_unseen(tmp_path):
    whole, path = SAMPLE.read_bytes(), tmp_path / "run"
    expected = state(boids.Simulation.load(SAMPLE))
    for place in range(0, len(whole), 37):
        path.write_bytes(whole[:place])
        with pytest.raises(ValueError, match="truncated"):
            boids.Simulation.load(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 16]) + whole[place + 1 :])
        try:
            loaded = boids.Simulation.load(path)
        except ValueError:
            continue
        np.testing.assert_array_equal(state(loaded), expected)  # the bit was in a file date


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"format_version": 5}, {}, "upgrade flockwake"),
        ({"format": "other"}, {}, "not a flockwake checkpoint"),
        ({}, {"cell_list_shape": np.array([1, 99])}, "cell list does not fit"),
        ({}, {"cell_list_shape": np.array([-1, -2])}, "cell_list_shape must be"),
        ({"format_version": 1}, {}, "damaged"),
        ({"settings": {}}, {}, "damaged"),
        ({}, {"ids": np.zeros(12)}, "each agent once"),
        ({}, {"cell_list_cells": np.zeros(3)}, "do not fit"),
        ({}, {"ids": np.array([{}])}, "allow_pickle"),
    ],
)
def test_a_file_that_is_not_what_save_wrote_is_refused(
    tmp_path, monkeypatch, header, arrays, message
):
    monkeypatch.setattr(boids.verlet, "MOST_FUSED", 0)  # so that the run has a cell list
    simulation = hunted()
    simulation.run(1)
    simulation.save(tmp_path / "sound.npz")
    contents = dict(np.load(tmp_path / "sound.npz", allow_pickle=False))
    text = json.dumps(json.loads(contents["header"].tobytes()) | header)
    contents |= arrays | {"header": np.frombuffer(text.encode(), np.uint8)}
    np.savez(tmp_path / "run.npz", **contents)
    with pytest.raises(ValueError, match=message):
        boids.Simulation.load(tmp_path / "run.npz")
