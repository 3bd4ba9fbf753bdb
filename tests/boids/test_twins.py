import numpy as np
import pytest

import boids
from boids.twins import Twins

BOX = (24, 10)
KINDS = {
    "rule": {"rule": boids.Vicsek(speed=0.5, noise=0.08, separation=0.12), "dt": 1},
    "forces": {
        "forces": [boids.Pressure(strength=0.02, support=1.5)],
        "cruise": boids.Cruise(speed=0.5, relaxation_time=0),
        "noise": 1e-4,
        "dt": 0.25,
    },
}


def twins_of(kind, count=960):
    positions = boids.starts.random(count, BOX, seed=1)
    flock = boids.Simulation(positions, 0 * positions + [0.5, 0.1], box=BOX, **KINDS[kind])
    return Twins(flock, [[boids.Obstacle(strength=0.02, radius=2, position=(10, 5))], []])


@pytest.mark.parametrize(("kind", "count"), [("rule", 960), ("forces", 960), ("forces", 200)])
@pytest.mark.usefixtures("either_driver")
def test_feeding_copies_the_strip_and_turns_everybody_alike(kind, count):
    twin, free = (twins := twins_of(kind, count)).runs
    for run in twins.runs:
        run.run(80)
    fed = ((free.positions[:, 0] - 22) % 24 < 5)[:, None]
    positions = np.where(fed, free.positions, twin.positions)
    turn = np.exp(-0.25j * np.angle(free.velocities.view(complex).mean()))
    velocities = turn * np.where(fed, free.velocities, twin.velocities).view(complex)
    twins.feed(-2, 5, 0.25)
    assert np.array_equal(twin.positions, positions)
    assert twin.velocities.view(complex) == pytest.approx(velocities)

    # Those who were moved must find their new neighbours.
    twin.run(1)
    assert twin.accelerations() == pytest.approx(twin.updated(seed=1).accelerations(), abs=1e-12)


@pytest.mark.usefixtures("either_driver")
def test_fed_twins_stay_in_step_and_unfed_ones_drift_apart():
    def apart(width):
        twins = twins_of("rule")
        for _ in range(150):
            twins.feed(0, width, 0.2)
            for run in twins.runs:
                run.run(3)
        across = (twins.runs[0].positions - twins.runs[1].positions)[:, 1] / BOX[1]
        return 1 - np.cos(2 * np.pi * across).mean()  # 0 if they coincide, and 1 for strangers

    assert apart(5) < 0.05 < 0.3 < apart(0)
