"""The correlation between pairs that a medium gives.

In the frame of the density, with b = i (u_v - u_rho) kx + Dx kx^2 + Dy ky^2 + gamma and s1, s2 the
roots of s^2 + b s + c^2 ky^2 = 0, the sideways velocity's correlation has the transform

    C(k, t) = S(k) (s1 exp(s1 t) - s2 exp(s2 t)) / (s1 - s2)

That is two lobes, which part at the sound speed. S is the correlation at one time, for which any
smooth shape must do: S = A / (1 + (kx a)^2 + (ky b)^2)^p.

Walls a width L apart reflect the lobes. The waves across are then sin(ky y) with ky = n pi / L, and
over all pairs a distance y apart, cos(ky y) gives way to cos(ky y) + sin(ky |y|) / (ky (L - |y|)).

Lengths here are in reaches, and times in the longest lag. A *point* holds c, u_v - u_rho, Dx, Dy,
gamma, log a, log b and p.
"""

import math
from functools import lru_cache

import numpy as np

from bridge.aliases import ComplexArray, FloatArray
from bridge.sound.pairs.correlation import CENTRES, LAGS
from bridge.sound.pairs.counting import BINS

_PERIOD = 7.0  # of the Fourier sum, which keeps a lobe's images far from the bins
_WAVES = round(_PERIOD * BINS / 4)  # up to two bins long
_KX = math.tau / _PERIOD * (np.arange(-_WAVES, _WAVES) + 0.5)[:, None]
_ALONG = np.exp(1j * _KX.T * CENTRES[:, None]) * np.sinc(_KX.T / (math.pi * BINS))
_NARROWEST = 1.2


@lru_cache(maxsize=8)
def _across(width: float | None) -> tuple[FloatArray, ComplexArray]:
    """The wavenumbers across the flow, and each field's waves in the bins, as (field, ky, bin)."""
    if width is None:
        ky = _KX[_WAVES:]
        waves = np.array([np.cos(ky * CENTRES), 1j * np.sin(ky * CENTRES)])
    else:
        width, y = min(max(width, _NARROWEST), _PERIOD), abs(CENTRES)
        ky = math.pi / width * np.arange(1, min(BINS / 2 * width, _WAVES) + 1)[:, None]
        reflected = np.cos(ky * y) + np.sin(ky * y) / (ky * (width - y))
        waves = np.array([reflected, 1j * np.sin(ky * CENTRES)])
    return ky.ravel(), waves * np.sinc(ky / (math.pi * BINS))


def correlations(point: FloatArray, width: float | None = None, fields: int = 2) -> FloatArray:
    """The first fields of `PairSums` as (field, lag, along, across), up to one factor.

    ``width`` is that between walls, if there are any.
    """
    c, slip, along, across, damping, log_a, log_b, power = point
    ky, profiles = _across(width)
    b = 1j * slip * _KX + along * _KX**2 + across * ky**2 + damping
    half_gap = np.sqrt(b**2 / 4 - (c * ky) ** 2 + 1e-12j)
    rates = np.array([half_gap, -half_gap]) - b / 2 - 1e-9
    growth = np.exp(rates / LAGS)
    # A velocity is the mean over one step. Its wave is then this much of that at the step's start.
    averaged = (growth - 1) / (rates / LAGS)
    size = (1 + (_KX * math.exp(log_a)) ** 2 + (ky * math.exp(log_b)) ** 2) ** -power
    factors = [rates * averaged]
    if fields > 1:
        factors.append(-1j * ky * np.exp(rates / (2 * LAGS)))
    terms = np.array(factors) * (averaged * size / (2 * half_gap))
    waves = np.empty((fields, LAGS, *b.shape), complex)
    for lag in range(LAGS):
        np.subtract(terms[:, 0], terms[:, 1], out=waves[:, lag])
        terms *= growth
    return np.asarray((_ALONG @ waves @ profiles[:fields, None]).real)
