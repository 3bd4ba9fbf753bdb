"""How far a change of velocity is shared through a group."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from bridge.aliases import FloatArray, IntArray
from bridge.fields.group import Group

_PAIRS = 6_000_000  # over all frames
_TOGETHER = 1000  # individuals whose pairs are taken at once
_GROWTH = 0.05  # of a bin's width with its distance
_FEWEST_PAIRS = 20  # in a bin that is shown
_ROUNDING = 1e-9  # fluctuations below this share of the speed are not real
_WEAKEST = 0.05  # a correlation of neighbours below this has no length worth stating
_CHANCE = 3  # standard deviations


@dataclass(frozen=True, kw_only=True, eq=False)
class Correlation:
    distances: FloatArray
    """The mean of each bin's pairs."""
    values: FloatArray
    pairs: FloatArray

    @property
    def found(self) -> bool:
        """Whether neighbours are more alike than chance would make them."""
        near = slice(3)
        mean = np.average(self.values[near], weights=self.pairs[near])
        return bool(mean > max(_WEAKEST, _CHANCE / math.sqrt(self.pairs[near].sum())))

    @property
    def length(self) -> float | None:
        """Where it first falls through zero, if it is `found` and does."""
        falls = np.flatnonzero((self.values[:-1] > 0) & (self.values[1:] <= 0))
        if not (self.found and len(falls)):
            return None
        either_side = [falls[0] + 1, falls[0]]
        return float(np.interp(0, self.values[either_side], self.distances[either_side]))


def correlate_velocities(groups: Sequence[Group], spacing: float) -> Correlation | None:
    """The connected correlation, in bins that start half a ``spacing`` wide.

        C(r) = < u_i . u_j > over pairs a distance r apart,    u = (v - <v>) / rms(v - <v>)

    The mean and rms are each frame's own. In a box, r goes up to half the longest period. It is
    None if too few velocities are known, or if they do not differ.
    """
    frames = [(group, u) for group in groups if (u := _fluctuations(group)) is not None]
    if not frames or not spacing > 0:
        return None
    sums = np.zeros((3, 0))
    random = np.random.default_rng(0)
    for group, fluctuations in frames:
        known = np.isfinite(fluctuations[:, 0])
        for some in _subsets(group, known, _PAIRS / len(frames), random):
            distances = _distances(group.positions[some], group.periods)
            u = fluctuations[some]
            products = (u @ u.T)[np.triu_indices(len(some), 1)]
            kept = distances < (group.periods.max() / 2 if group.periods.all() else np.inf)
            distances, products = distances[kept], products[kept]
            bins = (np.log1p(2 * _GROWTH * distances / spacing) / _GROWTH).astype(int)
            sums = np.pad(sums, ((0, 0), (0, max(0, bins.max(initial=0) + 1 - sums.shape[1]))))
            sums += [np.bincount(bins, load, sums.shape[1]) for load in (None, distances, products)]
    pairs, distances, products = sums[:, sums[0] >= _FEWEST_PAIRS]
    if len(pairs) < 2:
        return None
    return Correlation(distances=distances / pairs, values=products / pairs, pairs=pairs)


def _fluctuations(group: Group) -> FloatArray | None:
    if (known := np.isfinite(group.speeds)).sum() < 3:  # those of two are opposite by definition
        return None
    changes = np.where(known[:, None], group.velocities - group.velocities[known].mean(0), np.nan)
    rms = math.sqrt(np.square(changes[known]).sum(axis=1).mean())
    return changes / rms if rms > _ROUNDING * group.speeds[known].mean() else None


def _subsets(
    group: Group, known: np.ndarray, pairs: float, random: np.random.Generator
) -> Iterator[IntArray]:
    """Everybody, if that makes about ``pairs`` or fewer.

    Otherwise compact patches give the short distances, and scattered individuals the long ones.
    """
    everybody = np.flatnonzero(known)
    size = min(_TOGETHER, max(2, round(math.sqrt(pairs))))
    if len(everybody) ** 2 <= 2 * min(pairs, _TOGETHER**2):
        yield everybody
        return
    for _ in range(max(1, round(pairs / size**2))):
        patch = np.asarray(group.tree.query(group.positions[random.choice(everybody)], size)[1])
        patch = patch[patch < len(group)]
        yield patch[known[patch]]
        yield random.choice(everybody, size, replace=False)


def _distances(points: FloatArray, periods: FloatArray) -> FloatArray:
    squares = np.zeros(math.comb(len(points), 2))
    for column, period in zip(points.T, periods, strict=True):
        apart = pdist(column[:, None], "cityblock")
        squares += np.square(np.minimum(apart, period - apart) if period else apart)
    return np.sqrt(squares)
