"""What every run promises, for rules and walls: the same bits however it is stopped and shared."""

import copy
import importlib
import os
import pickle
import signal
import threading
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest

import boids
from boids.rules.stepper import MOST_FUSED

slow = pytest.mark.slow
SAMPLE = Path(__file__).parent / "samples" / "checkpoint-2-rule.npz"
VICSEK = boids.Vicsek(speed=0.5, noise=0.2, separation=0.1, view=5)
NEAREST = boids.Reynolds(speed=0.5, noise=0.1, neighbours=5, view=4)
COUZIN = boids.Couzin(
    speed=1, repulsion_radius=0.2, orientation_radius=1, attraction_radius=2, noise=0.1
)
HUNTER = boids.Pursuer(strength=0.3, radius=2, position=(3, 3), speed=0.7, response_time=2)
LARGE = MOST_FUSED + 500


def flock(rule, count=100, dimensions=2, tunnel=False, **options):
    rng, side = np.random.default_rng(3), (count / 2) ** (1 / dimensions)
    positions = side * rng.random((count, dimensions))
    if tunnel:
        ball, box = boids.Ball(centre=(side / 2,) * dimensions, radius=1), (side,) * dimensions
        positions = positions[ball.allows(positions, box)]
        options |= {"walls": [boids.Inlet(), ball], "box": box}
    return boids.Simulation(positions, rng.normal(size=positions.shape), rule=rule, dt=1, **options)


def state(simulation):
    return np.vstack([simulation.positions, simulation.velocities, simulation.obstacle_positions])


@pytest.mark.parametrize(
    ("rule", "options"),
    [
        (VICSEK, {"tunnel": True}),
        (VICSEK, {"count": LARGE, "tunnel": True, "forces": [HUNTER]}),
        (NEAREST, {}),
        (COUZIN, {"dimensions": 3}),
        (None, {"tunnel": True, "noise": 0.01}),
        pytest.param(NEAREST, {"count": LARGE}, marks=slow),
        pytest.param(NEAREST, {"count": LARGE, "dimensions": 3, "tunnel": True}, marks=slow),
        pytest.param(COUZIN, {"count": LARGE, "dimensions": 3}, marks=slow),
    ],
)
@pytest.mark.usefixtures("either_driver")
def test_no_way_of_stopping_or_sharing_a_run_changes_a_bit(tmp_path, rule, options):
    def saved(simulation):
        simulation.save(tmp_path / "run")
        return boids.Simulation.load(tmp_path / "run")

    def asked(simulation):
        simulation.accelerations()
        return simulation

    whole, broken = flock(rule, **options), flock(rule, **options)
    whole.run(30)
    stops = saved, copy.copy, asked, lambda run: pickle.loads(pickle.dumps(run)), copy.deepcopy
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        for steps, stop in zip([0, 1, 7, 2, 11], stops[::-1], strict=True):
            broken.run(steps)
            broken = stop(broken)
        broken.run(9)
    finally:
        numba.set_num_threads(threads)
    assert (broken.rule, broken.walls, broken.steps) == (rule, whole.walls, 30)
    np.testing.assert_array_equal(state(broken), state(whole))


def test_a_stored_run_with_a_rule_and_walls_opens_and_goes_on():
    sample, fresh = boids.Simulation.load(SAMPLE), flock(VICSEK, 20, tunnel=True)
    assert (sample.rule, sample.walls, sample.steps) == (VICSEK, fresh.walls, 5)
    sample.run(5)
    fresh.run(10)
    np.testing.assert_allclose(state(sample), state(fresh), atol=1e-9)  # processors round unalike


def test_seeds_differ():
    first, second = flock(VICSEK, seed=1), flock(VICSEK, seed=2)
    first.run(1)
    second.run(1)
    assert (first.velocities != second.velocities).all()


@pytest.mark.usefixtures("either_driver")
def test_a_run_can_change_its_rule_and_its_walls():
    first = flock(VICSEK)
    first.run(3)
    before, tank = state(first), boids.Arena(centre=(4, 4), radius=9)
    later = first.updated(rule=replace(VICSEK, speed=2), walls=[tank])
    np.testing.assert_allclose(later.velocities, 4 * first.velocities)
    later.run(20)
    assert later.steps == 23
    assert tank.allows(later.positions).all()
    with pytest.raises(ValueError, match="starts inside the wall"):
        first.walls = [replace(tank, radius=1)]
    np.testing.assert_array_equal(state(first), before)
    assert (first.rule, first.walls) == (VICSEK, ())

    free = first.updated(rule=None)
    free.run(2)
    np.testing.assert_allclose(free.positions, first.positions + 2 * first.velocities)


def test_ctrl_c_stops_a_small_flock_between_two_steps():
    stopped, whole = flock(VICSEK, tunnel=True), flock(VICSEK, tunnel=True)
    stopped.run(1)  # which compiles
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        stopped.run(10**9)
    whole.run(stopped.steps)
    np.testing.assert_array_equal(state(stopped), state(whole))


@slow
def test_the_manuals_rule_runs_but_is_saved_only_from_within_the_package(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    code = page.split("## A rule")[1].split("```")[1].removeprefix("python")
    imports = "from typing import NamedTuple\nfrom boids import jit, lanes\n"
    (tmp_path / "huddle.py").write_text(imports + code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(boids.jit, "_users_code", {})
    rule = importlib.import_module("huddle").Huddle(speed=1, radius=6)
    simulation = boids.Simulation([[0, 0], [3, 4], [50, 0]], [[1, 0]] * 3, rule=rule, dt=1)
    simulation.run(1)
    np.testing.assert_allclose(simulation.velocities, [[0.6, 0.8], [-0.6, -0.8], [1, 0]])
    with pytest.raises(ValueError, match="Huddle cannot be saved"):
        simulation.save(tmp_path / "run")
