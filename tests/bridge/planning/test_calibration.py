import math

import pytest

from bridge import Scenario
from bridge.planning.planner import plan_wake


def test_the_agents_carry_the_flocks_density():
    run = plan_wake(Scenario())
    assert len(run.lattice.sites(run.cells)) == run.agents
    assert run.agents * run.mass / math.prod(run.box) == pytest.approx(0.8, rel=1e-12)


def test_the_default_bandwidth_is_at_most_a_quarter_radius_from_resolution_8():
    assert plan_wake(Scenario().updated({"agents.resolution": 8})).bandwidth <= 0.1 / 4


def test_the_settings_that_a_report_shows_give_the_same_run_again():
    first = plan_wake(Scenario())
    shown = {key: getattr(first, key) for key in ("box", "duration", "dt", "support")}
    again = plan_wake(Scenario().updated({"agents": shown}))
    assert (again.cells, again.steps) == (first.cells, first.steps)


@pytest.mark.parametrize("change", [{"duration": 0.02}, {"box": [2, 1]}])
def test_a_box_or_duration_that_is_too_small_shows_in_the_mismatch(change):
    assert plan_wake(Scenario().updated({"agents": change})).box_mismatch > 0.3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"resolution": 1e5}, "memory.*lower agents.resolution"),
        ({"resolution": 1e300}, "memory.*lower agents.resolution"),
        ({"softening": 1e-7}, "memory.*raise agents.softening"),
        ({"box": [1e6, 1e6]}, "agents.box is too large"),
        ({"dt": 0.05}, "agents.dt must be under"),
        ({"dt": 1e-12}, "steps.*raise agents.dt"),
        ({"support": 1e-3}, "agents.support"),
        ({"support": 10}, "agents.support"),
    ],
)
def test_a_run_that_cannot_be_made_is_refused_with_the_setting_to_change(change, message):
    with pytest.raises(ValueError, match=message):
        plan_wake(Scenario().updated({"agents": change}))
