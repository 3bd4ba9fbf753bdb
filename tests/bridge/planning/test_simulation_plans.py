import re

import numpy as np
import pytest
from scipy.special import j0

import boids
from bridge import Scenario
from bridge.cli.agent_commands import FOLDER
from bridge.jobs.simulate.schedule import schedule_outputs
from bridge.planning.droplet import settled_droplet
from bridge.planning.launch import launch
from bridge.planning.planner import plan_simulation, plan_wake
from continuum import Flock
from tests.bridge.jobs.simulate.runs import HUNT, simulate

EXAMPLES = [FOLDER / f"{name}.toml" for name in ("dive_3d", "noisy_box", "pursuit")]
PLAIN = Scenario().updated({"agents.resolution": 2, "window.x": (-0.3, 0.8), "window.y": (-1, 1)})
# P = rho^2 and u0 = kappa = 1.
BOUND = {"density": 1, "sound_speed": 2**0.5, "attraction": 1, "attraction_screening": 1}


def assemble(scenario):
    plan = plan_simulation(scenario)
    return launch(plan), plan


def test_a_plain_scenario_is_the_run_that_validation_makes():
    (simulation, plan), calibration = assemble(PLAIN), plan_wake(PLAIN)
    validation = launch(calibration)
    simulation.run(plan.steps)
    validation.run(calibration.steps)
    assert np.array_equal(simulation.positions, validation.positions)

    noisy, noisy_plan = assemble(PLAIN.updated({"agents.noise": 1, "agents.jitter": 0.1}))
    assert (noisy.box, noisy_plan.agents) == (simulation.box, plan.agents)
    assert noisy_plan.pressure_strength == pytest.approx(plan.pressure_strength)
    assert noisy_plan.dt < plan.dt


@pytest.mark.parametrize(("dimensions", "radius"), [(2, 1.1727081), (3, 1.4694544)])
def test_the_droplet_has_the_exact_radius(dimensions, radius):
    assert settled_droplet(Flock(**BOUND), dimensions).radius == pytest.approx(radius, abs=1e-7)
    assert settled_droplet(Flock(), dimensions) is None


def test_a_collapsing_flock_settles_on_derived_settings():
    flock = {**BOUND, "relaxation_time": np.inf, "alignment": 0.5, "alignment_screening": 1}
    agents = {"blob_radius": 2.5, "count": 1500, "duration": 5}
    simulation, plan = assemble(
        Scenario().updated({"flock": flock, "agents": agents, "obstacle.strength": 0})
    )
    simulation.run(plan.steps)
    r = np.linspace(0, 1.1727081, 2001)
    profile = j0(np.sqrt(2 * np.pi - 1) * r) - j0(np.sqrt(2 * np.pi - 1) * r[-1])
    exact = np.sqrt((profile * r**3).sum() / (profile * r).sum())
    assert boids.observe(simulation)["size"][0] == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("start", ["lattice", "jittered", "random", "relaxed", "blob"])
def test_each_start_has_its_agents_and_frames_on_time(start):
    changes = {"agents.start": start, "agents.dt": None, "obstacle.radius": 3}
    simulation, plan = assemble(HUNT.updated(changes))
    assert len(simulation.positions) == pytest.approx(48, rel=0.15)  # a lattice has whole cells
    assert plan.dt * schedule_outputs(plan).steps_per_frame == pytest.approx(0.2)


@pytest.mark.usefixtures("either_driver")
def test_predators_move_as_they_are_told():
    predators = [
        {"position": (1, 1), "velocity": (1, 0)},
        {"motion": "path", "times": (0, 2), "points": ((0, 0), (4, 2))},
        {"motion": "pursuit", "position": (0, 50), "speed": 3},
    ]
    changes = {"predators": predators, "agents.space": "open", "flock.alignment": 0}
    with pytest.warns(UserWarning, match="spread for ever"):
        simulation, _ = assemble(HUNT.updated(changes))
    simulation.run(20)
    expected = np.array([(2, 1), (2, 1), (0, 47), (1, -2)])
    assert simulation.obstacle_positions == pytest.approx(expected, abs=0.1)  # the flock drifts


@pytest.mark.usefixtures("either_driver")
def test_the_users_arrays_are_the_start(tmp_path):
    positions, velocities = np.random.default_rng(0).normal(size=(2, 30, 3))
    np.savez(tmp_path / "mine.npz", positions=positions, velocities=velocities)
    (tmp_path / "case.toml").write_text(
        "[agents]\nstart = 'mine.npz'\n[flock]\nattraction = 0\nalignment = 0\nrelaxation_time = 1"
    )
    with pytest.warns(UserWarning, match="spread for ever"):
        simulation, _ = assemble(Scenario.load(tmp_path / "case.toml"))
    assert np.array_equal(simulation.positions, positions)
    assert np.array_equal(simulation.velocities, velocities)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"agents.dimensions": 3}, "agents.dimensions is 3-D, but agents.box is 2-D"),
        ({"predators.1.position": (0, 0, 1)}, "predators.1.position has a z component"),
        ({"agents.jitter": 0.2}, "agents.jitter has no use"),
        ({"agents.start": "blob", "agents.blob_radius": 4}, "does not fit"),
        ({"agents.count": 2e9}, "GB of memory"),
        ({"agents.dt": 10}, "agents.dt must be under"),
        ({"agents.dt": None, "predators.1.radius": 1e-9}, "following the predators"),
        ({"agents.start": "absent.npy"}, "absent.npy: No such file"),
        ({"agents.start": "text.npy"}, "text.npy is damaged"),
        ({"agents.start": "unnamed.npz"}, "it holds arr_0"),
        ({"agents.start": "nan.npy"}, "the positions in .*nan.npy"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(tmp_path, changes, message):
    (tmp_path / "text.npy").write_text("1, 2")
    np.savez(tmp_path / "unnamed.npz", np.ones((4, 2)))
    np.save(tmp_path / "nan.npy", np.full((4, 2), np.nan))
    result = simulate(HUNT.updated(changes), tmp_path / "run")
    assert result.exit_code == 2
    assert re.fullmatch(f"Error: .*{message}.*\n", result.stderr)
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_stays_a_flock(path):
    simulation, plan = assemble(Scenario.load(path).updated({"agents.count": 300}))
    table = boids.observe(simulation, plan.steps, every=10)
    assert table["polarisation"].iloc[-1] > 0.8
    assert table["size"].iloc[-1] < 2 * table["size"].iloc[0]
    assert table["predator_1"].min() < (*plan.scenario.predators, plan.scenario.obstacle)[0].radius
