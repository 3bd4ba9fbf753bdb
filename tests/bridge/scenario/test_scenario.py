import math
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import Scenario
from bridge.scenario.scenario import KEYS

SAMPLE = Path(__file__).parents[1] / "samples" / "scenario-1.toml"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "case.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Scenario.load(path)

    return load


def test_an_empty_file_is_the_papers_case(load):
    scenario = load("")
    assert scenario == Scenario()
    assert (scenario.flock.speed, scenario.flock.sound_speed) == (30, 15)
    assert (scenario.window.x, scenario.agents.dt) == (None, None)


def test_format_1_is_read():
    scenario = Scenario.load(SAMPLE)
    assert scenario.title == "Étourneaux, crossing"
    assert scenario.flock.relaxation_time == math.inf
    assert scenario.flock.density == 0.8
    assert scenario.obstacle.velocity == (0, -7.5)
    assert (scenario.window.x, scenario.window.y) == ((-0.4, 1.2), None)
    assert (scenario.agents.seed, scenario.agents.box) == (3, (4, 5))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_reads_the_same_however_it_was_saved(load, encoding, newline):
    saved = SAMPLE.read_text(encoding="utf-8").replace("\n", newline).encode(encoding)
    assert load(saved) == Scenario.load(SAMPLE)


def test_a_legacy_encoding_is_announced_only_where_it_matters(load, recwarn):
    assert load("# 群れ\n".encode("cp932")) == Scenario()
    assert not recwarn
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert load(SAMPLE.read_text(encoding="utf-8").encode("cp1252")) == Scenario.load(SAMPLE)


@given(title=st.text(), size=st.floats(1e-30, 1e30), seed=st.integers(0, 2**63 - 1))
def test_toml_round_trips(title, size, seed):
    scenario = Scenario.load(SAMPLE).updated(
        {"title": title, "flock.speed": size, "window.y": (-size, size), "agents.seed": seed}
    )
    document = tomllib.loads(scenario.to_toml())
    assert document.pop("format_version") == 1
    assert Scenario().updated(document) == scenario


def test_none_returns_an_override_to_its_derived_value():
    assert Scenario().updated({"agents.dt": 1}).updated({"agents.dt": None}) == Scenario()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[flock]\nsound_sped = 1", "did you mean 'flock.sound_speed'"),
        ("[flok]\nspeed = 1", "did you mean 'flock.speed'"),
        ("[flok]", "did you mean 'flock'"),
        ("[flock]\nradius = 1", "did you mean 'obstacle.radius'"),
        ("[flock]\ntau = 1", "did you mean 'flock.relaxation_time'"),
        ("resolution = 4", "did you mean 'agents.resolution'"),
        ("[window]\nq = 1", "[window] has x, y"),
        ("[[flock]]\nspeed = 1", "flock must be one table"),
        ('"flock.speed" = 1\n[flock]\nspeed = 2', "flock.speed is given twice"),
        ("[flock]\ndensity = -1", "flock.density"),
        ("[flock]\nspeed = " + "9" * 400, "flock.speed is too large"),
        ("[window]\nx = [1, 1]", "window.x = [1.0, 1.0] is empty"),
        ("[window]\ny = [0, inf]", "window.y"),
        ("[agents]\nseed = 1.5", "agents.seed"),
        ("[agents]\nbox = [1, -1]", "agents.box"),
        ("[validation]\ntheory = 'cubic'", "must be 'linear'"),
        ("[flock]\n\nspeed = = 3", "line 3"),
        ("[window]\nx = [1, 2", "line 2"),
        ("format_version = 2\n[future]\nkey = 1", "upgrade flockwake"),
        pytest.param("x = " + "[" * 5000, "nested", id="nested"),
        pytest.param("#" * 2**21, "1 MiB", id="huge"),
        (b"\x89PNG\x00\x8d", "not a text file"),
    ],
)
def test_bad_content_is_refused_with_the_file_and_the_cause(load, content, message):
    with pytest.raises(ValueError, match=f"case.toml: .*{re.escape(message)}"):
        load(content)


@pytest.mark.parametrize("value", [math.nan, -math.inf, True, [math.nan, 1], {"a": 1}])
@pytest.mark.parametrize("key", KEYS)
@pytest.mark.mostly_slow
def test_every_key_refuses_nonsense_by_name(key, value):
    with pytest.raises(ValueError, match=key):
        Scenario().updated({key: value})
