"""One step of each rule against its all-pairs twin, and the corners of the definitions."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import boids
from boids.rules.stepper import MOST_FUSED
from boids.verlet import MOST_FUSED as MOST_WITHOUT_MESH
from tests.boids import direct, direct_rules

slow = pytest.mark.slow
views = st.none() | st.floats(0.3, 6.2)
weights = st.just(0.0) | st.floats(0.01, 0.9)
speeds, radii = st.floats(0.01, 3), st.floats(0.3, 3)


def vicseks(neighbours):
    return st.builds(
        boids.Vicsek,
        speed=speeds,
        radius=radii,
        separation=weights,
        view=views,
        neighbours=neighbours,
        noise_kind=st.sampled_from(["angular", "vectorial"]),
    )


def reynoldses(neighbours):
    return st.builds(
        boids.Reynolds,
        speed=speeds,
        radius=radii,
        personal_space=st.just(0.0) | radii,
        cohesion=weights,
        separation=weights,
        alignment=weights,
        view=views,
        neighbours=neighbours,
    )


@st.composite
def couzins(draw):
    inner, middle, outer = sorted([draw(weights), draw(radii), draw(radii)])
    return boids.Couzin(
        speed=draw(speeds),
        repulsion_radius=inner,
        orientation_radius=middle,
        attraction_radius=outer,
        turning_rate=draw(st.floats(0, 8)),
        view=draw(views),
        shared_zone=draw(st.booleans()),
    )


RULES = {
    "vicsek": vicseks(st.none()),
    "nearest vicsek": vicseks(st.integers(1, 12)),
    "reynolds": reynoldses(st.none()),
    "nearest reynolds": reynoldses(st.integers(1, 12)),
    "couzin": couzins(),
}
QUICK = [("vicsek", 2), ("nearest reynolds", 2), ("couzin", 3)]
CASES = [
    pytest.param(name, dimensions, marks=() if (name, dimensions) in QUICK else slow)
    for name in RULES
    for dimensions in (2, 3)
]


@st.composite
def flocks(draw, dimensions, least=1, most=70):
    """Boxes from far below the radius up, with clumps, twins, exact ties and stragglers."""
    rng, count = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(least, most))
    sides = np.array(
        [draw(st.sampled_from([0.3, 1, 2.5, 4, 7, 13, 40, 300])) for _ in range(dimensions)]
    )
    positions = rng.random((count, dimensions)) ** draw(st.sampled_from([1, 1, 8])) * sides
    box = tuple(sides) if draw(st.booleans()) else None
    layout = draw(st.sampled_from(["scattered", "twins", "lattice", "stragglers"]))
    if layout == "twins":
        positions = positions[rng.integers(count, size=count)]
    elif layout == "lattice":  # in an odd box, so that no two images are equally near
        positions, box = np.floor(4 * positions) / 4, box and tuple(np.ceil(sides) + 0.25)
    elif layout == "stragglers":
        positions[:3] += rng.normal(size=positions[:3].shape) * 300
    return positions, rng.normal(size=positions.shape) * 10.0 ** rng.integers(-3, 4), box


def error_of_a_step(simulation, rule=None, accelerations=0.0, agents=None):
    before = simulation.positions, simulation.velocities, simulation.box, simulation.dt
    places, velocities = direct_rules.step(
        rule or simulation.rule, *before, accelerations, agents, simulation.traits
    )
    simulation.run(1)
    rows = slice(None) if agents is None else agents
    misses = direct_rules.shortest(simulation.positions[rows] - places, simulation.box)
    return max(np.abs(misses).max(), np.abs(simulation.velocities[rows] - velocities).max())


def headings_after_a_step(rule, positions, headings, **options):
    simulation = boids.Simulation(positions, headings, rule=rule, dt=1, **options)
    simulation.run(1)
    return simulation.velocities / rule.speed


@pytest.mark.parametrize(("name", "dimensions"), CASES)
@settings(max_examples=60)
@given(data=st.data())
@pytest.mark.usefixtures("either_driver")
def test_a_step_equals_the_sum_over_all_pairs(name, dimensions, data):
    rule, (positions, velocities, box) = data.draw(RULES[name]), data.draw(flocks(dimensions))
    if name == "couzin":  # The direction of pushes that nearly cancel magnifies their rounding.
        offsets = direct_rules.shortest(positions - positions[:, None], box)
        near = np.linalg.norm(offsets, axis=-1, keepdims=True) < rule.repulsion_radius
        pushes = np.linalg.norm((near * direct_rules.unit(offsets)).sum(axis=1), axis=1)
        assume(not ((pushes > 0) & (pushes < 0.01)).any())
    simulation = boids.Simulation(positions, velocities, rule=rule, box=box, dt=0.5)
    assert error_of_a_step(simulation) < 1e-12


@pytest.mark.usefixtures("either_driver")
def test_a_lone_agent_that_can_hardly_turn_keeps_its_heading():
    headings = direct_rules.unit(np.random.default_rng(0).normal(size=(40, 3)))
    rule, apart = boids.Couzin(speed=1, turning_rate=1e-10), 100 * np.arange(120).reshape(40, 3)
    assert headings_after_a_step(rule, apart, headings) == pytest.approx(headings, abs=1e-15)


@pytest.mark.parametrize(
    ("name", "dimensions"), [CASES[0], *(pytest.param(*c.values, marks=slow) for c in CASES[1:])]
)
@settings(max_examples=10)
@given(data=st.data())
def test_so_does_a_step_of_a_flock_that_threads_share(name, dimensions, data):
    counts = MOST_FUSED + 1, MOST_FUSED + 600
    rule, (positions, velocities, box) = (
        data.draw(RULES[name]),
        data.draw(flocks(dimensions, *counts)),
    )
    simulation = boids.Simulation(positions, velocities, rule=rule, box=box, dt=0.5)
    assert error_of_a_step(simulation, agents=np.r_[0:3, 3 : len(positions) : 40]) < 1e-12


@pytest.mark.parametrize("wrong", [{"radius": 1.01}, {"view": 4.9}, {"separation": 0.101}])
def test_the_twin_of_a_slightly_different_rule_is_rejected(wrong):
    rng, rule = np.random.default_rng(0), boids.Vicsek(speed=1, separation=0.1, view=5)
    positions, velocities = 6 * rng.random((2, 100, 2))
    simulation = boids.Simulation(positions, velocities - 3, rule=rule, dt=1)
    assert error_of_a_step(simulation, replace(rule, **wrong)) > 1e-4


@dataclass(frozen=True)
class Wind(boids.CustomForce):
    def accelerations(self, positions, velocities, time):
        return (1 + time) * np.sin(positions) - 0.3 * velocities[:, ::-1]


@pytest.mark.parametrize("support", [0.6, 2.5])
def test_forces_act_from_the_old_state_and_only_turn(support):
    rng, box = np.random.default_rng(1), (9.0, 7.0)
    hill = boids.Obstacle(strength=2, radius=1, position=(4, 3), velocity=(1, 0))
    pressure = boids.Pressure(strength=0.05, support=support)
    simulation = boids.Simulation(
        rng.random((150, 2)) * box,
        rng.normal(size=(150, 2)),
        rule=boids.Vicsek(speed=0.7, separation=0.2),
        forces=[hill, pressure, Wind()],
        box=box,
        dt=0.5,
    )
    for _ in range(3):
        x, time = simulation.positions, simulation.time
        total = direct.pressure(pressure, x, box, 1) + direct.obstacle(hill, x, box, (4 + time, 3))
        total += Wind().accelerations(x, simulation.velocities, time)
        np.testing.assert_allclose(simulation.accelerations(), total, atol=1e-12)
        assert error_of_a_step(simulation, accelerations=total) < 1e-12


@slow
@pytest.mark.parametrize("box", [None, (9.0, 7.0)])
def test_mesh_forces_and_pursuers_act_too(box):
    rng = np.random.default_rng(2)
    forces = [
        boids.Attraction(strength=0.05, screening=1, softening=0.5),
        boids.Alignment(strength=0.05, screening=1, softening=0.5),
        boids.Pursuer(strength=1, radius=1, position=(1, 1), speed=1),
    ]
    shape = MOST_WITHOUT_MESH + 1, 2  # so that the flock without a rule uses the mesh too
    start = 7 * rng.random(shape), rng.normal(size=shape)
    simulation = boids.Simulation(
        *start, rule=boids.Vicsek(speed=1), forces=forces, box=box, dt=0.1
    )
    total = boids.Simulation(start[0], simulation.velocities, forces=forces, box=box, dt=0.1)
    assert error_of_a_step(simulation, accelerations=total.accelerations()) < 1e-12
    assert np.linalg.norm(simulation.obstacle_positions - 1) == pytest.approx(0.1)


def test_within_a_radius_means_strictly_less():
    rule, headings = boids.Vicsek(speed=1, radius=1), np.eye(2)
    assert (headings_after_a_step(rule, [[0, 0], [1, 0]], headings) == headings).all()
    closer = headings_after_a_step(rule, [[0, 0], [1 - 1e-15, 0]], headings)
    np.testing.assert_allclose(closer, math.sqrt(0.5))


def test_the_edge_of_the_view_is_seen_and_so_is_ones_own_place():
    def turns(place):
        rule = boids.Vicsek(speed=1, view=math.pi)
        return headings_after_a_step(rule, [[0, 0], place], np.eye(2))[0, 1] > 0

    assert turns([0, 0.5])
    assert turns([0, 0])
    assert not turns([-1e-12, 0.5])


@given(angle=st.floats(0, 6), speed=speeds)
@example(angle=0, speed=1)
def test_headings_that_cancel_leave_the_old_ones(angle, speed):
    headings = np.outer([1, -1], [math.cos(angle), math.sin(angle)])
    after = headings_after_a_step(boids.Vicsek(speed=speed), [[0, 0], [0.5, 0]], headings)
    np.testing.assert_allclose(after, headings, atol=1e-15)


@pytest.mark.usefixtures("either_driver")
def test_of_equally_near_agents_the_lower_index_is_the_neighbour():
    rule = boids.Reynolds(speed=1, neighbours=1, cohesion=1, separation=0, alignment=0)
    for side in (1, -1):
        after = headings_after_a_step(rule, [[0, 9 * side], [0, -9 * side], [0, 0]], [[1, 0]] * 3)
        assert np.sign(after[2, 1]) == side


@pytest.mark.parametrize("dimensions", [pytest.param(2, marks=slow), 3])
@pytest.mark.usefixtures("either_driver")
def test_a_wish_to_turn_right_round_turns_at_the_full_rate(dimensions):
    rule = boids.Couzin(speed=1, turning_rate=0.3)
    for heading in [*np.eye(dimensions), -np.eye(dimensions)[-1], np.ones(dimensions)]:
        e = direct_rules.unit(heading)
        after = headings_after_a_step(rule, [0 * e, 0.5 * e], [e, e])[0]
        assert (after @ e, after @ after) == pytest.approx((math.cos(0.3), 1), abs=1e-14)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (boids.Vicsek, {"speed": 0}, "Vicsek speed must be positive"),
        (boids.Vicsek, {"radius": math.inf}, "radius must be a finite"),
        (boids.Vicsek, {"noise": 1.5}, "fraction of all directions"),
        (boids.Vicsek, {"noise_kind": "scalar"}, "noise_kind"),
        (boids.Vicsek, {"neighbours": 0}, "neighbours must be 1 or more"),
        (boids.Vicsek, {"neighbours": 2.5}, "neighbours must be a whole"),
        (boids.Vicsek, {"view": 270}, "radians"),
        (boids.Reynolds, {"noise": 2}, "Reynolds noise"),
        (boids.Reynolds, {"cohesion": math.nan}, "cohesion"),
        (boids.Couzin, {"orientation_radius": 20}, "must not decrease"),
        (boids.Couzin, {"turning_rate": -1}, "turning_rate"),
    ],
)
def test_a_bad_parameter_is_named(kind, options, message):
    with pytest.raises(ValueError, match=message):
        kind(**{"speed": 1} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": 0.1}, "rule excludes noise"),
        ({"cruise": boids.Cruise(speed=1, relaxation_time=0)}, "rule excludes cruise"),
        ({"rule": boids.Vicsek}, "rule must be"),
        ({"velocities": [[1, 0], [0, 0]]}, "agent 1 is zero"),
    ],
)
def test_what_does_not_go_with_a_rule_is_refused(options, message):
    good = {"positions": np.eye(2), "velocities": np.eye(2), "rule": boids.Vicsek(speed=1), "dt": 1}
    with pytest.raises(ValueError, match=message):
        boids.Simulation(**good | options)


def test_a_rule_that_overflows_says_so():
    rule = boids.Vicsek(speed=1, separation=1e300)
    simulation = boids.Simulation([[0, 0], [0.5, 0]], np.eye(2), rule=rule, dt=1)
    with pytest.raises(FloatingPointError, match="non-finite"):
        simulation.run(5)
