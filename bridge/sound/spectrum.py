"""The power of each mode at each frequency, as measured and as a medium would have it.

The recording is cut into segments, each with its own heading, so that the flock may turn slowly.
Frequencies are those in the frame that moves with the flock.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid

from bridge.aliases import ComplexArray, FloatArray
from bridge.sound.modes import Modes, Region
from continuum import TonerTuFlock, wave_frequencies

FIELDS = ("density", "heading")
_LEAK = 1e-3  # e-folds over a segment, so that a mode with no damping has a finite power


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectra:
    region: Region
    interval: float
    """Between frames."""
    axes: FloatArray
    """For each segment, the unit vectors along and across its heading."""
    speeds: FloatArray
    """Of the flock in each segment."""
    wavevectors: FloatArray
    """Along and across the heading, as (segment, mode, 2)."""
    power: FloatArray
    """The periodograms, as (field, segment, mode, frequency)."""
    memory: float
    """The size of the modes' correlation from one frame to the next, in the median."""

    @property
    def frequencies(self) -> FloatArray:
        return np.asarray(math.tau * fft.fftfreq(self.power.shape[-1], self.interval))


class Noise(NamedTuple):
    """What drives the waves, over the white noise that drives the heading."""

    in_density: float
    """Times k^2, since it conserves individuals."""
    floors: tuple[float, float]
    """What each field has at all frequencies, such as errors of tracking."""


def measure_spectra(modes: Modes, length: int) -> Spectra:
    """In segments of ``length`` evenly spaced frames."""
    used = len(modes.times) // length * length
    interval = float(np.ptp(modes.times)) / (len(modes.times) - 1)
    amplitudes = modes.amplitudes
    if not all(modes.region.periodic):  # what stands still in a window is the arena, and no wave
        amplitudes = amplitudes - amplitudes.mean(axis=0)
    travelled = cumulative_trapezoid(modes.drift, dx=interval, axis=0, initial=0)
    amplitudes = amplitudes * np.exp(1j * travelled @ modes.wavevectors.T)[:, None]
    series = amplitudes[:used].reshape(-1, length, *amplitudes.shape[1:])

    drift = modes.drift[:used].reshape(-1, length, 2)
    heading = drift.mean(axis=1) / np.linalg.norm(drift.mean(axis=1), axis=1, keepdims=True)
    axes = np.stack([heading, heading[:, ::-1] * [-1, 1]], axis=1)
    sideways = np.einsum("stcm,sc->smt", series[:, :, 1:], axes[:, 1])
    fields = np.stack([series[:, :, 0].swapaxes(1, 2), sideways])
    sizes = np.square(abs(fields)).sum(axis=(1, 3))
    carried = abs((fields[..., 1:] * fields[..., :-1].conj()).sum(axis=(1, 3)))
    return Spectra(
        region=modes.region,
        interval=interval,
        axes=axes,
        speeds=np.linalg.norm(drift, axis=2).mean(axis=1),
        wavevectors=np.einsum("mc,sac->sma", modes.wavevectors, axes),
        power=np.square(abs(fft.ifft(fields, norm="ortho"))),
        memory=float(np.median(carried / np.where(sizes > 0, sizes, 1), axis=1).min()),
    )


def expected_power(spectra: Spectra, medium: TonerTuFlock, noise: Noise) -> FloatArray:
    """The mean of `Spectra.power` in that medium, up to a factor for each mode and field.

    It is the transform of the correlation in time, cut off as a segment cuts it. So leakage,
    aliasing and waves that leave a window are all in it, and none is taken for damping.
    """
    length = spectra.power.shape[-1]
    lags, leak = spectra.interval * np.arange(length), _LEAK / (length * spectra.interval)
    wavevectors = _as_seen(spectra, medium)
    kx, ky = np.moveaxis(wavevectors[:, :, None], -1, 0)
    carrying = 1j * spectra.wavevectors[..., :1] * spectra.speeds[:, None, None]
    rates = -1j * wave_frequencies(medium, wavevectors) + carrying - leak * np.array([1, 1.1])

    # Noise reaches a field through n(s) / ((s - s1)(s - s2)). Each pole adds a term exp(s t).
    a = 1j * medium.density_speed * kx - carrying + medium.diffusion * (kx**2 + ky**2)
    b = 1j * medium.heading_speed * kx - carrying + medium.damping
    b += medium.viscosity_along * kx**2 + medium.viscosity_across * ky**2
    in_density = noise.in_density * (kx**2 + ky**2)
    drives = [
        ky**2 + in_density * (b + rates) * (b.conj() - rates),
        (a + rates) * (a.conj() - rates) + in_density * (medium.sound_speed**2 * ky) ** 2,
    ]
    other = rates[..., ::-1]
    sizes = np.array(drives) / ((rates - other) * 2 * rates.real * (rates + other.conj()))

    waves: ComplexArray = np.exp(rates[..., None] * lags)
    if not all(spectra.region.periodic):
        velocities = np.einsum("smba,sac->smbc", _group_velocities(medium, kx, ky), spectra.axes)
        waves *= spectra.region.overlap(velocities[..., None, :] * lags[:, None])
    correlation = np.einsum("fsmb,smbt->fsmt", sizes, waves) * (1 - np.arange(length) / length)
    power = 2 * fft.ifft(correlation, norm="forward").real - correlation[..., :1].real
    return np.asarray(power.clip(0) + np.reshape(noise.floors, (2, 1, 1, 1)))


def _as_seen(spectra: Spectra, medium: TonerTuFlock) -> FloatArray:
    """The mean wavevector in each mode. A window mixes its neighbours in, the less damped more."""
    k = spectra.wavevectors
    viscosities = np.add([medium.viscosity_along, medium.viscosity_across], medium.diffusion)
    losses = (viscosities * k**2).sum(axis=-1, keepdims=True) + medium.damping + 1e-300
    blur = np.einsum("sac,c,sbc->sab", spectra.axes, spectra.region.blur, spectra.axes)
    return np.asarray(k - np.einsum("sab,smb->sma", blur, 2 * viscosities * k / losses))


def _group_velocities(medium: TonerTuFlock, kx: FloatArray, ky: FloatArray) -> FloatArray:
    """Of both branches without their damping, as (..., branch, 2)."""
    mean = (medium.density_speed + medium.heading_speed) / 2
    slip, c = medium.density_speed - mean, medium.sound_speed
    beat = np.maximum(np.hypot(slip * kx, c * ky), 1e-300) * [1, -1]
    return np.stack([mean + slip**2 * kx / beat, c**2 * ky / beat], axis=-1)
