"""The sound of real agents, from their scenario and from their tracks."""

import json
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import bridge
from bridge import Scenario, measure_waves
from bridge.cli import app
from continuum import TonerTuFlock

VICSEK = Scenario().updated(
    {
        "flock": {"density": 4, "speed": 0.5},
        "rule": {"kind": "vicsek", "radius": 1, "noise": 0.08, "separation": 0.12},
        "agents": {"box": (24, 24), "duration": 1600},
    }
)
SHORT_WAVES = (0.2, 0.7)


def test_a_small_swarm_is_not_determined_in_every_output(tmp_path):
    np.save(tmp_path / "swarm.npy", np.random.default_rng(0).normal(size=(40, 50, 2)).cumsum(0))
    arguments = [
        "waves",
        str(tmp_path / "swarm.npy"),
        "--out",
        str(tmp_path),
        "--method",
        "spectrum",
    ]
    ran = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert ran.exit_code == 0
    for reason in ("Not determined", "disordered", "too small", "too briefly"):
        assert reason in ran.stdout
        assert reason in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "metrics.json").read_text())["medium"] is None
    assert xr.load_dataset(tmp_path / "spectrum.nc").attrs["tracks"] == "swarm.npy"


@pytest.mark.parametrize(
    ("tracks", "options", "message"),
    [
        (Scenario(), {}, "quiet lattice"),
        (VICSEK.updated({"agents.box": (9, 9, 9)}), {}, "2-D"),
        (VICSEK.updated({"agents.space": "open"}), {}, "periodic box"),
        (VICSEK, {"wavenumbers": (2, 1)}, "--wavenumbers"),
        (VICSEK, {"window": (0, 1, 0, 1)}, "for tracks"),
        (np.arange(60.0).reshape(4, 5, 3) ** 2, {}, "--dimensions 2"),
        (np.arange(40.0).reshape(4, 5, 2), {"window": (0, 1)}, "four numbers"),
    ],
)
def test_bad_input_is_refused(tracks, options, message):
    with pytest.raises(ValueError, match=message):
        measure_waves(tracks, **options)


def test_a_simulation_is_heard_without_its_obstacle_and_left_untouched():
    scenario = VICSEK.updated({"agents.box": (16, 16), "obstacle": {"strength": 0.3, "radius": 2}})
    simulation = bridge.launch(bridge.plan_simulation(scenario))
    positions = simulation.positions
    waves = measure_waves(simulation, wavenumbers=(0.35, 1.0))
    assert waves.medium.sound_speed == pytest.approx(0.27, rel=0.04)
    assert "compliance" not in waves.undetermined
    assert simulation.steps == 0
    assert np.array_equal(simulation.positions, positions)


def test_a_scenario_s_obstacle_sets_the_wavenumbers():
    waves = measure_waves(
        VICSEK.updated({"obstacle": {"strength": 0.01, "radius": 2}, "agents.duration": 20})
    )
    assert waves.wavenumbers == pytest.approx((0.6 / 2, 2.1 / 2), rel=0.25)


@pytest.mark.slow
def test_agents_in_a_corridor_are_heard_by_pairs():
    wall = {"kind": "plane", "point": (0, -8), "normal": (0, 1)}
    scenario = VICSEK.updated({"agents.box": (30, 16), "walls": [wall]})
    assert measure_waves(scenario, method="pairs").medium.sound_speed == pytest.approx(
        0.265, rel=0.1
    )


@pytest.mark.slow
def test_tracks_at_any_heading_and_in_a_window_give_the_same_medium():
    scenario = VICSEK.updated({"agents.box": (36, 36)})
    flock = bridge.launch(bridge.plan_simulation(scenario))
    flock = flock.updated(velocities=flock.velocities @ [[0.6, 0.8], [-0.8, 0.6]])
    flock.run(200)
    frames = []
    for _ in range(600):
        flock.run(3)
        frames.append(flock.positions)
    reading = {"box": (36, 36), "frame_rate": 1 / 3}
    whole, seen = (
        measure_waves(np.array(frames), reading=reading, wavenumbers=(0.35, 0.8), window=window)
        for window in (None, (2, 34, 2, 34))
    )
    for name in ("sound_speed", "density_speed", "heading_speed"):
        error = np.hypot(whole.standard_errors[name], seen.standard_errors[name])
        assert getattr(seen.medium, name) == pytest.approx(
            getattr(whole.medium, name), abs=3 * error
        )
    assert whole.medium.density_speed == pytest.approx(whole.flock["speed"], rel=0.03)
    shuffled = np.random.default_rng(0).permutation(np.array(frames[:200]))
    assert measure_waves(shuffled, reading=reading).medium is None


@pytest.fixture(scope="module")
def stated_over_scatter():
    seeded = (VICSEK.updated({"agents.seed": seed}) for seed in range(20))
    found = [measure_waves(scenario, wavenumbers=SHORT_WAVES) for scenario in seeded]
    values = pd.DataFrame([vars(waves.medium) for waves in found])
    stated = np.sqrt((pd.DataFrame([waves.standard_errors for waves in found]) ** 2).mean())
    return stated / values.std()


@pytest.mark.slow
@pytest.mark.parametrize("name", [field.name for field in fields(TonerTuFlock)])
def test_a_standard_error_is_the_scatter_over_twenty_seeds(stated_over_scatter, name):
    assert 1 / 1.5 < stated_over_scatter[name] < 1.5


@pytest.mark.slow
def test_noisy_agents_under_pressure_have_the_sound_speed_that_they_were_given():
    flock = {"density": 1, "speed": 10, "sound_speed": 5, "attraction": 0}
    scenario = Scenario().updated(
        {
            "flock": flock | {"alignment": 0.02, "alignment_screening": 0.3},
            "obstacle.radius": 4,
            "agents": {"resolution": 4, "start": "random", "noise": 5, "box": (80, 80)},
        }
    )
    assert measure_waves(scenario).medium.sound_speed == pytest.approx(5, rel=0.03)
