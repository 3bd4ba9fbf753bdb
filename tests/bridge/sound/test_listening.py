from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.sound.listening import listen
from bridge.sound.modes import Region, Sighting, follow_modes
from continuum import Obstacle, wedge_angles
from tests.bridge.sound.made_modes import TRUE, made_modes

FITTED = ("density_speed", "heading_speed", "sound_speed", "viscosity_along", "viscosity_across")


@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_the_modes_are_the_direct_sums(seed, periodic_x, periodic_y):
    rng, periodic = np.random.default_rng(seed), np.array([periodic_x, periodic_y])
    region = Region(origin=(-3, 1e6), sides=(9, 7), periodic=(periodic_x, periodic_y))
    places, velocities = rng.uniform(-0.2, 1.2, (200, 2)), rng.normal(1, 0.5, (200, 2))
    velocities[0] = np.nan
    frame = Sighting(0, region.origin + places * region.sides, velocities)
    modes = follow_modes([frame], region, region.orders(0.5, 3))

    tapers = np.where((places > 0) & (places < 1), np.sin(np.pi * places) ** 2, 0)
    weights, velocities = np.where(periodic, 1, tapers).prod(axis=1)[1:], velocities[1:]
    weights /= weights.sum()
    loads = np.c_[np.ones(199), velocities - weights @ velocities]
    expected = (weights * loads.T) @ np.exp(-1j * (places[1:] * region.sides) @ modes.wavevectors.T)
    assert modes.amplitudes[0, :3] == pytest.approx(expected, abs=1e-6)  # single precision


@pytest.mark.parametrize(("heading", "turn"), [(0, 0), (2.5, 1.2)])
def test_the_medium_of_made_waves_is_found_within_its_errors(heading, turn):
    waves = listen(made_modes(1, heading=heading, turn=turn))
    for name in FITTED:
        found, error = getattr(waves.medium, name), waves.standard_errors[name]
        assert found == pytest.approx(getattr(TRUE, name), abs=3.5 * error)
        assert error < (0.02 if "speed" in name else 0.3) * getattr(TRUE, name)
    angle = wedge_angles(TRUE, Obstacle())[0]
    assert waves.wedge_angle == pytest.approx(angle, abs=3.5 * waves.wedge_angle_error)
    assert waves.medium.compliance == pytest.approx(0.81)


@pytest.mark.slow
def test_damping_that_is_the_same_at_all_wavenumbers_is_told_from_viscosity():
    medium = replace(TRUE, damping=0.03, viscosity_along=0, viscosity_across=0)
    found = [listen(made_modes(seed, medium=medium)) for seed in range(2, 6)]
    for name in ("damping", *FITTED):
        mean = np.mean([getattr(waves.medium, name) for waves in found])
        error = np.mean([waves.standard_errors[name] for waves in found])
        # The mean scatters by half an error, and a viscosity's bound of 0 biases it by about one.
        assert mean == pytest.approx(getattr(medium, name), abs=2 * error)
    assert all(waves.medium.damping > 3.5 * waves.standard_errors["damping"] for waves in found)


def test_lost_frames_and_a_long_gap_bias_nothing():
    modes, kept = made_modes(3), np.random.default_rng(0).random(720) > 0.1
    kept[300:340] = False
    names = ("ticks", "amplitudes", "drift")
    waves = listen(replace(modes, **{name: getattr(modes, name)[kept] for name in names}))
    assert waves.flock["frames"] == kept.sum()
    for name in FITTED:
        found, error = getattr(waves.medium, name), waves.standard_errors[name]
        assert found == pytest.approx(getattr(TRUE, name), abs=3.5 * error)


@pytest.fixture(scope="module")
def modes():
    return made_modes(0, frames=240)


def shuffled(modes):
    return replace(modes, amplitudes=np.random.default_rng(0).permutation(modes.amplitudes))


def banded(modes):
    bands = np.zeros_like(modes.amplitudes)
    bands[:, 0, modes.wavevectors[:, 1] == 0] = 0.3
    return replace(modes, amplitudes=modes.amplitudes + bands)


def brief(modes):
    names = ("ticks", "amplitudes", "drift")
    return replace(modes, **{name: getattr(modes, name)[:48] for name in names})


def small(modes):
    return replace(modes, wavevectors=modes.wavevectors[:2], amplitudes=modes.amplitudes[..., :2])


def circling(modes):
    return replace(modes, drift=0.47 * np.c_[np.cos(modes.ticks / 12), np.sin(modes.ticks / 12)])


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (shuffled, "out of order"),
        (banded, "banded"),
        (brief, "It takes 144 or more"),
        (small, "about 600 individuals"),
        (circling, "turns too fast"),
        (lambda modes: replace(modes, polarisation=modes.polarisation / 9), "disordered"),
    ],
)
def test_what_determines_no_medium_says_why(modes, spoil, reason):
    waves = listen(spoil(modes))
    assert waves.medium is None
    assert waves.summary.startswith("Not determined")
    assert reason in waves.summary
