"""One table of agents, and one step for any term and any number of threads."""

import os
import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import boids
from boids import jit, verlet
from boids.engine.agents import Agents, column
from boids.forces.base import Force, Term
from tests.boids.test_stepping import BOX, FORCES, flock

ON_ANY_THREADS = """
import zlib, numba, numpy as np, boids

box, centre = (70.0, 60.0), (30.0, 30.0)
places = boids.starts.random(9001, box)
places = places[np.hypot(*(places - centre).T) > 3]
common = dict(box=box, walls=[boids.Ball(centre=centre, radius=3)], dt=0.05)
hunt = dict(speed=2, target="nearest", catch_radius=2)
hunter = boids.Pursuer(strength=1, radius=2, position=(1, 1), **hunt)
own = dict(speed=1 + places[:, 0] / 99, noise=places[:, 1] / 99)
screened = dict(strength=0.01, screening=1, softening=2)
forces = [boids.Pressure(strength=1, support=2), boids.Alignment(**screened), hunter]
models = (
    dict(forces=[*forces, boids.Attraction(**screened)], noise=0.1),
    dict(forces=[hunter], rule=boids.Vicsek(speed=1, noise=0.2)),
    dict(rule=boids.Vicsek(speed=1, neighbours=5), traits=own | dict(goal=places / 99)),
)
for threads in (1, 2, 8):
    numba.set_num_threads(threads)
    runs = [boids.Simulation(places, places - centre, **common, **model) for model in models]
    for run in runs:
        run.run(12)
    print([zlib.crc32(run.velocities) for run in runs])
"""


@dataclass(kw_only=True)
class Aged(Agents):
    ages: np.ndarray = column(lambda count: 0.5 * np.arange(count))


@pytest.mark.usefixtures("summed_as_large")
def test_a_declared_column_is_carried_through_sorts_changes_and_checkpoints(monkeypatch, tmp_path):
    monkeypatch.setattr("boids.simulation.Agents", Aged)
    run = boids.Simulation(*flock(), forces=FORCES[:1], box=BOX, dt=0.03)
    run._agents.ages += 7
    run.run(30)
    assert (np.diff(run._agents.ids) < 0).any()
    run.updated(noise=0.1).save(tmp_path / "run")
    for later in run, pickle.loads(pickle.dumps(run)), boids.Simulation.load(tmp_path / "run"):
        np.testing.assert_array_equal(later._agents.ages, 7 + 0.5 * later._agents.ids)


class _Fall(NamedTuple):
    pull: float

    @jit.formula
    def add(self, now):
        for i in range(len(now.ids)):
            now.out[1, i] -= self.pull


class _GravitySum(Term):
    def add(self, now, out):
        out[1] -= 2.0

    def rates(self):
        return []

    def fused(self, times):
        return (_Fall(2.0),)


class Gravity(Force):
    summed_by = _GravitySum


def test_a_new_term_keeps_the_small_flocks_loop_and_must_say_how():
    run = boids.Simulation([[0, 0]], [[1, 0]], forces=[Gravity()], dt=0.125)
    run.run(24)
    assert isinstance(run._stepper, verlet.FusedVerlet)
    assert run._stepper.stride > 24
    assert run.positions.tolist() == [[3, -9]]
    assert "fused" in Term.__abstractmethods__


@pytest.mark.slow
def test_one_two_and_eight_threads_give_the_same_bits():
    variables = os.environ | {"NUMBA_NUM_THREADS": "8"}
    command, root = [sys.executable, "-c", ON_ANY_THREADS], Path(boids.__file__).parents[1]
    done = subprocess.run(command, cwd=root, env=variables, capture_output=True, check=True)
    one, two, eight = done.stdout.splitlines()
    assert one == two == eight
