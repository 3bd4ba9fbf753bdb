from dataclasses import replace

import numpy as np
import pytest

import continuum
from bridge import Scenario
from bridge.jobs.validate.prediction import predict
from bridge.planning.ensemble import with_ensemble
from bridge.planning.planner import plan_wake
from continuum.periodic import PeriodicWake
from tests.bridge.stand_in import SMALL

RANDOM = Scenario().updated(SMALL | {"agents.start": "random"})
QUIET = plan_wake(RANDOM)


def plan_ensemble(scenario, quiet):
    plan = with_ensemble(replace(quiet, scenario=scenario))
    return plan, plan.ensemble


def test_the_box_grows_until_the_average_holds_no_returning_wake():
    calibration, ensemble = plan_ensemble(RANDOM.updated({"validation.averaging_time": 0.3}), QUIET)
    averaging = ensemble.averaging_steps * calibration.dt
    assert averaging == pytest.approx(0.3, abs=calibration.dt)
    axes = [axis[::4] for axis in calibration.axes]
    steady = continuum.steady_wake(RANDOM.flock, RANDOM.obstacle, *axes).density_contrast.values

    def mismatch(box):
        wake = PeriodicWake(RANDOM.flock, RANDOM.obstacle, box)
        times = calibration.duration + np.linspace(0, averaging, 25)
        mean = np.mean([wake.density_contrast(axes, t, ramp=calibration.ramp) for t in times], 0)
        return np.linalg.norm(mean - steady) / np.linalg.norm(steady)

    assert mismatch(calibration.box) < 0.01  # the target
    assert mismatch(QUIET.box) > 0.1


def test_a_given_box_is_kept_and_its_mismatch_told():
    scenario = RANDOM.updated({"validation.averaging_time": 0.3, "agents.box": QUIET.box})
    calibration, _ = plan_ensemble(scenario, QUIET)
    assert calibration.box == QUIET.box
    assert calibration.box_mismatch > 0.1


def test_disorder_and_noise_shorten_the_step():
    cold, hot = (plan_ensemble(RANDOM.updated({"agents.noise": d}), QUIET)[0] for d in (0, 1000))
    assert hot.dt < cold.dt < QUIET.dt


def test_the_defaults_shrink_as_the_flock_grows():
    def planned(resolution):
        scenario = RANDOM.updated({"agents.resolution": resolution})
        return plan_ensemble(scenario, plan_wake(scenario))[1]

    coarse, fine = planned(4), planned(30)
    assert coarse.replicas > fine.replicas == 4
    assert coarse.readings > fine.readings == 1


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("validation.replicas", 3),
        ("validation.averaging_time", 1e300),
        ("validation.settling_time", 1e9),
        ("validation.twins", True),
        ("agents.jitter", 0.1),
    ],
)
def test_bad_settings_are_named(key, value):
    with pytest.raises(ValueError, match=key):
        predict(RANDOM.updated({key: value}))
