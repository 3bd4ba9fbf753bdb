"""The medium whose density answers a kick as a flock's does.

A kick is a potential eta that acts for an instant. With s1 and s2 the rates of the medium's two
waves, a mode of the density then follows

    delta(t) / (integral of eta over time) = -chi ky^2 (exp(s1 t) - exp(s2 t)) / (s1 - s2)

A linear wake is a sum of such answers. So this tests the form of the equations, where a spectrum
also tests whether a flock's own fluctuations tell how it answers.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from bridge.aliases import ComplexArray, FloatArray
from bridge.sound.half_sampling import half_sample_changes
from bridge.sound.waves import (
    COEFFICIENTS,
    Check,
    Waves,
    with_medium,
    without_medium,
)
from continuum import TonerTuFlock, wave_frequencies

_SMOOTHING = 1 / 4 + 1 / 18  # of an obstacle's potential, and of a bandwidth of a third of it
_LOWEST = np.array([-np.inf, -np.inf, 1e-3, 0, 0, 0, 0, 0])
_LEAST_APART = 0.3
_MOST_MISFIT = 0.5
_LOOSEST = 0.15  # the sound speed's standard error over itself


@dataclass(frozen=True, eq=False)
class Response:
    wavevectors: FloatArray
    times: FloatArray
    parts: ComplexArray
    """Independent means of the response, as (part, time, mode)."""
    own: ComplexArray
    """What agents who ignored each other would give, as (time, mode)."""
    radius: float
    """Of the obstacle for which the modes are weighted."""

    @cached_property
    def mean(self) -> ComplexArray:
        return np.asarray(self.parts.mean(axis=0))

    @cached_property
    def _weights(self) -> FloatArray:
        weights = np.exp(-_SMOOTHING * self.radius**2 * np.square(self.wavevectors).sum(axis=1))
        return np.asarray(weights / (np.linalg.norm(weights * self.mean) or 1.0))

    def weighted(self, values: ComplexArray) -> FloatArray:
        """A real vector with each mode as strong as in a smoothed wake. The mean's has size 1."""
        return np.asarray(self._weights * values, complex, order="C").view(float).ravel()

    @cached_property
    def departures(self) -> FloatArray:
        """Each part's share of the mean's noise."""
        return np.array([self.weighted(part - self.mean) for part in self.parts]) / len(self.parts)

    @property
    def noise(self) -> float:
        return float(np.linalg.norm(self.departures))


def expected_response(medium: TonerTuFlock, k: FloatArray, times: FloatArray) -> ComplexArray:
    first, second = -1j * wave_frequencies(medium, k).T
    gap = np.where(abs(first - second) * times[-1] < 1e-7, 1e-7 / times[-1], first - second)
    waves = np.exp(np.outer(times, second + gap)) - np.exp(np.outer(times, second))
    return np.asarray(-medium.compliance * k[:, 1] ** 2 * waves / gap)


def fit_response(waves: Waves, response: Response) -> Waves:
    """By least squares, from the sound speed that suits the response best."""
    k, times = response.wavevectors, response.times
    radius, speed = response.radius, waves.flock["speed"]
    measured, as_vector = response.mean, response.weighted
    rate = speed / radius or 1 / times[-1]
    units = rate * np.array([radius, radius, radius, radius**2, radius**2, radius**2, 1, 1 / rate])

    def medium_at(point: FloatArray) -> TonerTuFlock:
        return TonerTuFlock(**dict(zip(COEFFICIENTS, (point * units).tolist(), strict=True)))

    def misfit(point: FloatArray) -> FloatArray:
        return as_vector(expected_response(medium_at(point), k, times) - measured)

    u = speed / units[0]
    starts = [np.array([u, 0.9 * u, c, 0.1, 0.1, 0.01, 0.01, 1]) for c in np.geomspace(0.05, 5, 30)]
    start = min(starts, key=lambda each: float(np.linalg.norm(misfit(each))))
    found = least_squares(misfit, start, bounds=(_LOWEST, np.inf))
    point, slopes = np.where(found.x - _LOWEST < 1e-6, _LOWEST, found.x), np.asarray(found.jac)
    room = _LOWEST - point, np.full(len(point), np.inf)
    changes = half_sample_changes(slopes, response.departures @ slopes, room, ridge=1e-9) * units
    medium, noise = medium_at(point), response.noise**2
    left = float(np.sqrt(max(2 * found.cost - noise, 0) / max(1 - noise, 1e-9)))

    fitted = expected_response(medium, k, times)
    apart = float(np.linalg.norm(as_vector(response.own - measured)))
    checks = {
        "shifted": Check.of(
            "Do the individuals answer together?",
            apart,
            passed=apart > _LEAST_APART,
            finding=f"the answer is {apart:.0%} from that of agents who ignore each other",
            failure="no sound is heard",
        ),
        "form": Check.of(
            "Do the equations describe the answer?",
            left,
            passed=left < _MOST_MISFIT,
            finding=f"beyond its noise, the answer to a kick is {left:.1%} from the fitted one",
            failure="the flock is not such a medium",
        ),
    }
    waves = replace(waves, checks=checks, response=_dataset(response, fitted))
    reasons = [check.finding for check in checks.values() if not check.passed]
    if (error := float(np.linalg.norm(changes[:, 2]))) > _LOOSEST * medium.sound_speed:
        reasons.append(
            f"the sound speed is only {medium.sound_speed:.2g} +- {error:.2g}, as these waves fade "
            "before they swing. Longer ones fade more slowly, so give lower wavenumbers "
            "or a larger obstacle"
        )
    return (
        without_medium(waves, reasons[0]) if reasons else with_medium(waves, vars(medium), changes)
    )


def _dataset(response: Response, fitted: ComplexArray) -> xr.Dataset:
    names, count, measured = ("time", "mode", "part"), len(response.parts), response.mean
    errors = np.sqrt(response.parts.var(axis=0, ddof=1) / (2 * count))
    return xr.Dataset(
        {
            "measured": (names, np.stack([measured.real, measured.imag], axis=-1)),
            "fitted": (names, np.stack([fitted.real, fitted.imag], axis=-1)),
            "standard_error": (names[:2], errors),
            "k_along": ("mode", response.wavevectors[:, 0]),
            "k_across": ("mode", response.wavevectors[:, 1]),
        },
        coords={"time": response.times, "part": ["real", "imaginary"]},
    )
