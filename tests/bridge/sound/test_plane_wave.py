import math
from dataclasses import dataclass

import numpy as np
import pytest

import boids
from bridge.sound.plane_wave import measure_sound


@dataclass(frozen=True)
class Medium(boids.CustomForce):
    """Gives the longest wave along y an exact speed and damping, however the agents lie."""

    speed: float
    damping: float

    def accelerations(self, positions, velocities, time):
        phases = np.exp(1j * math.tau * positions[:, 1])
        stiffness = (self.speed**2 * math.tau**2 + self.damping**2) / math.tau
        push = np.zeros_like(positions)
        push[:, 1] = 2 * stiffness * (phases.conj().mean() * phases).imag
        push[:, 1] -= 2 * self.damping * velocities[:, 1]
        return push


def measure(starts=None, **changes):
    settings = {
        "mode": (0, 1),
        "box": (1, 1),
        "forces": [Medium(speed=1, damping=0.5)],
        "cruise": boids.Cruise(speed=3, relaxation_time=math.inf),
        "dt": 0.02,
        "duration": 2,
    } | changes
    lattice = boids.starts.lattice(100, settings["box"])
    return measure_sound([lattice] if starts is None else starts, **settings)


@pytest.mark.parametrize(("mode", "box"), [((0, 1), (1, 1)), ((0, -1, 0), (1, 1, 1))])
@pytest.mark.usefixtures("either_driver")
def test_a_known_wave_is_measured(mode, box):
    coarse, sound = (measure(mode=mode, box=box, dt=dt) for dt in (0.02, 0.01))
    # Richardson's rule takes out the step's second order, and leaves about (omega dt)^3.
    assert (4 * sound.speed - coarse.speed) / 3 == pytest.approx(1, rel=3e-4)
    assert (4 * sound.damping - coarse.damping) / 3 == pytest.approx(0.5, rel=3e-4)
    assert sound.response[0] == pytest.approx(1, abs=1e-5)  # second order in the amplitude
    assert math.isnan(sound.speed_error)
    assert math.isnan(sound.damping_error)


def noisy(seed, replicas=4):
    starts = [boids.starts.jittered(100, (1, 1), seed=100 * seed + n) for n in range(replicas)]
    return measure(starts, noise=0.003, amplitude=0.05, seed=seed, dt=0.05, settling_time=0.5)


def test_noise_is_seeded_and_gives_error_bars():
    sound = noisy(0)
    assert sound == noisy(0)
    assert sound.speed != noisy(1).speed
    assert 0 < sound.speed_error < 0.05
    assert 0 < sound.damping_error < 0.1


@pytest.mark.slow
def test_error_bars_match_the_scatter_of_independent_measurements():
    sounds = [noisy(seed, replicas=6) for seed in range(40)]
    for name in ("speed", "damping"):
        scatter = np.std([getattr(sound, name) for sound in sounds], ddof=1)
        claimed = math.sqrt(np.mean([getattr(sound, f"{name}_error") ** 2 for sound in sounds]))
        assert claimed / scatter == pytest.approx(1, abs=0.35)  # 3 sigma of 40 samples' scatter


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mode": (0, 0)}, "mode"),
        ({"mode": (0.5, 1)}, "mode"),
        ({"mode": (0, 1, 0)}, "mode"),
        ({"duration": 0.1}, "duration"),
        ({"amplitude": 1}, "amplitude"),
        ({"noise": -1}, "noise"),
        ({"starts": []}, "starts"),
        ({"starts": np.ones((5, 2))}, "starts"),
    ],
)
def test_bad_input_is_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        measure(**changes)
