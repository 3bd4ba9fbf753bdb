"""Gauss-Legendre panels that refine themselves where an integrand needs it."""

from collections.abc import Callable

import numpy as np

from continuum.arrays import ComplexArray, FloatArray

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_MOST_HALVINGS = 48
_PANELS_AT_ONCE = 64


class NoConvergenceError(ValueError):
    """The integrand is too singular or too oscillatory to integrate."""


def adapted_rule(
    panel_sums: Callable[[FloatArray, FloatArray], ComplexArray],
    edges: FloatArray,
    tolerance: float,
    most_panels: int,
    scale: float | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights over ``edges``, whose panels are halved until halving changes nothing.

    ``panel_sums`` takes nodes and weights of shape (panel, node) and returns the integrals of
    some probes, of shape (panel, probe). ``tolerance`` bounds each panel's error, relative to
    ``scale``, by default the largest probe's whole integral. More than ``most_panels`` unsettled at
    once is a failure. The result has the shape (panel, node) too.
    """

    def integrate(lower: FloatArray, upper: FloatArray) -> ComplexArray:
        parts = (slice(i, i + _PANELS_AT_ONCE) for i in range(0, len(lower), _PANELS_AT_ONCE))
        return np.concatenate([panel_sums(*panel_rule(lower[part], upper[part])) for part in parts])

    lower, upper = edges[:-1], edges[1:]
    whole = integrate(lower, upper)
    allowed = tolerance * (abs(whole.sum(axis=0)).max() if scale is None else scale)
    settled = []
    for _ in range(_MOST_HALVINGS):
        middle = (lower + upper) / 2
        left, right = integrate(lower, middle), integrate(middle, upper)
        good = abs(left + right - whole).max(axis=1) <= allowed
        settled.append(panel_rule(lower[good], upper[good]))
        if good.all():
            nodes, weights = zip(*settled, strict=True)
            return np.concatenate(nodes), np.concatenate(weights)
        lower = np.concatenate([lower[~good], middle[~good]])
        upper = np.concatenate([middle[~good], upper[~good]])
        whole = np.concatenate([left[~good], right[~good]])
        if len(lower) > most_panels:
            break
    raise NoConvergenceError


def panel_rule(lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
    half = (upper - lower)[:, None] / 2
    return lower[:, None] + half * (_NODES + 1), half * _WEIGHTS


def probe_points(points: FloatArray) -> FloatArray:
    """A few places that stand for ``points``: the farthest need the finest quadrature."""
    fractions = np.array([1, 0.83, 0.37, 0.11])
    ends = np.outer([points.min(initial=0), points.max(initial=0)], fractions)
    return np.unique(np.concatenate([ends.ravel(), [-1, 0, 1]]))


def panel_limit(*probes: FloatArray) -> int:
    """More panels than a sound integrand needs, as each holds several periods of exp(i k.x)."""
    return 200 + 2 * int(sum(abs(points).max() for points in probes))
