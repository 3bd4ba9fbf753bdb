import math
from dataclasses import replace

import pytest

from bridge import Scenario, validate
from bridge.agreement.regime import assess_regime
from bridge.planning.planner import plan_wake
from tests.bridge.stand_in import SMALL, replace_agents, scaled_theory


@pytest.fixture
def run(monkeypatch):
    replace_agents(monkeypatch, scaled_theory(1.02))
    return lambda changes, **options: validate(Scenario().updated(SMALL | changes), **options)


def test_the_result_has_the_verdict_and_progress_reaches_the_end(run):
    calls = []
    result = run({}, progress=lambda done, steps: calls.append((done, steps)))
    assert (result.error, result.passed) == (pytest.approx(0.02), True)
    assert calls[-1] == (result.calibration.steps,) * 2
    assert result.fields.bandwidth == result.calibration.bandwidth


def test_each_column_of_the_wedge_comes_from_its_own_field(run):
    wedge = run({}).wedge
    assert wedge.agents.heights[0] == pytest.approx(1.02 * wedge.smoothed_theory.heights[0])
    assert wedge.smoothed_theory.heights[0] < wedge.theory.heights[0]
    # The paper's formulae are approximations, good to a few per cent in its own case.
    assert wedge.theory.heights == pytest.approx(wedge.formulae.heights, rel=0.04)
    assert wedge.theory.widths == pytest.approx(wedge.formulae.widths, rel=0.01)
    assert wedge.formulae.angles == pytest.approx((math.atan(0.5), -math.atan(0.5)))


@pytest.mark.parametrize("changes", [{"obstacle.velocity": (0, -5)}, {"flock.relaxation_time": 1}])
@pytest.mark.mostly_slow
def test_the_papers_height_and_width_are_given_only_where_they_apply(run, changes):
    wedge = run(changes).wedge
    assert wedge.formulae.heights == wedge.formulae.widths == (None, None)
    assert wedge.theory.heights[1] > 0


@pytest.mark.parametrize(
    ("changes", "flagged"),
    [
        ({}, set()),
        ({"agents.resolution": 8}, {"Resolution"}),
        ({"obstacle.strength": 10}, {"Strength"}),
        ({"validation.bandwidth": 0.08}, {"Smoothing"}),
        ({"obstacle.strength": 1e-4}, {"Peak contrast"}),
        ({"validation.tolerance": 5}, {"Tolerance"}),
        ({"window.y": (0.2, 0.205)}, {"Window"}),
        ({"flock.alignment_screening": 60}, {"Alignment range"}),
        ({"flock.attraction_screening": 60}, {"Attraction range"}),
        ({"agents.softening": 1}, {"Alignment range"}),
        ({"flock.speed": 300, "agents.dt": 6e-4}, {"Time step"}),
        ({"flock.alignment": 20, "agents.dt": 8e-4}, {"Time step"}),
    ],
)
@pytest.mark.mostly_slow
def test_the_regime_warns_of_what_is_out_of_range(run, changes, flagged):
    result = run({"agents.resolution": 12} | changes)
    assert {indicator.name for indicator in result.regime if indicator.warning} == flagged


def test_the_regime_warns_of_a_poor_calibration():
    scenario = Scenario().updated(SMALL | {"agents.resolution": 12})
    calibration = plan_wake(scenario)
    poor = replace(calibration, box_mismatch=0.1, support=2 * calibration.spacing)
    theory = 30 * scaled_theory(1)(calibration, lambda _: None)
    flagged = {item.name for item in assess_regime(poor, theory) if item.warning}
    assert flagged == {"Box mismatch", "Neighbours", "Peak contrast", "Time step"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"obstacle.strength": 0}, "obstacle.strength"),
        ({"flock.attraction": 10}, "unstable"),
        ({"window.x": (-3, -2)}, "no wake"),
        ({"validation.bandwidth": 0.001}, "validation.bandwidth"),
        ({"flock.sound_speed": 1e200}, "too large"),
    ],
)
def test_bad_input_is_refused_before_the_agents_run(monkeypatch, changes, message):
    replace_agents(monkeypatch, lambda *_: pytest.fail("the agents ran"))
    with pytest.raises(ValueError, match=message):
        validate(Scenario().updated(SMALL | changes))
