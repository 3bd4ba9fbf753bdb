"""The power of each mode at each frequency, as measured and as a medium would have it.

Each segment of the recording has its own heading, so that the flock may turn slowly. Frequencies
are those in the frame that moves with the flock.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from bridge.aliases import ComplexArray, FloatArray, IntArray
from bridge.sound.modes import Modes, Region
from bridge.sound.segments import cut_into_segments
from continuum import TonerTuFlock, wave_frequencies

FIELDS = ("density", "heading")
_HEADING_STEP = 0.05  # radians, far finer than a window resolves a wave's direction
_LEAK = 1e-3  # e-folds over a segment, so that a mode with no damping has a finite power


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectra:
    region: Region
    interval: float
    """Between frames."""
    spans: tuple[int, int]
    """The intervals over which a frame's value of each field is a mean."""
    axes: FloatArray
    """For each segment, the unit vectors along and across its heading."""
    speeds: FloatArray
    """Of the flock in each segment."""
    wavevectors: FloatArray
    """Along and across the heading, as (segment, mode, 2)."""
    power: FloatArray
    """The periodograms, as (field, segment, mode, frequency)."""
    own_power: FloatArray
    """The heading's, if the individuals did just the same but each regardless of the others."""
    overlap: FloatArray
    """For each segment and lag, the pairs of frames that it holds, over its length."""
    memory: float
    """The size of the modes' correlation from one frame to the next, in the median."""
    turning: bool
    """Whether the segments were shortened because the flock turns."""

    @property
    def frequencies(self) -> FloatArray:
        return np.asarray(math.tau * fft.fftfreq(self.power.shape[-1], self.interval))

    @cached_property
    def distinct(self) -> tuple["Spectra", IntArray]:
        """Only the segments whose motion differs, and which of those each segment is like."""
        motions = np.column_stack([self.axes[:, 0], self.speeds])
        _, rows, alike = np.unique(motions, axis=0, return_index=True, return_inverse=True)
        kept = {name: getattr(self, name)[rows] for name in ("axes", "speeds", "wavevectors")}
        return replace(self, **kept), alike.ravel()

    @cached_property
    def neighbours(self) -> tuple[FloatArray, FloatArray]:
        """The wavevectors that a window mixes into each mode, and their weights."""
        offsets, weights = self.region.mixing
        turned = np.einsum("nc,sac->sna", offsets, self.axes)
        return self.wavevectors[:, :, None] + turned[:, None], weights


class Noise(NamedTuple):
    """What drives the waves, over the white noise that drives the heading."""

    in_density: float
    """Times k^2, since it conserves individuals."""
    floors: tuple[float, float]
    """What each field has at all frequencies."""
    of_tracking: float
    """What errors in the positions add to velocities that are worked out from them."""


def measure_spectra(modes: Modes) -> Spectra:
    segments = cut_into_segments(modes)
    series, present = segments.amplitudes, segments.present
    angles = np.angle(segments.drift.sum(axis=1) @ [1, 1j])
    speeds = np.linalg.norm(segments.drift, axis=2).sum(axis=1) / present.sum(axis=1)
    if not all(modes.region.periodic):  # segments that are alike share a window's costly sums
        angles = _HEADING_STEP * np.rint(angles / _HEADING_STEP)
        speeds = np.full_like(speeds, speeds.mean())
    axes = (np.exp(1j * angles)[:, None, None] * [[1], [1j]]).view(float)
    sideways, own = (np.einsum("stcm,sc->smt", series[:, :, n : n + 2], axes[:, 1]) for n in (1, 3))
    fields = np.stack([series[:, :, 0].swapaxes(1, 2), sideways, own])
    sizes = np.square(abs(fields[:2])).sum(axis=(1, 3))
    carried = abs((fields[:2, ..., 1:] * fields[:2, ..., :-1].conj()).sum(axis=(1, 3)))
    power, length = np.square(abs(fft.ifft(fields, norm="ortho"))), present.shape[1]
    return Spectra(
        region=modes.region,
        interval=segments.interval,
        spans=(1, 1) if segments.merged > 1 else (0, 2 * modes.differenced),
        axes=axes,
        speeds=speeds,
        wavevectors=np.einsum("mc,sac->sma", modes.wavevectors, axes),
        power=power[:2],
        own_power=power[2],
        turning=segments.turning,
        overlap=fft.irfft(abs(fft.rfft(present, 2 * length)) ** 2)[:, :length] / length,
        memory=float(np.median(carried / np.where(sizes > 0, sizes, 1), axis=1).max()),
    )


def expected_power(spectra: Spectra, medium: TonerTuFlock, noise: Noise) -> FloatArray:
    """The mean of `Spectra.power` in that medium, up to a factor for each mode and field.

    It is the transform of the correlation in time, as the recording sees it. So leakage, aliasing,
    lost frames, the smoothing in a velocity from positions, and waves that leave a window are all
    in it, and none is taken for the medium's own.
    """
    distinct, alike = spectra.distinct
    waves = _correlation_of_waves(distinct, medium, noise.in_density)
    correlation = np.zeros(spectra.power.shape, complex)
    correlation[..., : waves.shape[-1]] = waves[:, alike]
    correlation[..., 0] += np.reshape(noise.floors, (2, 1, 1))
    if span := spectra.spans[1]:
        correlation[1, ..., :span] += noise.floors[1] * np.array([0, 0.5][:span])
        correlation[1, ..., [0, span]] += noise.of_tracking * np.array([1, -0.5])[:, None, None]
    correlation *= spectra.overlap[:, None]
    power = 2 * fft.ifft(correlation, norm="forward").real - correlation[..., :1].real
    # The loss of waves from a window is approximate, and must not take away the density's floor.
    power[0] = np.maximum(power[0], noise.floors[0] * spectra.overlap[:, None, :1])
    return np.asarray(np.maximum(power, 1e-9 * power.max(axis=-1, keepdims=True)))


def _correlation_of_waves(
    spectra: Spectra, medium: TonerTuFlock, in_density: float
) -> ComplexArray:
    length, interval = spectra.power.shape[-1], spectra.interval
    wavevectors, weights = spectra.neighbours
    kx, ky = np.moveaxis(wavevectors[..., None, :], -1, 0)
    carrying = 1j * (spectra.wavevectors[..., 0] * spectra.speeds[:, None])[..., None, None]
    leak = _LEAK / (length * interval) * np.array([1, 1.1])
    rates = -1j * wave_frequencies(medium, wavevectors) + carrying - leak

    # Noise reaches a field through n(s) / ((s - s1)(s - s2)). Each pole adds a term exp(s t).
    a = 1j * medium.density_speed * kx - carrying + medium.diffusion * (kx**2 + ky**2)
    b = 1j * medium.heading_speed * kx - carrying + medium.damping
    b += medium.viscosity_along * kx**2 + medium.viscosity_across * ky**2
    drive = in_density * (kx**2 + ky**2)
    drives = [
        ky**2 + drive * (b + rates) * (b.conj() - rates),
        (a + rates) * (a.conj() - rates) + drive * (medium.sound_speed**2 * ky) ** 2,
    ]
    other = rates[..., ::-1]
    sizes = np.array(drives) / ((rates - other) * 2 * rates.real * (rates + other.conj()))
    sizes *= weights[:, None]

    in_view = _in_view(spectra, medium)
    terms = _summed_waves(sizes, rates * interval, spectra.spans, in_view.shape[-1])
    return np.asarray((terms * in_view).sum(axis=-2))


def _summed_waves(
    sizes: ComplexArray, rates: ComplexArray, spans: tuple[int, int], lags: int
) -> ComplexArray:
    """The sum over neighbours of size exp(rate lag), as (field, segment, mode, branch, lag).

    Where a field's values are means over a span w, its correlation is the second difference over
    w of the second integral of that.
    """
    powers = np.empty((*rates.shape, lags), complex)
    powers[..., 0], powers[..., 1:] = 1, np.exp(rates)[..., None]
    np.cumprod(powers, axis=-1, out=powers)

    def twice_integrated(size: ComplexArray, lag: int) -> ComplexArray:
        return np.asarray((size * (np.expm1(rates * lag) - rates * lag) / rates**2).sum(axis=-2))

    sums = np.empty((*sizes.shape[:3], 2, lags), complex)
    for field, (size, span) in enumerate(zip(sizes, spans, strict=True)):
        smoothed = size * (np.expm1(rates * span) / (rates * span)) ** 2 if span else size
        sums[field, ..., span:] = np.einsum(
            "smnb,smnbt->smbt", smoothed, powers[..., : lags - span]
        )
        for lag in range(span):
            ahead, now, behind = (twice_integrated(size, n) for n in (lag + span, lag, span - lag))
            sums[field, ..., lag] = (ahead - 2 * now + behind.conj()) / span**2
    return sums


def _in_view(spectra: Spectra, medium: TonerTuFlock) -> FloatArray:
    """1 until a branch's waves have crossed a window, as (segment, mode, branch, lag).

    Their correlation is then over, but the sum over a finite number of neighbours would bring it
    back. The lags end where all have crossed.
    """
    length, region = spectra.power.shape[-1], spectra.region
    if all(region.periodic):
        return np.ones(length)
    kx, ky = np.moveaxis(spectra.wavevectors[:, :, None], -1, 0)
    mean = (medium.density_speed + medium.heading_speed) / 2
    slip, c = medium.density_speed - mean, medium.sound_speed
    beat = np.maximum(np.hypot(slip * kx, c * ky), 1e-300) * [1, -1]
    group_velocities = np.stack([mean + slip**2 * kx / beat, c**2 * ky / beat], axis=-1)
    shares = abs(np.einsum("smba,sac->smbc", group_velocities, spectra.axes)) / region.sides
    crossed = (shares * np.logical_not(region.periodic)).max(axis=-1) * spectra.interval
    lags = np.arange(np.clip(1.1 / max(crossed.min(), 1 / length), 4, length))
    return np.asarray(((1.1 - crossed[..., None] * lags) / 0.2).clip(0, 1))
