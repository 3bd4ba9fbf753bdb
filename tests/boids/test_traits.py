"""Each agent's own speed, noise and goal, its labels, and rules that read them."""

import math
import pickle
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import boids
from boids import jit, lanes
from boids.rules import base, directions
from tests.boids import direct_rules
from tests.boids.test_checkpoint import hunted, state
from tests.boids.test_rules import CASES, RULES, error_of_a_step, flocks

VICSEK = boids.Vicsek(speed=1, noise=0.2)


def school(count=9, rule=VICSEK, **traits):
    positions, headings = np.random.default_rng(count).random((2, count, 2)) - 0.5
    box = (math.sqrt(count),) * 2
    return boids.Simulation(positions * box, headings, rule=rule, box=box, dt=1, traits=traits)


@pytest.mark.parametrize(("name", "dimensions"), CASES)
@given(data=st.data(), dt=st.floats(0.05, 2))
@pytest.mark.slow
def test_a_step_with_traits_equals_the_sum_over_all_pairs(name, dimensions, data, dt):
    positions, velocities, box = data.draw(flocks(dimensions))
    count = len(positions)
    rng = np.random.default_rng(count)
    traits = {
        "speed": rng.uniform(0.1, 2, count),
        "goal": rng.normal(size=positions.shape) * (rng.random((count, 1)) < 0.4),
        "noise": np.zeros(count),  # which replaces the rule's
    }
    rule = replace(data.draw(RULES[name]), noise=0.3)
    run = boids.Simulation(positions, velocities, rule=rule, box=box, dt=dt, traits=traits)
    assert error_of_a_step(run) < 1e-12


def test_traits_follow_their_agents_through_the_sorts_of_a_large_flock():
    rng = np.random.default_rng(1)
    traits = {"speed": rng.uniform(0.1, 1, 2500), "goal": rng.normal(size=(2500, 2))}
    run = school(2500, boids.Vicsek(speed=1), **traits, name=np.arange(2500).astype(str))
    run.run(5)
    run = run.without([3, 700])
    assert error_of_a_step(run, agents=np.arange(0, 2498, 50)) < 1e-12
    assert run.traits["name"].tolist() == [str(n) for n in run.ids]


@pytest.mark.parametrize("kind", ["angular", "vectorial"])
def test_each_agent_gets_the_noise_that_it_would_in_a_flock_of_its_like(kind):
    rule, noises = replace(VICSEK, noise_kind=kind), np.resize([0, 0.2, 0.9], 9)
    mixed = school(rule=rule, noise=noises)
    mixed.run(1)
    for noise in 0, 0.2, 0.9:
        alike = school(rule=replace(rule, noise=noise))
        alike.run(1)
        np.testing.assert_array_equal(*(r.velocities[noises == noise] for r in (mixed, alike)))


@pytest.mark.usefixtures("summed_either_way")
def test_under_forces_each_agent_relaxes_to_its_own_speed_with_its_own_noise():
    speeds, noises = np.linspace(0.5, 3, 11), np.resize([0, 0.3], 11)
    start = np.zeros((11, 2)), np.tile([0.6, 0.8], (11, 1))
    common = {"cruise": boids.Cruise(speed=1, relaxation_time=2), "dt": 0.1}
    mixed = boids.Simulation(*start, **common, traits={"speed": speeds, "noise": noises})
    mixed.run(15)
    exact = speeds / np.sqrt(1 + (speeds**2 - 1) * math.exp(-1.5))
    np.testing.assert_allclose(np.hypot(*mixed.velocities.T)[::2], exact[::2], rtol=1e-13)
    common["cruise"] = boids.Cruise(speed=speeds[3], relaxation_time=2)
    alike = boids.Simulation(*start, **common, noise=0.3)
    alike.run(15)
    np.testing.assert_allclose(mixed.velocities[3], alike.velocities[3], rtol=1e-12)


def test_traits_are_copies_that_last_through_checkpoints_pickles_and_changes(tmp_path):
    given = {
        "speed": np.linspace(1, 2, 12),
        "name": pd.Series(list("étourneau ab")),
        "a/b": [1] * 12,
    }
    run = hunted().updated(traits=given)
    given["speed"][:] = run.traits["speed"][:] = 9
    run.run(4)
    run = run.without({0, 5})
    run.save(tmp_path / "run")
    copies = boids.Simulation.load(tmp_path / "run"), pickle.loads(pickle.dumps(run)), run.updated()
    run.run(9)
    for copy in copies:
        copy.run(9)
        np.testing.assert_array_equal(state(copy), state(run))
        assert "".join(copy.traits["name"]) == "toureau ab"
        np.testing.assert_array_equal(copy.traits["speed"], np.linspace(1, 2, 12)[copy.ids])
    assert run.updated(noise=0).traits.keys() == given.keys()
    assert run.updated(traits=None).traits == {}


@pytest.mark.parametrize(
    ("traits", "message"),
    [
        ({"speed": [1] * 8}, "each of 9 agents, but has 8"),
        ({"kind": 3}, "is a single value"),
        ({"speed": [1] * 8 + [math.nan]}, "agent 8 has nan"),
        ({"kind": ["a"] * 8 + [math.nan]}, "agent 8 has nan"),
        ({"kind": pd.Series(["a", None, *"a" * 7])}, "agent 1"),
        ({"size": np.ma.masked_equal(range(9), 4)}, "agent 4"),
        ({"speed": [1, 0, *[1] * 7]}, "of agent 1 must be positive"),
        ({"speed": ["fast"] * 9}, "must be numbers"),
        ({"noise": [-1] * 9}, "must not be negative"),
        ({"noise": [2] * 9}, "at most 1"),
        ({"goal": np.ones((9, 3))}, r"shape \(9, 2\)"),
        ({"goal": [[1]] + [[1, 2]] * 8}, "differ in length"),
    ],
)
def test_a_bad_trait_is_named(traits, message):
    with pytest.raises(ValueError, match=f"trait '{next(iter(traits))}'.*{message}"):
        school(**traits)


def test_a_trait_that_would_do_nothing_is_refused_or_questioned():
    with pytest.raises(ValueError, match="'goal' needs a rule"):
        hunted().updated(traits={"goal": np.ones((12, 2))})
    with pytest.raises(ValueError, match="'speed' needs a rule, or a cruise"):
        hunted().updated(cruise=None, traits={"speed": np.ones(12)})
    with pytest.raises(ValueError, match="each of 2 agents"):
        school(kind=range(9)).updated(positions=np.eye(2), velocities=np.eye(2))
    with pytest.warns(UserWarning, match="Did you mean 'goal'"):
        school(Goals=np.ones((9, 2)))


def test_an_older_programs_own_ids_stay_its_own():
    run = school()
    with pytest.warns(UserWarning, match="does not change the run"):
        run.ids = "mine"
    with warnings.catch_warnings(action="error"):
        assert (run.ids, len(boids.observe(run, 1))) == ("mine", 2)


class _KinLaw(NamedTuple):
    noise: float

    @jit.formula
    def terms(self, other):
        kin = other.seen & (other.traits[1] == other.own_traits[1])
        return (lanes.where(kin, other.traits[0] * other.heading, 0.0),)

    @jit.formula
    def heading(self, own):
        wish = directions.unit_or(own.traits[0] * own.heading + own.sums[0], own.heading)
        return directions.scattered(wish, self.noise, own.dice)


class Kin(base.OneZoneRule):
    reads = ("weight", "kind")

    def law(self, dt):
        return _KinLaw(self.noise)


class _HomingLaw(NamedTuple):
    unused: float

    @jit.formula
    def heading(self, own):
        return directions.guided(own.heading, own)


@dataclass(frozen=True, kw_only=True)
class Homing(base.OneZoneRule):
    def law(self, dt):
        return _HomingLaw(0.0)


@pytest.mark.slow
@pytest.mark.parametrize("count", [30, 2100])
def test_a_rule_of_ones_own_reads_traits_in_the_order_that_it_lists_them(count):
    kinds, weights = np.arange(count) % 2, np.linspace(1, 3, count)
    run = school(count, Kin(speed=1, radius=2), kind=kinds, weight=weights)
    run.run(2)
    gaps = direct_rules.shortest(run.positions[:, None] - run.positions, run.box)
    kin = (np.linalg.norm(gaps, axis=-1) < 2) & (kinds[:, None] == kinds)
    expected = direct_rules.unit(kin * weights @ run.velocities)
    run.run(1)
    np.testing.assert_allclose(run.velocities, expected, atol=1e-12)


def test_a_rule_of_ones_own_refuses_what_its_law_ignores_or_cannot_read():
    rule, read = Kin(speed=1, radius=2), {"kind": range(9), "weight": range(9)}
    for name, values in ("goal", np.ones((9, 2))), ("noise", np.zeros(9)):
        with pytest.raises(ValueError, match=f"Kin cannot use the trait '{name}'"):
            school(rule=rule, **read, **{name: values})
    with pytest.raises(ValueError, match="'weight', which the agents lack"):
        school(rule=rule, kind=range(9))
    with pytest.raises(ValueError, match="one number each"):
        school(rule=rule, **read | {"kind": ["a"] * 9})
    assert "goal" in school(rule=Homing(speed=1, radius=1), goal=np.ones((9, 2))).traits


def test_observe_gives_the_accuracy_and_measures_of_ones_own():
    run = boids.Simulation(
        [[0, 0], [5, 5]],
        [[1, 0], [0, 1]],
        rule=boids.Vicsek(speed=1),
        box=(99, 99),
        dt=1,
        traits={"goal": [[0.5, 0], [0, 0]]},
    )
    table = boids.observe(run, 2, measures={"north": lambda run: run.positions[:, 1].max()})
    assert table["north"].tolist() == [5, 6, 7]
    np.testing.assert_allclose(table["accuracy"], math.sqrt(0.5))
    assert table[["count", "caught"]].iloc[-1].tolist() == [2, 0]
    for measures, message in (
        ({"time": len}, "rename the measure"),
        ({"x": lambda run: run.positions}, "one number"),
        ({"x": 3}, "map names to functions"),
    ):
        with pytest.raises(ValueError, match=message):
            boids.observe(run, measures=measures)


@pytest.mark.parametrize("name", ["kind", "size", "goal"])
def test_a_plot_colours_by_any_trait(name):
    from matplotlib.figure import Figure

    traits = {"kind": ["$a"] + ["_b"] * 19, "size": range(20), "goal": np.eye(20, 2)}
    run, figure = school(20, **traits), Figure()
    colours = run.plot(figure.add_subplot(), colour=name).collections[0].get_facecolor()
    assert len(np.unique(colours, axis=0)) == len(np.unique(traits[name], axis=0))
    figure.draw_without_rendering()
    with pytest.raises(ValueError, match="kind, size, goal"):
        boids.animate(run, 1, colour="hue")
