"""The correlation between pairs that a medium gives, and the medium that fits a measured one.

In the frame of the density, with b = i (u_v - u_rho) kx + Dx kx^2 + Dy ky^2 + gamma and s1, s2 the
roots of s^2 + b s + c^2 ky^2 = 0, the sideways velocity's correlation has the transform

    C(k, t) = S(k) (s1 exp(s1 t) - s2 exp(s2 t)) / (s1 - s2)

That is two lobes, which part at the sound speed. S is the correlation at one time, for which any
smooth shape must do: S = A / (1 + (kx a)^2 + (ky b)^2)^p. Waves as long as the group follow its
outline and not these equations, so each lag also has a free, smooth background.

Lengths here are in reaches, and times in the longest lag.
"""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import least_squares

from bridge.aliases import ComplexArray, FloatArray
from bridge.sound.half_sampling import half_sample_changes
from bridge.sound.pairs.correlation import CENTRES, LAGS, PairSums
from bridge.sound.pairs.counting import BINS, RADIUS

Background = Literal["flat", "striped", "curved"]

CROSSING = 1.1  # reaches, which a lobe should have crossed by the longest lag
# The parameters are c, u_v - u_rho, Dx, Dy, gamma, log a, log b and p.
_LOWEST = np.array([0.0, -5, 0, 0, 0, -4, -4, 0.2])
_HIGHEST = np.array([5.0, 5, 2, 2, 20, 2, 2, 4])
_START = np.array([CROSSING, 0, 0.03, 0.03, 0.1, -1, -1, 1])
_SCALES = np.array([0.3, 0.3, 0.03, 0.03, 0.3, 1, 1, 0.5])
# Close pairs show who keeps away from whom, which is no sound.
_CORE = 0.25
_DISTANCES = np.hypot(CENTRES[:, None], CENTRES)
FITTED_BINS = (_DISTANCES > _CORE) & (_DISTANCES < RADIUS - 1 / BINS)

_PERIOD = 7.0  # of the Fourier sum, which keeps a lobe's images far from the bins
_WAVES = round(_PERIOD * BINS / 4)  # up to two bins long
_KX = math.tau / _PERIOD * (np.arange(-_WAVES, _WAVES) + 0.5)[:, None]
_KY = math.tau / _PERIOD * (np.arange(_WAVES) + 0.5)
_ALONG = np.exp(1j * _KX.T * CENTRES[:, None]) * np.sinc(_KX.T / (math.pi * BINS))
_ACROSS = np.exp(1j * _KY[:, None] * CENTRES) * np.sinc(_KY[:, None] / (math.pi * BINS))


@dataclass(frozen=True, kw_only=True, eq=False)
class LobeFit:
    point: FloatArray
    values: FloatArray
    """c, u_v - u_rho, Dx, Dy and gamma, in the tracks' units."""
    changes: FloatArray
    """Of the values, as from `half_sample_changes`."""
    spread: FloatArray
    """Of the values, between the backgrounds."""
    fitted: FloatArray
    """Laid out as `PairSums.means`, with no background. The density's part follows unfitted."""
    density_response: float
    """The density's correlation with the turning, over that which the medium requires."""
    density_response_error: float


def correlations(point: FloatArray, fields: int = 2) -> FloatArray:
    """Both fields of `PairSums` as (field, lag, along, across), with A = 1."""
    c, slip, along, across, damping, log_a, log_b, power = point
    b = 1j * slip * _KX + along * _KX**2 + across * _KY**2 + damping
    half_gap = np.sqrt(b**2 / 4 - (c * _KY) ** 2 + 1e-12j)
    rates = np.array([half_gap, -half_gap]) - b / 2 - 1e-9
    growth = np.exp(rates / LAGS)
    # A velocity is the mean over one step. Its wave is then this much of that at the step's start.
    averaged = (growth - 1) / (rates / LAGS)
    size = (1 + (_KX * math.exp(log_a)) ** 2 + (_KY * math.exp(log_b)) ** 2) ** -power
    terms = np.array([rates * averaged, -1j * _KY * np.exp(rates / (2 * LAGS))][:fields])
    terms = terms * averaged * size / (2 * half_gap)
    waves: ComplexArray = np.empty((fields, LAGS, *b.shape), complex)
    for lag in range(LAGS):
        waves[:, lag] = terms[:, 0] - terms[:, 1]
        terms *= growth
    return np.asarray((_ALONG @ waves @ _ACROSS).real)


class Foreground:
    """What is left of maps without their background, times the root of each bin's weight.

    At each lag, a "flat" background is a constant and a slope across the flow, which the density
    has where the mean flow is not quite right. A "striped" one is also any function of the
    separation along the flow. A "curved" one adds to that one parabola across, for all lags.

    A bin weighs as its pairs times the root of its lag, so that the strong early lobes do not
    drown the late ones.
    """

    def __init__(self, counts: FloatArray, background: Background = "striped") -> None:
        weights = counts * FITTED_BINS * np.sqrt(np.arange(1, LAGS + 1))[:, None, None]
        self.roots = np.sqrt(weights / weights.sum().clip(1))
        self._shapes: list[tuple[FloatArray, tuple[int, ...]]] = []
        shapes = [
            (0, (-2, -1) if background == "flat" else (-1,)),
            (1, (-2, -1)),
            (2, (-3, -2, -1)),
        ]
        for power, axes in shapes[: 3 if background == "curved" else 2]:
            shape = self(CENTRES**power)
            size = np.sqrt(np.square(shape).sum(axis=axes, keepdims=True))
            self._shapes.append((shape / size.clip(1e-300), axes))

    def __call__(self, maps: FloatArray) -> FloatArray:
        left = maps * self.roots
        for shape, axes in self._shapes:
            left -= shape * (left * shape).sum(axis=axes, keepdims=True)
        return np.asarray(left)

    def smoothed(self, maps: FloatArray) -> FloatArray:
        """As one vector, averaged with its mirror image, and without the scatter between bins."""
        even = self(maps + maps[..., ::-1]) / 2
        return np.asarray(gaussian_filter(even, 1.5, axes=(-2, -1), mode="constant").ravel())


def fit_lobes(pairs: PairSums, start: LobeFit | None = None) -> LobeFit:
    """From three fits, one with each background.

    A group of finite width lacks the longest waves, which leaves a parabola across the flow. The
    data hardly tell that from faster sound. So what happens across the flow is the mean of the
    striped and the curved fit. What happens along it is from the flat one, as stripes hide it.
    """
    striped = _fit(pairs, start.point if start else None, "striped")
    curved, flat = (_fit(pairs, striped.point, each) for each in ("curved", "flat"))
    along = np.array([False, True, True, False, False])
    values = np.where(along, flat.values, (striped.values + curved.values) / 2)
    return replace(
        striped,
        point=np.append(values / _units(pairs), striped.point[5:]),
        values=values,
        changes=np.where(along, flat.changes, (striped.changes + curved.changes) / 2),
        spread=np.where(along, 0, abs(values - striped.values)),
    )


def without_sound(pairs: PairSums) -> LobeFit:
    """The best medium in which a turn only drifts, spreads and fades."""
    return _fit(pairs, None, "striped", sound=False)


def _units(pairs: PairSums) -> FloatArray:
    return np.asarray(pairs.reach ** np.array([1, 1, 2, 2, 0]) / (LAGS * pairs.step))


def _fit(
    pairs: PairSums, start: FloatArray | None, background: Background, *, sound: bool = True
) -> LobeFit:
    foreground = Foreground(pairs.weights, background)
    measured = foreground(pairs.means[0]).ravel()
    scale = float(np.linalg.norm(measured)) or 1.0

    def sized(point: FloatArray) -> tuple[float, FloatArray]:
        shape = foreground(correlations(point, 1)[0]).ravel()
        return max(float(shape @ measured), 0.0) / (float(shape @ shape) or 1.0), shape

    def misfit(point: FloatArray) -> FloatArray:
        size, shape = sized(point)
        return np.asarray(size * shape - measured) / scale

    if start is None:
        tried = product((0.5, CROSSING, 2) if sound else (0,), (-1, -0.5, 0, 0.5), (0.03, 0.3))
        starts = (np.array([c, slip, each, each, *_START[4:]]) for c, slip, each in tried)
        start = min(starts, key=lambda each: float(np.linalg.norm(misfit(each))))
    bounds = _LOWEST, np.append(_HIGHEST[0] if sound else 1e-6, _HIGHEST[1:])
    found = least_squares(
        misfit, start.clip(*bounds), bounds=bounds, x_scale=_SCALES, ftol=1e-5, max_nfev=40
    )
    point = np.where(
        found.x - _LOWEST < 1e-3 * _SCALES, _LOWEST, found.x
    )  # it never quite gets there
    fitted = sized(point)[0] * correlations(point)
    fitted[1] *= LAGS * pairs.step / pairs.reach

    # Each part's share of the residuals. They add up to those of the whole.
    sums, counts = pairs.sums.sum(axis=1), pairs.counts.sum(axis=1)
    used = counts.any(axis=(1, 2, 3))
    shares = foreground((sums - counts[:, None] * fitted) / pairs.weights.clip(1))
    shares = shares.reshape(len(shares), 2, -1)
    slopes = np.asarray(found.jac)
    scores = shares[:, 0] @ slopes / scale
    changes = half_sample_changes(slopes, scores, (bounds[0] - point, bounds[1] - point), 1e-8)
    required = foreground(fitted[1]).ravel()
    departures = shares[used, 1] @ required / (required @ required or 1.0)
    units = _units(pairs)
    return LobeFit(
        point=point,
        values=point[:5] * units,
        changes=changes[:, :5] * units,
        spread=np.zeros(5),
        fitted=fitted,
        density_response=1 + float(departures.sum()),
        density_response_error=float(
            np.linalg.norm(departures - departures.sum() / max(used.sum(), 1))
        ),
    )


def explained(pairs: PairSums, fitted: FloatArray) -> float:
    """The share of the smoothed foreground's square that the best multiple of ``fitted`` has."""
    foreground = Foreground(pairs.weights)
    measured, expected = (foreground.smoothed(each[0]) for each in (pairs.means, fitted))
    sizes = float((measured @ measured) * (expected @ expected))
    return max(float(measured @ expected), 0.0) ** 2 / sizes if sizes else 0.0
