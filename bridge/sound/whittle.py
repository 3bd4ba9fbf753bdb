"""The medium that makes a measured spectrum most likely, by Whittle's likelihood.

Each mode and field has a free level of noise, and only frequencies near the peaks count. So the
medium comes from where the peaks lie and how wide they are, and from nothing else.

The density of a mode that runs along the heading is left out. The linear equations hardly drive
it, so what it shows is the other modes' products, which the fit would take for a change of speed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from bridge.aliases import FloatArray, IntArray
from bridge.sound.half_sampling import half_sample_changes
from bridge.sound.spectrum import Noise, Spectra, expected_power
from bridge.sound.waves import COEFFICIENTS
from continuum import TonerTuFlock

_FITTED = COEFFICIENTS[:-1]  # the compliance needs a push
# The coefficients in units of the first guess at c and of a typical k, then the noises' logarithms.
_LOWEST = np.array([-np.inf, -np.inf, 0.1, 0, 0, 0, 0, -12, -12, -12, -12])
_HIGHEST = np.array([np.inf, np.inf, 10, 30, 30, 30, 30, 8, 8, 8, 8])
_LONGEST_MOVE = np.array([0.3] * 7 + [2.0] * 4)
_BAND = 2.0  # times c k, to either side
_FEWEST_BINS = 3  # to either side
_LEAST_SLANT = 0.25  # the sine of a mode's angle to the heading, for its density to count
_STEP = 1e-5  # of finite differences
_MOST_ROUNDS = 60
_CONVERGED = 0.02  # in the logarithm of the likelihood, where one standard error is 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectralFit:
    values: dict[str, float]
    changes: FloatArray
    """Rows of changes in the coefficients, whose outer products add up to their covariance."""
    power: FloatArray
    """Laid out as `Spectra.power`."""
    gain: float
    """In the log-likelihood, over that of a spectrum with no peak."""


def fit_spectra(spectra: Spectra) -> SpectralFit:
    """Fisher's scoring, from the sound speed that suits the spectrum best."""
    model = _Likelihood(spectra, _first_sound_speed(spectra))
    point = model.start
    cost = model.cost(point)
    for _ in range(_MOST_ROUNDS):
        slopes, residuals = model.linearised(point)
        room = (
            np.maximum(_LOWEST - point, -_LONGEST_MOVE),
            np.minimum(_HIGHEST - point, _LONGEST_MOVE),
        )
        triangle = np.asarray(np.linalg.qr(np.column_stack([slopes, residuals]), mode="r"))[:-1]
        move = lsq_linear(triangle[:, :-1], triangle[:, -1], room, method="bvls").x
        trials = (np.clip(point + move / 3**shorter, _LOWEST, _HIGHEST) for shorter in range(5))
        costs = ((model.cost(trial), trial) for trial in trials)
        lower, point = next((each for each in costs if each[0] < cost), (cost, point))
        cost, gained = lower, cost - lower
        if gained < _CONVERGED:
            break

    changes = model.changes(point)[:, : len(_FITTED)] * model.units
    return SpectralFit(
        values=model.values(point),
        changes=changes,
        power=model.levelled(model.shape(point)),
        gain=model.cost_of(np.ones_like(spectra.power)) - cost,
    )


def _first_sound_speed(spectra: Spectra) -> float:
    """The c for which the lines omega = +-c k_perp run through the most power of the heading."""
    length, across = spectra.power.shape[-1], np.abs(spectra.wavevectors[..., 1])
    shares = spectra.power[1] / spectra.power[1].sum(axis=-1, keepdims=True).clip(1e-300)
    unit = abs(spectra.frequencies[1])
    oblique = across > np.abs(spectra.wavevectors[..., 0]) / 2
    speeds = np.geomspace(unit / across.max(), unit * length / 2 / across.max(), 80)

    def power_along(speed: float) -> float:
        bins = np.rint(speed * across / unit).astype(int)[..., None] * [1, -1]
        # Weighted by frequency, so that slow drifts do not pass for slow sound.
        return speed * float(np.take_along_axis(shares, bins, -1)[oblique].sum())

    return float(max(speeds, key=power_along))


class _Likelihood:
    def __init__(self, spectra: Spectra, sound_speed: float) -> None:
        self._spectra, sizes = spectra, np.linalg.norm(spectra.wavevectors, axis=-1, keepdims=True)
        c, k = sound_speed, float(np.median(sizes))
        self.units = np.array([c, c, c, c / k, c / k, c / k, c * k])
        floor = 1 / (spectra.interval * (c * k) ** 2)  # the heading's power away from its peaks
        self._noise_units = np.array([1 / (c * k) ** 2, floor / c**2, floor, floor])
        speed = float(spectra.speeds.mean()) / c
        self.start = np.array([speed, speed - 0.05, 1, 0.15, 0.15, 0.02, 0.02, -3, -3, -3, -3])
        band = np.maximum(_BAND * c * sizes, (_FEWEST_BINS + 0.5) * abs(spectra.frequencies[1]))
        near_peaks = np.abs(spectra.frequencies) < band
        slanted = np.abs(spectra.wavevectors[..., 1:]) > _LEAST_SLANT * sizes
        self._used = np.array([near_peaks & slanted, near_peaks])

    def values(self, point: FloatArray) -> dict[str, float]:
        return dict(zip(_FITTED, (point[:7] * self.units).tolist(), strict=True))

    def shape(self, point: FloatArray) -> FloatArray:
        in_density, *floors, of_tracking = (np.exp(point[7:]) * self._noise_units).tolist()
        noise = Noise(in_density, (floors[0], floors[1]), of_tracking)
        return expected_power(self._spectra, TonerTuFlock(**self.values(point)), noise)

    def _mean_in_mode(self, values: FloatArray) -> FloatArray:
        """Over the used bins, or over all in a mode that has none, for the sake of its picture."""
        bins = self._used | ~self._used.any(axis=(1, 3), keepdims=True)
        return np.asarray(values.mean(axis=(1, 3), where=bins, keepdims=True))

    def levelled(self, shape: FloatArray) -> FloatArray:
        """With the most likely level for each mode and field."""
        return np.asarray(shape * self._mean_in_mode(self._spectra.power / shape).clip(1e-300))

    def cost_of(self, shape: FloatArray) -> float:
        """Minus the log-likelihood, less a constant."""
        return float(np.log(self.levelled(shape)[self._used]).sum())

    def cost(self, point: FloatArray) -> float:
        return self.cost_of(self.shape(point))

    def linearised(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The slopes of the power's logarithm, and its relative residuals, at the used bins."""
        shape, slopes = self.shape(point), []
        for step in _STEP * np.eye(len(point)):
            slope = np.log(self.shape(point + step) / shape) / _STEP
            slopes.append((slope - self._mean_in_mode(slope))[self._used])
        return np.transpose(slopes), (self._spectra.power / self.levelled(shape) - 1)[self._used]

    def changes(self, point: FloatArray) -> FloatArray:
        """From the scatter between segments, or between modes for a coefficient where that is more.

        What outlasts a segment, as the density along the heading does, shows only between modes.
        """
        slopes, residuals = self.linearised(point)
        by_segment, by_mode = (
            _resampled(point, slopes, residuals, parts) for parts in np.nonzero(self._used)[1:3]
        )
        sizes, others = (np.linalg.norm(moves, axis=0) for moves in (by_segment, by_mode))
        return np.asarray(by_segment * np.maximum(others / sizes.clip(1e-300), 1))


def _resampled(
    point: FloatArray, slopes: FloatArray, residuals: FloatArray, parts: IntArray
) -> FloatArray:
    scores = np.array([residuals[parts == n] @ slopes[parts == n] for n in range(parts.max() + 1)])
    # The small ridge stands for the bounds on a noise that the data do not feel.
    return half_sample_changes(slopes, scores, (_LOWEST - point, _HIGHEST - point), ridge=1e-2)
