from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.linalg import expm

import boids
import bridge
from bridge.sound.response import Response, fit_response
from bridge.sound.waves import Waves
from tests.bridge.sound.made_modes import REGION, TRUE

SAMPLE = Path(__file__).parents[1] / "samples" / "response-1.nc"
MEDIUM = replace(TRUE, damping=0.01, compliance=1.1)


def made_response(seed):
    """The medium's equations, stepped exactly from the sideways velocity that a kick gives."""
    k, times = 2 * np.pi * REGION.orders(0.13, 0.87) / 50, 4.0 * np.arange(1, 13)
    kx, ky = k.T
    density = -1j * MEDIUM.density_speed * kx - MEDIUM.diffusion * (kx**2 + ky**2)
    sideways = -1j * MEDIUM.heading_speed * kx - MEDIUM.damping
    sideways -= MEDIUM.viscosity_along * kx**2 + MEDIUM.viscosity_across * ky**2
    rates = np.array([[density, -1j * ky], [-1j * MEDIUM.sound_speed**2 * ky, sideways]])
    exact = expm(times[:, None, None, None] * rates.transpose(2, 0, 1))[..., 0, 1]
    exact *= -1j * ky * MEDIUM.compliance
    noise = np.random.default_rng(seed).normal(0, 0.1, (12, *exact.shape, 2)) @ [1, 1j]
    return Response(k, times, exact + noise, 0 * exact, radius=3)


def test_the_fit_finds_all_eight_coefficients_and_their_errors():
    flock = Waves(method="kicks", flock={"speed": 0.47})
    found = [fit_response(flock, made_response(seed)) for seed in range(20)]
    for name, true in vars(MEDIUM).items():
        misses = [getattr(waves.medium, name) - true for waves in found]
        stated = np.mean([waves.standard_errors[name] for waves in found])
        # Twenty seeds fix a scatter to 16%.
        assert 0.6 < np.sqrt(np.mean(np.square(misses))) / stated < 1.5
    assert not found[0].assumed


def simulation(**physics):
    positions = boids.starts.random(1024, (16, 16), seed=0)
    angles = np.random.default_rng(0).normal(0, 0.15, 1024)
    velocities = 0.5 * np.c_[np.cos(angles), np.sin(angles)]
    return boids.Simulation(positions, velocities, box=(16, 16), dt=1, **physics)


@pytest.mark.slow
def test_agents_who_ignore_each_other_have_no_medium():
    waves = bridge.measure_waves(simulation(), method="kicks")
    assert "no sound is heard" in waves.summary


def test_kicks_give_the_sound_speed_of_the_spectrum_and_a_report(tmp_path):
    flock = simulation(rule=boids.Vicsek(speed=0.5, noise=0.08, separation=0.12))
    waves = bridge.measure_waves(flock, method="kicks", wavenumbers=(0.35, 1.2))
    assert (waves.method, flock.steps) == ("kicks", 0)
    assert waves.medium.sound_speed == pytest.approx(0.27, rel=0.04)
    assert waves.medium.compliance == pytest.approx(1.05, abs=0.1)
    bridge.write_report(waves, tmp_path)
    stored, sample = (xr.load_dataset(path) for path in (tmp_path / "response.nc", SAMPLE))
    assert {n: stored[n].dims for n in stored} == {n: sample[n].dims for n in sample}
    assert "answer a weak kick" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert waves.plot().get_xlabel() == "time since the kick"


def test_tracks_cannot_be_kicked():
    with pytest.raises(ValueError, match="cannot be kicked"):
        bridge.measure_waves(np.zeros((3, 3, 2)), method="kicks")
