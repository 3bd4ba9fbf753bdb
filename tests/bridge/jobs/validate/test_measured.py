"""A flock's wake against the one that its own sound predicts."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import continuum
from bridge import Scenario, run_sweep, validate, write_report
from bridge.agreement.measured_theory import in_tunnel, with_one_speed
from bridge.agreement.uncertainty import estimate_uncertainty, relative_error
from bridge.jobs.validate.replicas import gather
from bridge.planning.tunnel import plan_tunnel
from bridge.workers.batch import Batch, unpack
from tests.bridge.sound.made_modes import TRUE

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
        "validation": {"averaging_time": 10, "settling_time": 20, "replicas": 4},
    }
)


def replicas(scenario, **where):
    steps, plan = [], plan_tunnel(scenario)
    runs = gather(plan, range(plan.ensemble.replicas), True, Batch(**where), steps.append)
    assert sum(steps) == plan.total_steps
    return np.array([run["contrast"] for run in runs])


@pytest.mark.usefixtures("either_driver")
def test_the_opposite_obstacle_makes_the_opposite_wake_and_the_free_flock_feels_neither():
    hill, well, free = replicas(BRIEF, workers=1).swapaxes(0, 1)
    assert np.corrcoef((hill - free).ravel(), (well - free).ravel())[0, 1] < -0.5
    assert np.array_equal(
        replicas(BRIEF.updated({"obstacle.strength": 0.03}), workers=1)[:, 2], free
    )


@pytest.mark.parametrize("velocity", [(0, 0), (-0.2, 0.2), (1.2, -0.1)])
def test_the_strip_lies_upstream_of_the_window_and_the_wake_within_it(velocity):
    plan = plan_tunnel(scenario := VICSEK.updated({"obstacle.velocity": velocity}), TRUE)
    (start, end), (left, right) = plan.strip, plan.window[0]
    assert end < left if velocity[0] < 0.5 else right < start
    assert max(end, right) - min(start, left) < plan.box[0]
    for angle in continuum.wedge_angles(TRUE, scenario.obstacle):
        ridge = max(left, right, key=abs) * np.tan(angle)
        assert plan.window[1][0] + 5 < ridge < plan.window[1][1] - 5  # that is 2.5 radii
    assert plan.scenario.obstacle == scenario.obstacle


@pytest.mark.slow
def test_the_papers_alignment_gets_the_range_that_suits_the_medium():
    plan, nearest = plan_tunnel(VICSEK, TRUE), with_one_speed(VICSEK, TRUE).flock
    target = in_tunnel(TRUE, plan)["density_contrast"]

    def gap(flock):
        return relative_error(in_tunnel(flock, plan)["density_contrast"], target)

    assert 1 / nearest.alignment_screening <= VICSEK.obstacle.radius
    for alignment in np.geomspace(1e-6, 1e-4, 8):
        assert gap(nearest) < gap(replace(nearest, alignment_screening=0.02, alignment=alignment))


@pytest.mark.parametrize(
    ("heading_speed", "sound_speed"), [(0.47, 0.1), (0.34, 0.32), (0.13, 0.38), (0.07, 0.38)]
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
        ({"obstacle.velocity": (0.5, 0.1)}, "does not pass this obstacle along x"),
        ({"obstacle.velocity": (0, 3)}, "does not pass this obstacle along x"),
        ({"obstacle.radius": 0.1}, "under the agents' spacing of 0.5.*obstacle.radius to about 3"),
        (
            {"rule": None, "validation": {"theory": "linear", "method": "kicks"}},
            "validation.method",
        ),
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
    assert result.paper.error < 0.25  # with its best speed and alignment, it passes too
    write_report(result, tmp_path)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert continuum.TonerTuFlock(**metrics["medium"]) == result.medium


@pytest.mark.slow
@pytest.mark.parametrize("velocity", [(-0.2, 0.2), (1.2, 0)], ids=["crossing", "overtaking"])
def test_kicks_predict_the_wake_of_a_predator(velocity, tmp_path):
    changes = {"obstacle": {"radius": 3, "velocity": velocity}}
    changes["validation"] = {"method": "kicks", "averaging_time": 600, "tolerance": 0.12}
    result = validate(VICSEK.updated(changes))
    assert result.passed
    assert all(0 < error < 0.01 for error in result.wedge.predicted_errors)
    write_report(result, tmp_path)
    assert "does not show that listening" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_failure_by_the_spectrum_advises_kicks():
    result = validate(BRIEF.updated({"validation.tolerance": 0.001}), workers=1)
    assert 'validation.method = "kicks"' in repr(result).replace("\n", " ")


@pytest.mark.slow
def test_a_sweep_validates_a_rule_and_says_where_it_has_no_medium(tmp_path):
    noises = BRIEF.updated({"sweep": {"rule.noise": [0.08, 0.9]}})
    ordered, disordered = run_sweep(noises, tmp_path, job="validate").itertuples()
    assert ordered.error == pytest.approx(validate(BRIEF, workers=1).error, rel=1e-12)
    assert "disordered" in disordered.reason
