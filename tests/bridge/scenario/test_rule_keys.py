import pickle
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import boids
import bridge
from bridge import Scenario

TUNNEL = Scenario.load(Path(__file__).parents[1] / "samples" / "scenario-1-rule.toml")
VICSEK = "[rule]\nkind = 'vicsek'\n"
BALL = "[[walls]]\nkind = 'ball'\ncentre = [0, 0]\n"


def parse(text):
    return Scenario.from_dict(tomllib.loads(text))


def test_the_sample_is_read_with_the_classes_defaults():
    rule, (ball, plane, inlet) = TUNNEL.rule, TUNNEL.walls
    assert (rule.kind, rule.noise, rule.neighbours, rule.radius) == ("vicsek", 0.1, 7, 1)
    assert (ball.centre, plane.normal, inlet.x) == ((-4, 1), (0, 1), None)
    assert pickle.loads(pickle.dumps(TUNNEL)) == TUNNEL


sizes, points = st.floats(1e-9, 1), st.lists(st.floats(1, 1e9), min_size=2, max_size=2)


def table(kind, optional=(), **required):
    return st.fixed_dictionaries({"kind": st.just(kind), **required}, optional=dict(optional))


rules = st.one_of(
    table("vicsek", {"noise": sizes, "noise_kind": st.just("vectorial")}),
    table("reynolds", {"neighbours": st.integers(1, 9), "cohesion": sizes}),
    table("couzin", {"view": sizes, "repulsion_radius": sizes}),
)
walls = st.one_of(
    table("ball", centre=points, radius=sizes),
    table("plane", point=points, normal=points),
    table("inlet", {"x": sizes}),
)
obstacles = st.sampled_from([{}, {"strength": 0}, {"strength": 1}, {"strength": 0, "radius": 2}])


@given(
    st.fixed_dictionaries(
        {}, optional={"rule": rules, "walls": st.lists(walls), "obstacle": obstacles}
    )
)
def test_rules_and_walls_round_trip(document):
    scenario = Scenario.from_dict(document)
    assert parse(scenario.to_toml()) == scenario


def test_a_rule_has_no_forces_and_only_an_obstacle_that_is_given():
    assert not re.search("sound|attraction|alignment|relax|resolution|obstacle", TUNNEL.to_toml())
    assert TUNNEL.obstacle.strength == 0
    assert parse(VICSEK + "[obstacle]\nradius = 3").obstacle.strength == 1
    forces = Scenario().updated({"flock.sound_speed": 2, "agents.noise": 1})
    assert forces.updated({"rule.kind": "vicsek"}) == parse(VICSEK)


def test_single_keys_are_changed_and_compared():
    changed = TUNNEL.updated({"rule.noise": 0.3, "rule.radius": 1, "walls.1.radius": 3})
    assert TUNNEL.differences(changed) == {"rule.noise": (0.1, 0.3), "walls.1.radius": (2, 3)}
    assert TUNNEL.updated({"rule": {"radius": 2}}).rule.noise == 0.1
    assert TUNNEL.updated({"rule.kind": "reynolds"}).rule.noise == 0.1
    assert TUNNEL.updated({"rule.kind": "couzin", "rule.neighbours": None}).rule.noise == 0.1
    assert TUNNEL.updated({"rule": {"kind": "couzin"}}).rule.noise == 0
    assert TUNNEL.updated({"rule": None}).rule is None


def test_an_exported_rule_needs_no_second_list(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Shy(boids.Vicsek):
        shyness: float = 1.0

    monkeypatch.setattr(boids, "Shy", Shy, raising=False)
    monkeypatch.setattr(boids, "__dir__", lambda: [*boids.__all__, "Shy"])
    plan = bridge.plan_simulation(TUNNEL.updated({"rule": {"kind": "shy", "shyness": 2}}))
    assert plan.rule == Shy(speed=0.5, shyness=2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[rule]", "rule.kind must be given: 'couzin' or 'reynolds' or 'vicsek'"),
        ("[rule]\nkind = 'viscek'", "or 'vicsek', not 'viscek'"),
        ("[rules]\nkind = 'vicsek'", "did you mean the table [rule]"),
        ("[[rule]]\nkind = 'vicsek'", "write [rule]"),
        (VICSEK + "nosie = 1", "did you mean 'rule.noise'"),
        (VICSEK + "neighbors = 1", "did you mean 'rule.neighbours'"),
        (VICSEK + "speed = 1", "set flock.speed"),
        (VICSEK + "cohesion = 1", 'rule.cohesion belongs to kind = "reynolds"'),
        (VICSEK + "radius = -1", "rule.radius must be positive"),
        (VICSEK + "radius = " + "9" * 400, "too large"),
        (VICSEK + "noise = 2", "rule.noise is a fraction"),
        (VICSEK + "[flock]\nsound_speed = 15", "no use for flock.sound_speed"),
        (VICSEK + "[agents]\nnoise = 1", "noise is rule.noise"),
        (VICSEK + "[sweep]\n'rule.nois' = [1]", "did you mean 'rule.noise'"),
        ("[sweep]\n'rule.noise' = [1]", "has no [rule]"),
        ("[sweep]\n'walls.1.radius' = [1]", "there is no walls.1"),
        ("[walls]\nkind = 'inlet'", "write [[walls]]"),
        ("[[wall]]\nkind = 'inlet'", "write [[walls]]"),
        (BALL, 'walls.1 of kind "ball" needs radius'),
        (BALL + "radius = 0", "walls.1.radius must be positive"),
        ("[[walls]]\nkind = 'arena'\ncenter = [0, 0]", "did you mean 'walls.1.centre'"),
    ],
)
def test_bad_keys_are_named(content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        parse(content)


def test_comparisons_refuse_walls_which_have_no_theory():
    scenario = parse(BALL + "radius = 1")
    with pytest.raises(ValueError, match="cannot honour walls"):
        bridge.validate(scenario)
    with pytest.raises(ValueError, match="no theory"):
        bridge.compare_tracks("unread.csv", scenario)


def test_a_choice_may_have_capitals():
    spelt = f"{VICSEK}noise = 0.2\n{BALL}radius = 1".replace("vic", "Vic").replace("ball", "BALL")
    assert parse(spelt) == parse(spelt.lower())
    assert parse(spelt).updated({"rule": {"kind": "Vicsek"}}).rule.noise == 0.2
