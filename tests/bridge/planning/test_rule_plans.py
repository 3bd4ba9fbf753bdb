import math
import re
from pathlib import Path

import numpy as np
import pytest

import boids
from bridge import Scenario, launch, plan_simulation

TUNNEL = Scenario.load(Path(__file__).parents[1] / "samples" / "scenario-1-rule.toml")
OPEN = TUNNEL.updated({"walls": [], "agents.box": None})
FORCES = {"rule": None, "flock.attraction": 0, "flock.alignment": 0, "agents.count": 300}
ARENA = {"kind": "arena", "centre": (3, -2), "radius": 5}


def started(scenario, changes=()):
    """The simulation, and its agents in the scenario's frame."""
    plan = plan_simulation(scenario.updated(dict(changes)))
    simulation = launch(plan)
    return simulation, simulation.positions - plan.origin


def test_the_scenarios_frame_is_moved_to_the_box():
    hills = {"obstacle": {"strength": 1, "position": (2, 3)}, "predators": [{"position": (-9, 0)}]}
    simulation, _ = started(TUNNEL, hills)
    assert simulation.rule == boids.Vicsek(speed=0.5, noise=0.1, neighbours=7)
    assert simulation.walls == (
        boids.Ball(centre=(6, 7), radius=2),
        boids.Plane(point=(10, 2), normal=(0, 1)),
        boids.Inlet(x=0),
    )
    assert simulation.obstacle_positions.tolist() == [[1, 6], [12, 9]]
    assert (len(simulation.forces), simulation.cruise, simulation.dt) == (2, None, 1)
    assert started(TUNNEL, {"walls.3.x": -3})[0].walls[2].x == 7


@pytest.mark.parametrize("start", ["random", "lattice", "jittered"])
@pytest.mark.parametrize("changes", [{}, FORCES], ids=["rule", "forces"])
@pytest.mark.usefixtures("either_driver")
def test_the_start_fills_the_free_space_at_the_density(start, changes):
    simulation, positions = started(TUNNEL, {"agents.start": start, **changes})
    assert np.hypot(*(positions - (-4, 1)).T).min() >= 2
    assert -4 <= positions[:, 1].min() < -3
    # A lattice gains or loses whole rows, of which there are about twenty.
    mass = simulation.mass * len(positions)
    assert mass == pytest.approx(2 * (200 - 4 * math.pi), rel=0.01 if start == "random" else 0.06)


@pytest.mark.parametrize("changes", [{}, FORCES], ids=["rule", "forces"])
@pytest.mark.usefixtures("either_driver")
def test_an_arena_is_filled_with_the_count(changes):
    walls = [ARENA, {"kind": "ball", "centre": (3, -2), "radius": 1}]
    settings = {"walls": walls, "flock.density": 0.8, "agents.count": 300, **changes}
    simulation, positions = started(OPEN, settings)
    radii = np.hypot(*(positions - (3, -2)).T)
    assert (simulation.box, len(radii)) == (None, 300)
    assert 1 <= radii.min() < 1.3
    assert 4.8 < radii.max() <= 5


def test_a_count_alone_makes_a_box_of_the_density():
    simulation, positions = started(OPEN, {"agents.count": 200})
    assert (simulation.box, len(positions)) == (pytest.approx((10, 10)), 200)
    assert (simulation.velocities == (0.5, 0)).all()


def test_a_blob_with_random_headings_is_even_and_follows_the_seed():
    blob = {"count": 4000, "dimensions": 3, "space": "open", "headings": "random"}
    simulation, positions = started(OPEN, {"agents": blob})
    filled = 2 * 4 * math.pi / 3 * np.sort(np.linalg.norm(positions, axis=1)) ** 3 / 4000
    assert np.abs(filled - np.linspace(0, 1, 4000)).max() < 0.03  # Kolmogorov's 0.1% level
    assert np.linalg.norm(simulation.velocities.mean(axis=0)) / 0.5 < 3 / 4000**0.5
    other, _ = started(OPEN, {"agents": blob | {"seed": 1}})
    assert (other.positions != simulation.positions).all()
    assert (other.velocities != simulation.velocities).all()


@pytest.mark.parametrize(
    ("kind", "given", "dt", "steps"),
    [("vicsek", None, 1, 3), ("couzin", None, 0.1, 23), ("reynolds", 0.7, 0.7, 4)],
)
def test_the_step_is_never_bent_to_fit_the_duration(kind, given, dt, steps):
    settings = {"rule": {"kind": kind}, "agents.dt": given, "agents.duration": 2.3}
    plan = plan_simulation(TUNNEL.updated(settings))
    assert (plan.dt, plan.steps) == (dt, steps)


def test_a_start_file_is_in_the_scenarios_frame(tmp_path):
    np.save(tmp_path / "free.npy", [[1.0, 2.0], [-9.0, -3.0]])
    _, positions = started(TUNNEL, {"agents.start": str(tmp_path / "free.npy")})
    assert positions.tolist() == [[1, 2], [-9, -3]]
    np.save(tmp_path / "inside.npy", [[1.0, 2.0], [-4.0, 1.0]])
    with pytest.raises(ValueError, match="inside the walls, the first in row 1"):
        started(TUNNEL, {"agents.start": str(tmp_path / "inside.npy")})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"agents.duration": None}, "needs agents.duration"),
        ({"agents.duration": 1e9}, "lower agents.duration"),
        ({"agents.box": None}, "needs agents.box or agents.count"),
        ({"flock.density": 1e15}, "of memory"),
        ({"walls.1.radius": 50}, "the walls leave 0.0%"),
        ({"walls.1.centre": (0, 0, 1)}, "walls.1.centre has a z component"),
        ({"walls.2.point": (0, -7)}, "walls.2 lies outside the box, which is (20.0, 12.0) about"),
        ({"walls.2.normal": (1, 0)}, "which walls.2 bars"),
        ({"agents.space": "open", "agents.start": "random"}, "Inlet needs a periodic box"),
        (FORCES | {"flock.alignment": 0.1}, "images beyond walls.2"),
    ],
)
def test_what_cannot_run_is_refused_in_the_scenarios_words(changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        started(TUNNEL, changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"flock.speed": 30}, "the default"), ({"agents.count": 9}, "flock.density = 2 is not used")],
)
def test_a_likely_oversight_is_announced(changes, message):
    with pytest.warns(UserWarning, match=message):
        plan_simulation(TUNNEL.updated(changes))
