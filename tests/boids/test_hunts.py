"""Catches, and those who are left."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import boids
from boids.engine.agents import without_agent
from tests.boids import direct_rules
from tests.boids.test_checkpoint import SAMPLES, hunted, state

HUNTER = boids.Pursuer(
    strength=0, radius=1, position=(0, 0), speed=1e-9, target="nearest", catch_radius=2
)
L_TANK = boids.Polygon(points=[(0, 0), (30, 0), (30, 12), (12, 12), (12, 30), (0, 30)])


def still(positions, *hunters, dt=1, **options):
    return boids.Simulation(positions, 0 * np.array(positions), forces=hunters, dt=dt, **options)


def chased(count=12, **options):
    run = hunted(count, **options)
    hunter = replace(run.forces[-1], catch_radius=0.5, handling_time=0.09, target="nearest")
    return run.updated(forces=[*run.forces[:-1], hunter], traits={"name": range(100, 100 + count)})


def in_tank(count):
    positions = boids.starts.random(count, (12, 30), seed=1)
    hunter = replace(HUNTER, position=(25, 5), strength=1, speed=2, catch_radius=0.5, confined=True)
    rule = boids.Couzin(speed=1, noise=0.05, attraction_radius=4)
    return boids.Simulation(
        positions, positions - 6, rule=rule, forces=[hunter], walls=[L_TANK], dt=0.2
    )


@given(st.integers(0, 5), st.integers(1, 6), st.data())
def test_a_column_closes_its_gap_in_place(rows, count, data):
    values, row = np.arange(rows * count).reshape(rows, count), data.draw(st.integers(0, count - 1))
    expected = np.delete(values, row, axis=1)
    np.testing.assert_array_equal(without_agent([values], row)[0], expected, strict=True)


@pytest.mark.usefixtures("either_driver")
def test_the_nearest_is_caught_with_ties_to_the_lower_id_and_then_nobody_for_the_handling_time():
    hunter = replace(HUNTER, handling_time=0.3, target="centre", speed=1e-300)
    run = still([[0, 3], [0, 1.5], [1, 0], [-1, 0], [0, -2]], hunter, dt=0.1)
    run.run(50)
    expected = [[0.1, 2, 0, 1, 0], [0.4, 3, 0, -1, 0], [0.7, 1, 0, 0, 1.5], [1, 4, 0, 0, -2]]
    np.testing.assert_allclose(run.catches, expected)
    assert list(run.catches) == ["time", "id", "predator", "x", "y"]
    assert (run.ids.tolist(), run.positions.tolist()) == ([0], [[0, 3]])


@pytest.mark.usefixtures("either_driver")
def test_two_pursuers_never_share_a_catch_and_reach_round_the_box():
    obstacle = boids.Obstacle(strength=0, radius=1, position=(5, 5))
    run = still([[9.5, 0], [1, 0], [5, 5]], HUNTER, obstacle, HUNTER, box=(10, 10))
    run.run(1)
    assert run.catches[["id", "predator"]].to_numpy().tolist() == [[0, 0], [1, 2]]


@pytest.mark.usefixtures("either_driver")
def test_those_who_are_left_keep_their_noise():
    start = boids.starts.random(40, (6, 6))
    unhunted = still(start, replace(HUNTER, catch_radius=0), noise=0.1, dt=0.1)
    runs = [unhunted, unhunted.updated(forces=[HUNTER]), unhunted.without([0, 17])]
    for run in runs:
        run.run(60)
        np.testing.assert_array_equal(run.positions, unhunted.positions[run.ids])
    assert 3 < len(runs[1].catches) < 35
    assert (len(runs[2].ids), len(runs[2].catches)) == (38, 0)


@pytest.mark.usefixtures("either_driver")
@pytest.mark.parametrize("periodic", [True, False])
def test_after_catches_the_forces_are_those_of_a_new_flock(periodic):
    run = chased(60, periodic=periodic)
    while len(run.catches) < 3:
        run.run(10)
    # The mesh is still that of the larger flock, and each is right to 1e-3 of forces below 0.3.
    np.testing.assert_allclose(run.accelerations(), run.updated(seed=1).accelerations(), atol=3e-4)


@pytest.mark.parametrize("start", [lambda: chased(), lambda: chased(404), lambda: in_tank(30)])
@pytest.mark.slow
def test_no_pause_or_restart_changes_a_bit_until_nobody_is_left(tmp_path, start):
    """The second flock falls below the size up to which a new run would take the fused loop."""
    whole, run = start(), start()
    count = len(run.ids)
    for leg, steps in enumerate([7, 30, 1, 60] + [4000, 5] * (count < 100)):
        run.run(steps)
        run.save(tmp_path / "run")
        run = (
            boids.Simulation.load(tmp_path / "run") if leg % 2 else pickle.loads(pickle.dumps(run))
        )
        run = run.updated()
        assert sorted([*run.ids, *run.catches["id"]]) == list(range(count))
    whole.run(run.steps)
    np.testing.assert_array_equal(state(run), state(whole))
    assert run.catches.equals(whole.catches)
    assert len(run.ids) <= (0 if count < 100 else 399)


def test_a_large_flock_under_a_rule_steps_as_all_pairs_do_after_catches():
    positions, rule = boids.starts.random(2100, (40, 40)), boids.Vicsek(speed=0.5)
    run = boids.Simulation(
        positions, positions - 20, rule=rule, forces=[HUNTER], box=(40, 40), dt=1
    )
    run.run(6)
    ids, some = run.ids, np.arange(0, 2090, 40)
    places, _ = direct_rules.step(rule, run.positions, run.velocities, run.box, 1, agents=some)
    run.run(1)
    assert len(run.ids) == 2093
    misses = run.positions[np.searchsorted(run.ids, ids[some])] - places
    assert abs(direct_rules.shortest(misses, run.box)).max() < 1e-12


@pytest.mark.usefixtures("either_driver")
def test_a_run_with_nobody_left_can_be_observed_shown_and_changed():
    from matplotlib.figure import Figure

    run = chased().without(range(12)).updated(dt=0.1)
    table = boids.observe(run, 4, every=2)
    assert table["count"].tolist() == [0, 0, 0]
    assert table["polarisation"].isna().all()
    assert run.accelerations().shape == (0, 2)
    assert "0 agents" in repr(run)
    assert run.plot(Figure().add_subplot(), colour="name").get_title() == "t = 0.4"


@pytest.mark.parametrize(("ids", "message"), [([12], "id 12"), ([True], "mask"), ([1.5], "whole")])
def test_only_those_who_are_there_can_be_taken_out(ids, message):
    with pytest.raises(ValueError, match=message):
        hunted().without(ids)


@pytest.mark.usefixtures("either_driver")
def test_a_confined_pursuer_stays_in_its_tank_and_catches_nobody_through_a_wall():
    run = in_tank(30)
    hunter = replace(run.forces[0], position=(12.2, 11.9), speed=1e-9, strength=0)
    prey = {"positions": [[11.9, 12.3], [12.65, 11.9]], "velocities": [[-1, 0], [-1, 0]]}
    slow = {"rule": replace(run.rule, speed=1e-9), "forces": [replace(hunter, catch_radius=0.6)]}
    hidden = run.updated(**prey, **slow)
    hidden.run(3)
    assert hidden.catches["id"].tolist() == [1]
    for _ in range(300):
        run.run(1)
        assert L_TANK.allows(run.obstacle_positions)
    with pytest.raises(ValueError, match="predator 1 is confined, but starts inside"):
        run.updated(forces=[replace(hunter, position=(20, 20))])


def test_the_sample_with_traits_and_catches_opens_whole():
    sample = boids.Simulation.load(SAMPLES / "checkpoint-4-hunt.npz")
    assert sorted([*sample.ids, *sample.catches["id"]]) == list(range(12))
    assert (sample.traits["name"] - 100).tolist() == sample.ids.tolist()
    assert len(sample.catches) == 2
    sample.run(300)
    assert len(sample.catches) > 2
