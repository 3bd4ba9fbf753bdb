"""What the part of the window away from the wake tells: the mean density, and the noise."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from bridge.agreement.uncertainty import (
    CONFIDENCE,
    Uncertainty,
    estimate_uncertainty,
    jackknife_error,
)
from bridge.aliases import FloatArray
from bridge.scenario.tables import FEWEST_REPLICAS

_QUIET_SHARE = 1 / 3
_SILENT = 1e-3  # of the theory's peak
_PATCHES = 8
_LASTING = 1.25  # noise this many times the blocks' has a part that lasts from block to block


def quiet_nodes(theory: FloatArray) -> NDArray[np.bool_]:
    """Where the theory has next to no wake, and at least the third in which it has least."""
    size = np.abs(theory)
    return np.asarray(size <= max(np.quantile(size, _QUIET_SHARE), _SILENT * size.max()))


def mean_density(density: FloatArray, theory: FloatArray) -> float:
    """The mean of the middle half of the quiet nodes, which a misplaced wake does not move."""
    values = np.sort((density / (1 + theory))[quiet_nodes(theory)])
    return float(values[len(values) // 4 : len(values) - len(values) // 4].mean())


def estimate_noise(
    contrast: FloatArray, blocks: FloatArray, theory: FloatArray
) -> tuple[Uncertainty, str]:
    """From the scatter in time, unless there are too few blocks or that in space is larger."""
    in_space = noise_in_space(contrast, theory)
    if len(blocks) >= FEWEST_REPLICAS and np.isfinite(blocks).all():
        # Runs of unequal length have a slightly different mean from the frames'.
        in_time = estimate_uncertainty(blocks - blocks.mean(axis=0) + contrast, theory)
        if in_space.noise <= _LASTING * in_time.noise:
            return in_time, f"the scatter of {len(blocks)} successive runs of frames"
    return in_space, "the field's scatter away from the wake"


def noise_in_space(contrast: FloatArray, theory: FloatArray) -> Uncertainty:
    """Takes the noise to be Gaussian and the same everywhere. Its size comes from a median."""
    gaps = (contrast - theory) / np.sqrt(np.square(theory).mean())
    patches = np.array_split(np.abs(gaps[quiet_nodes(theory)]), _PATCHES)

    def variance(parts: list[FloatArray]) -> float:
        return float(np.median(np.concatenate(parts)) / ndtri(0.75)) ** 2

    error, noise = float(np.square(gaps).mean()), variance(patches)
    gap = max(error - noise, 0.0)
    spread = jackknife_error([variance(patches[:i] + patches[i + 1 :]) for i in range(_PATCHES)])
    # The second term is the chance overlap of the noise with the gap.
    spread *= math.sqrt(1 + 2 * gap / noise) if noise else 0.0
    reach = stdtrit(_PATCHES - 1, (1 + CONFIDENCE) / 2) * spread
    return Uncertainty(
        noise=math.sqrt(noise),
        error_spread=spread / (2 * math.sqrt(error)) if error else 0.0,
        gap=math.sqrt(gap),
        gap_interval=(math.sqrt(max(gap - reach, 0.0)), math.sqrt(gap + reach)),
    )
