"""A flock's wake against the one that its own sound predicts."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import continuum
from bridge import Scenario, run_sweep, validate, write_report
from bridge.agreement.uncertainty import estimate_uncertainty
from bridge.jobs.validate.replicas import gather
from bridge.planning.tunnel import launch_tunnel, plan_tunnel
from bridge.workers.batch import Batch, unpack

SAMPLE = Path(__file__).parents[2] / "samples" / "replica-1.npz"
VICSEK = Scenario().updated(
    {
        "flock": {"density": 4, "speed": 0.5},
        "rule": {"kind": "vicsek", "radius": 1, "noise": 0.08, "separation": 0.12},
        "obstacle": {"strength": 0.012, "radius": 2},
    }
)
BRIEF = VICSEK.updated(
    {
        "window": {"x": (-2, 6), "y": (-5, 5)},
        "agents.duration": 5,
        "validation": {"averaging_time": 10, "replicas": 4},
    }
)


def replicas(scenario, **where):
    steps, plan = [], plan_tunnel(scenario)
    runs = gather(plan, range(plan.ensemble.replicas), True, Batch(**where), steps.append)
    assert sum(steps) == plan.total_steps
    return np.array([run["contrast"] for run in runs])


def test_the_two_signs_push_opposite_ways_in_one_tunnel():
    plan = plan_tunnel(BRIEF)
    hill, well = (launch_tunnel(plan, (1, 2), sign) for sign in (1, -1))
    assert hill.accelerations().any()
    assert np.array_equal(hill.accelerations(), -well.accelerations())
    way_to_obstacle = (hill.obstacle_positions[0, 0] - hill.walls[0].x) % plan.box[0]
    assert -plan.window[0][0] < way_to_obstacle < plan.box[0] - plan.window[0][1]


@pytest.mark.slow
def test_kept_replicas_are_reused_and_extended_but_not_if_damaged_or_stale(tmp_path):
    def stamps():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.npz")}

    first = replicas(BRIEF, workers=1, keep=tmp_path)
    damaged, *_ = before = stamps()
    damaged.write_bytes(damaged.read_bytes()[:99])
    more = BRIEF.updated({"validation": {"replicas": 5, "tolerance": 0.3}})
    assert np.array_equal(replicas(more, workers=1, keep=tmp_path)[:4], first)
    assert (len(stamps()), len(stamps().items() & before.items())) == (5, 3)
    replicas(BRIEF.updated({"rule.noise": 0.09}), workers=1, keep=tmp_path)
    assert len(stamps()) == 9


def test_the_stored_replica_opens():
    assert unpack(SAMPLE.read_bytes())["contrast"].shape[0] == 2


@pytest.mark.slow
def test_workers_and_a_cluster_give_the_same_bits():
    from tests.bridge.jobs.sweep.test_processes import dask_cluster

    here = replicas(BRIEF, workers=1)
    assert np.array_equal(replicas(BRIEF, workers=2), here)
    with dask_cluster(1) as cluster:
        assert np.array_equal(replicas(BRIEF, scheduler=cluster.scheduler_address), here)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"obstacle.strength": 0}, "no wake"),
        ({"obstacle.velocity": (0, 0.1)}, "obstacle.velocity"),
        ({"window.z": (-1, 1)}, "window.z"),
        ({"agents.box": (10, 10)}, "agents.box is too small"),
        ({"validation.theory": "linear"}, 'needs validation.theory = "measured"'),
        ({"validation.averaging_time": 1e12}, "validation.averaging_time"),
        ({"walls": [{"kind": "inlet"}]}, "walls"),
    ],
)
def test_what_cannot_be_measured_is_refused_at_once(changes, message):
    with pytest.raises(ValueError, match=message):
        validate(VICSEK.updated(changes))


@pytest.mark.slow
def test_a_vicsek_flocks_sound_predicts_its_wake_and_a_wrong_medium_does_not(tmp_path):
    result = validate(VICSEK.updated({"validation": {"replicas": 6, "averaging_time": 3000}}))
    wrong = replace(result.medium, sound_speed=1.2 * result.medium.sound_speed)
    run = result.calibration
    wake = continuum.steady_wake(wrong, VICSEK.obstacle, *run.axes, smoothing=run.bandwidth)
    missed = estimate_uncertainty(result.runs.values, wake.density_contrast.values)
    assert result.uncertainty.gap < 0.25 < missed.gap_interval[0]
    assert result.paper.error > result.error
    write_report(result, tmp_path)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert continuum.TonerTuFlock(**metrics["medium"]) == result.medium


@pytest.mark.slow
def test_a_sweep_validates_a_rule_and_says_where_it_has_no_medium(tmp_path):
    noises = BRIEF.updated({"sweep": {"rule.noise": [0.08, 0.9]}})
    ordered, disordered = run_sweep(noises, tmp_path, job="validate").itertuples()
    assert ordered.error == pytest.approx(validate(BRIEF, workers=1).error, rel=1e-12)
    assert "disordered" in disordered.reason
