import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import Scenario
from bridge.jobs.validate.prediction import predict

points = st.lists(st.floats(-1e30, 1e30), min_size=2, max_size=3)
predators = st.one_of(
    st.fixed_dictionaries({}, optional={"position": points, "velocity": points}),
    st.fixed_dictionaries({"motion": st.just("pursuit"), "speed": st.floats(1e-9, 1e9)}),
    st.fixed_dictionaries(
        {"motion": st.just("path"), "times": st.just([0, 1]), "points": st.tuples(points, points)}
    ),
)


@given(st.lists(predators, max_size=4))
def test_predators_round_trip(listed):
    scenario = Scenario().updated({"predators": listed, "output.frame_interval": 1e-7})
    assert len(scenario.predators) == len(listed)
    assert Scenario.from_dict(tomllib.loads(scenario.to_toml())) == scenario


def test_one_predator_is_changed_by_its_number():
    two = Scenario().updated({"predators": [{}, {}]})
    assert two.differences(two.updated({"predators.2.radius": 3})) == {
        "predators.2.radius": (0.1, 3)
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[[predators]]\n[[predators]]\nradus = 1", "did you mean 'predators.2.radius'"),
        ("[[predators]]\nradius = -1", "predators.1.radius must be positive"),
        ("[[predators]]\nspeed = 1", 'set motion = "pursuit"'),
        ("[[predators]]\nmotion = 'path'\ntimes = [0]", "predators.1.points"),
        ("[[predators]]\nmotion = 'path'\ntimes = [1, 1]", "times must be finite numbers that"),
        ("[[predator]]\nradius = 1", "write [[predators]]"),
        ("[predators]\nradius = 1", "write [[predators]]"),
        ("'predators.1.radius' = 1", "there is no predators.1"),
        ("[agents]\nstart = 'latice'", "'lattice'"),
        ("[agents]\ncount = 1.5", "agents.count must be a whole number"),
    ],
)
def test_bad_keys_are_named(content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Scenario.from_dict(tomllib.loads(content))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("agents.dimensions", 3),
        ("agents.box", (1, 1, 1)),
        ("agents.space", "open"),
        ("agents.count", 100),
        ("agents.start", "blob"),
        ("agents.blob_radius", 1),
        ("agents.start", "mine.npy"),
        ("obstacle.position", (1, 0)),
        ("predators", [{}]),
        ("output.frame_interval", 1),
    ],
)
def test_validation_refuses_what_it_would_ignore(key, value):
    with pytest.raises(ValueError, match=f"cannot honour {key}"):
        predict(Scenario().updated({key: value}))
