"""The medium whose lobes are nearest to measured ones.

Waves as long as the group follow its outline and not the medium's equations, so the fit leaves a
smooth background free. A point is as in `bridge.sound.pairs.lobes`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import least_squares
from scipy.special import ndtr

from bridge.aliases import FloatArray
from bridge.sound.half_sampling import half_sample_changes
from bridge.sound.pairs.correlation import CENTRES, LAGS, PairSums
from bridge.sound.pairs.counting import BINS, RADIUS
from bridge.sound.pairs.lobes import correlations
from bridge.sound.waves import Check

CROSSING = 1.1  # reaches, which a lobe should have crossed by the longest lag
_LOWEST = np.array([0.0, -5, 0, 0, 0, -4, -4, 0.2])
_HIGHEST = np.array([5.0, 5, 2, 2, 20, 2, 2, 4])
_SCALES = np.array([0.3, 0.3, 0.03, 0.03, 0.3, 1, 1, 0.5])
_CORE = 0.25  # reaches; closer pairs show who keeps away from whom, which is no sound
_DISTANCES = np.hypot(CENTRES[:, None], CENTRES)
FITTED_BINS = (_DISTANCES > _CORE) & (_DISTANCES < RADIUS - 1 / BINS)
_ALONG_THE_FLOW = np.array([False, True, True, False, False])
_SURE = 0.05  # a form that is less likely than this is not fitted again
_MOST_BY_CHANCE = 0.6  # individuals who ignore each other give about 1
_LEAST_EXPLAINED = 0.5
_MOST_OF_RIVAL = 0.8  # of what the best medium without sound leaves unexplained
_DENSITY_RESPONSE = (1 / 3, 3.0)  # lost individuals and a varying speed both move it from 1


@dataclass(frozen=True, kw_only=True, eq=False)
class LobeFit:
    point: FloatArray
    values: FloatArray
    """c, u_v - u_rho, Dx, Dy and gamma, in the tracks' units."""
    changes: FloatArray
    """Of the values, as from `half_sample_changes`."""
    fitted: FloatArray
    """Laid out as `PairSums.means`, with no background. The density's part follows unfitted."""
    density_response: float
    """The density's correlation with the turning, over that which the medium requires."""
    density_response_error: float
    walls: float = 0.0
    """How likely it is that the group's edges reflect its sound."""
    spread: FloatArray | float = 0.0
    """What that doubt adds to the error of the values."""


class Foreground:
    """What is left of maps without their background, times the root of each bin's weight.

    At each lag the background is a constant and a slope across the flow, which the density has
    where the mean flow is not quite right. With ``stripes``, it is also any function of the
    separation along the flow, which tells nothing of sound.

    A bin weighs as its pairs times the root of its lag, so that the strong early lobes do not
    drown the late ones.
    """

    def __init__(self, counts: FloatArray, *, stripes: bool = True) -> None:
        weights = counts * FITTED_BINS * np.sqrt(np.arange(1, LAGS + 1))[:, None, None]
        self.roots = np.sqrt(weights / weights.sum().clip(1))
        self._shapes: list[tuple[FloatArray, tuple[int, ...]]] = []
        for power, axes in ((0, (-1,) if stripes else (-2, -1)), (1, (-2, -1))):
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

    def shares(self, pairs: PairSums, fitted: FloatArray) -> FloatArray:
        """Each part's share of the residuals, as (part, field, bin). They add up to the whole."""
        sums, counts = pairs.sums.sum(axis=1), pairs.counts.sum(axis=1)
        shares = self((sums - counts[:, None] * fitted) / pairs.weights.clip(1))
        return shares.reshape(*shares.shape[:2], -1)


def fit_lobes(pairs: PairSums, like: LobeFit | None = None) -> LobeFit:
    """The mean of the fits with open edges and with walls, each weighted by how likely it is.

    A fit ``like`` another starts from that one, and keeps its weights. What happens along the flow
    is from one more fit, since stripes would hide it.
    """
    walls = like.walls if like else 0.5 * (pairs.width is not None)
    start, widths = like.point if like else None, (None, pairs.width)
    shares = (1 - walls, walls)
    fits = [_fit(pairs, start, width) for width, share in zip(widths, shares, strict=True) if share]
    if len(fits) > 1 and not like:
        walls = _chance_of_second(pairs, *fits)
    weights = (1 - walls, walls) if len(fits) > 1 else (1.0,)
    means: dict[str, Any] = {
        name: sum(weight * getattr(fit, name) for weight, fit in zip(weights, fits, strict=True))
        for name in vars(fits[0])
    }
    mean = LobeFit(**means)
    plain = _fit(pairs, mean.point, widths[walls > 0.5], stripes=False)
    values = np.where(_ALONG_THE_FLOW, plain.values, mean.values)
    return replace(
        mean,
        point=np.append(values / _units(pairs), mean.point[5:]),
        values=values,
        changes=np.where(_ALONG_THE_FLOW, plain.changes, mean.changes),
        walls=walls,
        spread=np.sqrt(walls * (1 - walls))
        * abs(fits[0].values - fits[-1].values)
        * ~_ALONG_THE_FLOW,
    )


def _chance_of_second(pairs: PairSums, first: LobeFit, second: LobeFit) -> float:
    """That it is the nearer to the data, going by the scatter between the parts."""
    foreground = Foreground(pairs.weights)
    middle, change = (first.fitted + second.fitted) / 2, foreground(second.fitted - first.fitted)[0]
    leanings = foreground.shares(pairs, middle)[:, 0] @ change.ravel()
    chance = float(ndtr(leanings.sum() / (np.linalg.norm(leanings - leanings.mean()) or np.inf)))
    return 0.0 if chance < _SURE else 1.0 if chance > 1 - _SURE else chance


def without_sound(pairs: PairSums) -> LobeFit:
    """The best medium in which a turn only drifts, spreads and fades."""
    return _fit(pairs, None, None, sound=False)


def explained(pairs: PairSums, fitted: FloatArray) -> float:
    """The share of the smoothed foreground's square that the best multiple of ``fitted`` has."""
    foreground = Foreground(pairs.weights)
    measured, expected = (foreground.smoothed(each[0]) for each in (pairs.means, fitted))
    sizes = float((measured @ measured) * (expected @ expected))
    return max(float(measured @ expected), 0.0) ** 2 / sizes if sizes else 0.0


def _units(pairs: PairSums) -> FloatArray:
    return np.asarray(pairs.reach ** np.array([1, 1, 2, 2, 0]) / (LAGS * pairs.step))


def _fit(
    pairs: PairSums,
    start: FloatArray | None,
    width: float | None,
    *,
    stripes: bool = True,
    sound: bool = True,
) -> LobeFit:
    foreground = Foreground(pairs.weights, stripes=stripes)
    measured, width = foreground(pairs.means[0]).ravel(), width and width / pairs.reach
    scale = float(np.linalg.norm(measured)) or 1.0

    def sized(point: FloatArray) -> tuple[float, FloatArray]:
        shape = foreground(correlations(point, width, fields=1)[0]).ravel()
        return max(float(shape @ measured), 0.0) / (float(shape @ shape) or 1.0), shape

    def misfit(point: FloatArray) -> FloatArray:
        size, shape = sized(point)
        return np.asarray(size * shape - measured) / scale

    if start is None:
        tried = product((0.5, CROSSING, 2) if sound else (0,), (-1, -0.5, 0, 0.5), (0.03, 0.3))
        starts = (np.array([c, slip, each, each, 0.1, -1, -1, 1]) for c, slip, each in tried)
        start = min(starts, key=lambda each: float(np.linalg.norm(misfit(each))))
    bounds = _LOWEST, np.append(_HIGHEST[0] if sound else 1e-6, _HIGHEST[1:])
    found = least_squares(
        misfit, start.clip(*bounds), bounds=bounds, x_scale=_SCALES, ftol=1e-5, max_nfev=40
    )
    # The search only creeps towards a bound.
    point = np.where(found.x - _LOWEST < 1e-3 * _SCALES, _LOWEST, found.x)
    fitted = sized(point)[0] * correlations(point, width)
    fitted[1] *= LAGS * pairs.step / pairs.reach

    shares, slopes = foreground.shares(pairs, fitted), np.asarray(found.jac)
    room = bounds[0] - point, bounds[1] - point
    changes = half_sample_changes(slopes, shares[:, 0] @ slopes / scale, room, ridge=1e-8)
    required = foreground(fitted[1]).ravel()
    departures = shares[:, 1] @ required / (required @ required or 1.0)
    return LobeFit(
        point=point,
        values=point[:5] * _units(pairs),
        changes=changes[:, :5] * _units(pairs),
        fitted=fitted,
        density_response=1 + float(departures.sum()),
        density_response_error=float(np.linalg.norm(departures - departures.mean())),
    )


def check_lobes(
    pairs: PairSums,
    shifted: PairSums,
    fit: LobeFit,
    halves: Sequence[PairSums],
    half_fits: Sequence[LobeFit],
) -> dict[str, Check]:
    """In the order in which a failure explains the most. A finding has no final full stop."""
    return {
        "shifted": _against_shifted(pairs, shifted),
        "halves": _between_halves(halves, half_fits),
        "density": _of_density(fit),
    }


def _against_shifted(pairs: PairSums, shifted: PairSums) -> Check:
    foreground = Foreground(pairs.weights)
    real, chance = (np.linalg.norm(foreground.smoothed(each.means[0])) for each in (pairs, shifted))
    share = float(chance / real) if real else 1.0
    return Check.of(
        "Do the individuals turn together?",
        share,
        passed=share < _MOST_BY_CHANCE,
        finding=f"tracks shifted in time at random have a correlation {share:.0%} as large",
        failure="neighbours are not seen to turn together",
    )


def _between_halves(halves: Sequence[PairSums], fits: Sequence[LobeFit]) -> Check:
    rivals = [without_sound(half) for half in halves]
    share, rival = (
        float(
            np.mean(
                [explained(half, fit.fitted) for half, fit in zip(halves, each[::-1], strict=True)]
            )
        )
        for each in (fits, rivals)
    )
    return Check.of(
        "Does each half of the recording predict the other?",
        share,
        passed=share > _LEAST_EXPLAINED and 1 - share < _MOST_OF_RIVAL * (1 - rival),
        finding=f"the medium of either half of the recording explains {share:.0%} of the other "
        f"half's correlation, and the best medium without sound explains {rival:.0%}",
        failure="no lobes of sound stand out",
    )


def _of_density(fit: LobeFit) -> Check:
    response, error = fit.density_response, fit.density_response_error
    lowest, highest = _DENSITY_RESPONSE
    return Check.of(
        "Does the density follow the turning?",
        response,
        passed=max(2 * error, lowest - error) < response < highest + error,
        finding=f"the density answers a turn by {response:.2f} +- {error:.2f} of what sound "
        "requires",
        failure="the lobes are not shown to be sound",
    )
