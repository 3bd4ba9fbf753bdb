"""The complex frequencies in an evenly sampled signal."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import least_squares

from bridge.aliases import ComplexArray, FloatArray


class Oscillations(NamedTuple):
    frequencies: ComplexArray
    """omega [1/time] of each term a exp(-i omega t), by falling real part."""
    shares: FloatArray
    """Each term's L2 norm over the signal's."""
    misfit: float
    """The L2 norm of what is left, over the signal's."""


def fit_oscillations(signal: ComplexArray, interval: float, terms: int) -> Oscillations:
    """The least-squares sum of ``terms`` damped waves, for samples ``interval`` apart.

    The search starts from the matrix pencil's estimate, so it needs no guess. Frequencies beyond
    pi / interval are aliased.
    """
    if len(signal) < 4 * terms or not np.isfinite(signal).all() or not signal.any():
        raise ValueError(f"the signal needs {4 * terms} or more finite samples, not all zero")
    signal = signal / np.linalg.norm(signal)
    samples = np.arange(len(signal))[:, None]

    def waves(parts: FloatArray) -> ComplexArray:
        exponents = samples * (parts[:terms] + 1j * parts[terms:])
        shapes = np.exp(exponents - exponents.real.max(axis=0))  # a growing term cannot overflow
        return np.asarray(shapes * np.linalg.lstsq(shapes, signal)[0])

    def residuals(parts: FloatArray) -> FloatArray:
        return np.asarray((waves(parts).sum(axis=1) - signal).view(np.float64))

    guess = _pencil_exponents(signal, terms)
    best = least_squares(residuals, np.concatenate([guess.real, guess.imag]), method="lm").x
    frequencies = 1j * (best[:terms] + 1j * best[terms:]) / interval
    order = np.argsort(-frequencies.real)
    shares = np.linalg.norm(waves(best), axis=0)
    return Oscillations(frequencies[order], shares[order], float(np.linalg.norm(residuals(best))))


def _pencil_exponents(signal: ComplexArray, terms: int) -> ComplexArray:
    """-i omega per sample: a shift by one sample multiplies each term by its exponential."""
    windows = sliding_window_view(signal, len(signal) // 2)
    basis = np.linalg.svd(windows, full_matrices=False)[0][:, :terms]
    factors = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0]).astype(np.complex128)
    return np.asarray(np.log(np.where(factors == 0, np.finfo(float).eps, factors)))
