"""A flock's wake against the one that its own sound predicts."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import boids
import continuum
from boids.walls import TunnelInlet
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
    hill, well, none = (launch_tunnel(plan, (1, 2), sign) for sign in (1, -1, 0))
    assert hill.accelerations().any()
    assert not none.accelerations().any()
    assert np.array_equal(hill.accelerations(), -well.accelerations())
    way_to_obstacle = (hill.obstacle_positions[0, 0] - hill.walls[0].x) % plan.box[0]
    assert -plan.window[0][0] < way_to_obstacle < plan.box[0] - plan.window[0][1]


def test_twins_keep_their_places_through_the_inlet_and_not_through_a_plain_one():
    plan = plan_tunnel(VICSEK)

    def apart(*walls):
        twins = [launch_tunnel(plan, (1, 2), sign) for sign in (1, -1)]
        twins = [twin.updated(walls=walls or twin.walls) for twin in twins]
        for twin in twins:
            twin.run(600)  # eight laps
        across = (twins[0].positions - twins[1].positions)[:, 1] / plan.box[1]
        return 1 - np.cos(2 * np.pi * across).mean()  # 0 if they coincide, and 1 for strangers

    assert apart() < 0.02
    assert apart(boids.Inlet(x=0)) > 0.2


@pytest.mark.parametrize(("x", "planes"), [(2, [2, 5]), (9, [2, 9])])
def test_the_tunnels_inlet_turns_an_agent_downstream_at_both_its_planes(x, planes):
    def turned(start):
        inlet = TunnelInlet(x=x, gap=3, hold=4)
        agent = boids.Simulation([[start, 5]], [[1, 1]], box=(10, 10), dt=1, walls=[inlet])
        agent.run(1)
        return agent.velocities[0, 1] == 0

    assert [plane for plane in range(1, 11) if turned(plane - 0.5)] == planes


@pytest.mark.parametrize(
    ("heading_speed", "sound_speed"), [(0.47, 0.1), (0.34, 0.32), (0.13, 0.38)]
)
def test_the_tunnel_holds_the_measured_wedge_and_its_scenario_gives_the_same_plan(
    heading_speed, sound_speed
):
    medium = continuum.TonerTuFlock(
        density_speed=0.45,
        heading_speed=heading_speed,
        sound_speed=sound_speed,
        viscosity_along=0.1,
        viscosity_across=0.2,
    )
    plan = plan_tunnel(VICSEK, medium)
    (_, end), (_, side) = plan.window
    ridge = end * np.tan(continuum.wedge_angles(medium, VICSEK.obstacle)[0])
    assert 2.5 < (side - ridge) / VICSEK.obstacle.radius < 3.5
    assert repr(plan_tunnel(plan.scenario)) == repr(plan)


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
    changes = {"obstacle.radius": 3, "validation": {"averaging_time": 600, "tolerance": 0.25}}
    result = validate(scenario := VICSEK.updated(changes))
    assert result.passed
    assert result.standard_error < 0.1
    seen, predicted = result.wedge.agents.angles[0], result.waves.wedge_angle
    assert np.degrees(abs(seen - predicted)) < 1.5
    run = result.calibration
    for factor in (0.8, 1.2):
        wrong = replace(result.medium, sound_speed=factor * result.medium.sound_speed)
        wake = continuum.steady_wake(wrong, scenario.obstacle, *run.axes, smoothing=run.bandwidth)
        missed = estimate_uncertainty(result.runs.values, wake.density_contrast.values)
        assert missed.verdict(np.hypot(missed.gap, missed.noise), 0.25) == "failed"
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
