"""Modes drawn from the medium's own equations, driven by noise, and stepped exactly."""

import numpy as np
from scipy.linalg import expm

from bridge.sound.modes import Modes, Region
from continuum import TonerTuFlock

TRUE = TonerTuFlock(
    density_speed=0.47,
    heading_speed=0.37,
    sound_speed=0.22,
    viscosity_along=0.1,
    viscosity_across=0.3,
    diffusion=0.02,
)
REGION = Region(origin=(0, 0), sides=(50, 50), periodic=(True, True))
INTERVAL = 8.0


def made_modes(seed, frames=720, heading=0.0, turn=0.0, medium=TRUE):
    """The flock starts along ``heading``, and turns by ``turn`` in all."""
    rng, k = np.random.default_rng(seed), 2 * np.pi * REGION.orders(0.1, 0.33) / 50
    angles = heading + turn * np.arange(-100, frames) / frames
    state, rows, size = np.zeros((len(k), 2), complex), [], np.linalg.norm(k, axis=1)
    for number, angle in enumerate(angles):
        along, across = [np.cos(angle), np.sin(angle)], np.array([-np.sin(angle), np.cos(angle)])
        if turn or not number:
            kx, ky = k @ along, k @ across
            density = -1j * medium.density_speed * kx - medium.diffusion * size**2
            sideways = -1j * medium.heading_speed * kx - medium.damping
            sideways -= medium.viscosity_along * kx**2 + medium.viscosity_across * ky**2
            rates = np.array([[density, -1j * ky], [-1j * medium.sound_speed**2 * ky, sideways]])
            step = expm(rates.transpose(2, 0, 1) * INTERVAL / 4)
        for kicks in 1e-4 * rng.normal(size=(4, len(k), 2, 2)) @ [1, 1j]:
            kicks[:, 0] *= size
            state = np.einsum("mij,mj->mi", step, state + kicks / 2) + kicks / 2
        rows.append([state[:, 0], *np.outer(across, state[:, 1]), 0 * size, 0 * size])
    return Modes(
        region=REGION,
        wavevectors=k,
        ticks=np.arange(frames),
        interval=INTERVAL,
        amplitudes=np.array(rows[100:]),
        drift=medium.density_speed * np.c_[np.cos(angles), np.sin(angles)][100:],
        polarisation=0.9,
        count=10_000,
    )
