import math
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import Scenario
from bridge.jobs.sweep import combinations
from bridge.jobs.sweep.combinations import list_cases
from bridge.storage import version
from tests.bridge.jobs.sweep.sweeps import TINY, swept


def read(text):
    return Scenario.from_dict(tomllib.loads(text))


def test_every_combination_comes_in_the_order_written():
    scenario = read(
        '[sweep]\n"flock.relaxation_time" = [0, inf]\nobstacle.velocity = [[0, 0], [1, -5]]\n'
        'validation.theory = ["linear"]\nreplicas = 2'
    )
    found = [
        (case.scenario.flock.relaxation_time, case.scenario.obstacle.velocity, case.replica)
        for case in list_cases(scenario)
    ]
    assert found == [(t, v, r) for t in (0, math.inf) for v in ((0, 0), (1, -5)) for r in (0, 1)]
    assert read(scenario.to_toml()) == scenario
    assert scenario.flock == Scenario().flock


@given(st.lists(st.text(), min_size=1), st.lists(st.floats(allow_nan=False), min_size=1))
def test_any_table_survives_its_file(titles, numbers):
    scenario = swept({"title": titles, "flock.speed": np.array(numbers), "window.x": [numbers]})
    assert read(scenario.to_toml()) == scenario


def test_replicas_share_no_seed_with_each_other_or_the_next_seed():
    seeds = [
        c.scenario.agents.seed for c in list_cases(swept({"agents.seed": [7, 8], "replicas": 3}))
    ]
    assert seeds[::3] == [7, 8]
    assert len(set(seeds)) == 6


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "nothing to sweep"),
        ("obstacle.strenght = [1]", "did you mean 'obstacle.strength'"),
        ("eta0 = [1]", "did you mean 'obstacle.strength'"),
        ("replica = [2]", "did you mean 'replicas'"),
        ("replica = 2", "did you mean 'replicas'"),
        ("replicas = 0", "replicas must be a whole number"),
        ("flock.speed = []", "flock.speed must be a list of one or more"),
        ("flock.speed = 3", "flock.speed must be a list"),
        ("flock.speed = [30, 'fast']", "flock.speed must be a number"),
        ("flock.speed = [30, nan]", "flock.speed"),
        ("flock.speed = [1, true]", "flock.speed"),
        ("flock.speed = [1979-05-27]", "flock.speed"),
        ("flock.speed = [30, 30.0]", "more than once"),
        ("flock.speed = [30]\n'flock.speed' = [20]", "twice"),
        ("flock.speed = [20, 30]\nagents.resolution = [4, -1]", "agents.resolution"),
        ("obstacle.velocity = [0, 5]", "obstacle.velocity must be a list"),
        ("flock = [1]", "whole table"),
        ("'predators.1.speed' = [1]", "cannot vary"),
        ("agents.count = [100]", "cannot honour"),
        ("flock.speed = [1, 2]\nreplicas = 5001", "limit is 10,000"),
        ("[sweeps]\n'flock.speed' = [1]", r"did you mean the table \[sweep\]"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(ValueError, match=message):
        list_cases(read(f"[sweep]\n{table}"))


def test_a_name_follows_the_physics_and_the_product_alone(monkeypatch):
    def name(**changes):
        return list_cases(swept({"obstacle.strength": [2]}, **changes))[0].name

    first = name()
    assert name(title="renamed") == first
    assert list_cases(swept({"replicas": 2}, obstacle={"strength": 2.0}))[0].name == first
    assert name(flock={"speed": np.nextafter(TINY.flock.speed, 99)}) != first
    monkeypatch.setattr(combinations, "product_fingerprint", lambda: "another")
    assert name() != first


def test_the_fingerprint_follows_the_source_but_not_its_line_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(version, "__file__", str(tmp_path / "bridge" / "storage" / "version.py"))
    (tmp_path / "boids").mkdir()

    def fingerprint(source):
        (tmp_path / "boids" / "forces.py").write_bytes(source)
        return version.product_fingerprint.__wrapped__()

    assert fingerprint(b"a = 1\n") == fingerprint(b"a = 1\r\n") != fingerprint(b"a = 2\n")
