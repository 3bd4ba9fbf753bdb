"""A small flock's own loop, against the steps of a large one."""

import os
import pickle
import signal
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import boids
from boids import verlet
from boids.engine import functions, noise
from boids.jit import serial
from tests.boids.test_checkpoint import hunted, state
from tests.boids.test_predators import Spring
from tests.boids.test_stepping import BOX, FORCES, flock

NEAREST = boids.Pursuer(strength=1, radius=0.5, position=(0, 1), speed=3, target="nearest")
WALLS = [boids.Inlet(), boids.Ball(centre=(2, 2), radius=0.1)]
RUNS = {
    "box": lambda: hunted(37),
    "open": lambda: hunted(37, periodic=False),
    "3-D box": lambda: hunted(21, (4.0, 3.5, 3.0)),
    "3-D open": lambda: hunted(21, (4.0, 3.5, 3.0), periodic=False),
    "nearest": lambda: hunted().updated(forces=[*FORCES, NEAREST]),
    "custom": lambda: hunted().updated(forces=[Spring(2, 1, (1, 2)), *FORCES]),
    "walls": lambda: hunted().updated(walls=WALLS),
}


def is_small(simulation):
    return isinstance(simulation._stepper, verlet.FusedVerlet)


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.mostly_slow
def test_a_small_flock_moves_as_it_would_if_it_were_summed_as_a_large_one(monkeypatch, name):
    small = RUNS[name]()
    monkeypatch.setattr(verlet, "MOST_FUSED", 0)
    large = RUNS[name]()
    assert (is_small(small), is_small(large)) == (True, False)
    small.run(40)
    large.run(40)
    # The screened forces are below 0.1 and act for a time of 1.2, so their 1e-3 comes to this.
    np.testing.assert_allclose(state(small), state(large), rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", ["box", "open", "custom", "walls"])
@pytest.mark.mostly_slow
def test_neither_pauses_nor_copies_nor_restarts_change_a_bit(tmp_path, name):
    whole, broken = RUNS[name](), RUNS[name]()
    whole.run(100)
    for steps in 1, 0, 20:
        broken.run(steps)
        broken.accelerations()
    broken.save(tmp_path / "run")
    broken = boids.Simulation.load(tmp_path / "run", custom_forces=[Spring])
    broken.run(30)
    broken = pickle.loads(pickle.dumps(broken)).updated()
    broken.run(49)
    assert is_small(broken)
    np.testing.assert_array_equal(state(broken), state(whole))


def test_a_run_that_began_with_a_cell_list_keeps_it_through_restarts(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(verlet, "MOST_FUSED", 0)
        whole, broken = hunted(), hunted()
    whole.run(20)
    for _ in range(2):
        broken.save(tmp_path / "run")
        broken = boids.Simulation.load(tmp_path / "run")
        broken.run(10)
    np.testing.assert_array_equal(state(broken), state(whole))


@serial
def key_of_step(keys, step):
    return noise.key_of_step(keys, step)


@given(seed=st.integers(0, 2**200), step=st.integers(0, 100) | st.integers(2**32 - 2, 2**62))
def test_the_compiled_key_of_a_step_is_numpys(seed, step):
    expected = np.random.SeedSequence(seed, spawn_key=(step,)).generate_state(1, np.uint64)[0]
    assert key_of_step(noise.step_keys(seed), step) == expected


@serial
def elementary(x, out):
    for i in range(0, len(x), 8):
        eight = boids.lanes.load(x, i, boids.lanes.widened(boids.lanes.repeat((0.0,)), (0,) * 8))
        results = functions.root(eight), functions.inverse_root(eight), functions.exp(0.0 - eight)
        boids.lanes.store(out, i, boids.lanes.vector(results))


def test_the_quick_roots_and_exponential_are_right_to_rounding():
    x = np.geomspace(1e-300, 1e300, 80_000)
    x[:40_000] = np.linspace(1e-3, 300, 40_000)
    found = np.empty((3, len(x)))
    elementary(x, found)
    expected = np.sqrt(x), 1 / np.sqrt(x), np.exp(-np.minimum(x, 300))
    np.testing.assert_allclose(found, expected, rtol=3 * np.finfo(float).eps)


INTERRUPTED = {
    "small": {"forces": FORCES, "noise": 0.01},
    "large": {"forces": FORCES, "noise": 0.01, "mass": 0.05},
    "rule": {"rule": boids.Vicsek(speed=1, radius=1, noise=0.2)},
}


@pytest.mark.parametrize("name", INTERRUPTED)
def test_ctrl_c_ends_an_endless_run_at_a_whole_step_from_which_it_goes_on_unharmed(name):
    agents = flock(500 if name == "large" else 24)
    broken, whole = (
        boids.Simulation(*agents, box=BOX, dt=0.01, **INTERRUPTED[name]) for _ in range(2)
    )
    seen = []

    def interrupt():
        while broken.steps < 100:
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)
        seen.append(broken.steps)

    thread = threading.Thread(target=interrupt, daemon=True)
    thread.start()
    with pytest.raises(KeyboardInterrupt):
        broken.run(10**12)
    thread.join()
    # It ends with the stride under way, or with the next if the signal fell between two.
    assert broken.steps - seen[0] <= broken._stepper.stride < 20_000
    broken.run(7)
    whole.run(broken.steps)
    np.testing.assert_array_equal(state(broken), state(whole))
