"""The steady wake by the paper's own numerical method, as a check on `steady_wake`."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from continuum.angular_residues import SIDEWAYS, angular_coefficients
from continuum.arrays import FloatArray, compiled
from continuum.parameters import Flock, Obstacle, paper_flock, positive, relative_velocity
from continuum.superposition import grid_axes, source_of
from continuum.waves import damping_rate, squared_sound_speed

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_PANEL_PHASE = 72  # radians of exp(i k r) that those nodes integrate to about 1e-8
_FARTHEST = 1000  # obstacle radii
_TIGHTEST, _LOOSEST = 1e-11, 1e-2
_MOST_SPLITS = 400


def bessel_series_wake(
    flock: Flock, obstacle: Obstacle, x: ArrayLike, y: ArrayLike, *, tolerance: float = 1e-8
) -> xr.Dataset:
    r"""The steady wake by the paper's numerical method, for a held speed.

    The Jacobi-Anger expansion turns the inverse Fourier transform into single integrals,

    .. math::

        \frac{\delta\rho}{\rho_0} = \frac{\eta_0 l^2}{2} \sum_n i^n e^{in\theta}
        \int F_n(k) J_n(kr) e^{-k^2 l^2/4} k\,dk

    F_n, a Fourier coefficient of the response in the angle of k, is a sum of residues. Both r and
    theta are measured from the obstacle's position.

    Parameters
    ----------
    flock
        A `Flock`.
    obstacle
        An `Obstacle`, which may move in any direction.
    x, y
        The grid's axes [length]. Points may be up to 1,000 radii away, but the cost of each grows
        as the distance squared.
    tolerance
        About the largest error, as a fraction of the wake's peak.

    Returns
    -------
    xarray.Dataset
        The ``density_contrast``, drho/rho0, on (x, y).

    Raises
    ------
    ValueError
        If the speed is not held, if the flock is unstable, or if without alignment the obstacle
        crosses the flock sideways at the speed of one of its waves.
    """
    if paper_flock(flock).relaxation_time != 0:
        raise ValueError(
            "the Bessel series is derived for a held speed: relaxation_time must be 0, "
            f"not {flock.relaxation_time:g} (steady_wake takes any)"
        )
    if not _TIGHTEST <= positive("tolerance", tolerance) <= _LOOSEST:
        raise ValueError(f"tolerance must be from {_TIGHTEST:g} to {_LOOSEST:g}, not {tolerance:g}")
    x, y = grid_axes(x, y, None)
    source = source_of(obstacle, flock, (x, y), smoothing=0)
    _refuse_resonance(flock, obstacle)
    points = (source.axes[0][:, None] + 1j * source.axes[1]).ravel()
    radii, angles = np.hypot(points.real, points.imag), np.arctan2(points.imag, points.real)
    reach = radii.max(initial=1)
    if reach > _FARTHEST:
        raise ValueError(f"x and y must stay within {_FARTHEST:,} radii of the obstacle")

    series = _Series(flock, obstacle, tolerance)
    total = np.zeros(len(points))
    for low, high in _panels(series, reach):
        total += series.integral(low, high, radii, angles)
    contrast = source.amplitude * total.reshape(len(x), len(y))
    return xr.Dataset(
        {"density_contrast": (("x", "y"), contrast, {"long_name": "drho / rho0"})},
        coords={"x": x, "y": y},
    )


def _refuse_resonance(flock: Flock, obstacle: Obstacle) -> None:
    """Refuse the one flow for which the residues diverge at a real wavenumber."""
    vx, vy = (part / flock.sound_speed for part in relative_velocity(flock, obstacle))
    slowest = math.sqrt(squared_sound_speed(flock, 0.0)) / flock.sound_speed
    if flock.alignment == 0 and abs(vx) < SIDEWAYS and slowest - SIDEWAYS < abs(vy) < 1 + SIDEWAYS:
        raise ValueError(
            "the Bessel series diverges without alignment when the obstacle crosses the flock "
            "sideways at the speed of one of its waves"
        )


@dataclass(frozen=True)
class _Series:
    """The series where eta0 = l = cs = 1."""

    flock: Flock
    obstacle: Obstacle
    tolerance: float

    def integral(
        self, low: float, high: float, radii: FloatArray, angles: FloatArray
    ) -> FloatArray:
        """What the wavenumbers from ``low`` to ``high`` add at each point."""
        cs, radius = self.flock.sound_speed, self.obstacle.radius
        k = low + (high - low) * (_NODES + 1) / 2
        weights = (high - low) / 2 * _WEIGHTS * k * np.exp(-(k**2) / 4)

        # Past its turning point, J_n(z) falls as exp(-0.94 m^1.5) with m = (n - z) / z^(1/3).
        # The Gaussian makes short waves faint, so they need fewer digits.
        digits = max(math.log(10 / self.tolerance) - low**2 / 4, 1)
        margin = (digits / 0.94) ** (2 / 3)
        orders = (high * radii + margin * np.cbrt(high * radii)).astype(np.int64) + 4

        vx, vy = relative_velocity(self.flock, self.obstacle)
        table = angular_coefficients(
            (vx / cs, vy / cs),
            squared_sound_speed(self.flock, k / radius) / cs**2,
            damping_rate(self.flock, k / radius) * radius / (cs * k),
            int(orders.max(initial=1)),
        )
        # Order -n is the conjugate of order n, so only n = 0 keeps the factor 1/2.
        table *= weights
        table[0] /= 2
        return _bessel_sums(
            table.real.copy(), table.imag.copy(), k, radii, angles + math.pi / 2, orders
        )


def _panels(series: _Series, reach: float) -> list[tuple[float, float]]:
    """Intervals of k, halved until that changes nothing on rings of radius up to ``reach``."""
    radii = np.repeat([0.7, 0.3 * reach, reach], 16)
    angles = np.arange(len(radii), dtype=np.float64) * math.pi * (3 - math.sqrt(5))  # no two alike

    def probe(low: float, high: float) -> FloatArray:
        return series.integral(low, high, radii, angles)

    cutoff = 2 * math.sqrt(math.log(10 / series.tolerance))
    edges = np.linspace(0, cutoff, math.ceil(cutoff * reach / _PANEL_PHASE) + 1)
    pending = [(low, high, probe(low, high)) for low, high in pairwise(edges.tolist())]
    allowed = series.tolerance * abs(np.sum([part for *_, part in pending], axis=0)).max() / 4
    panels: list[tuple[float, float]] = []
    for _ in range(len(pending) + 2 * _MOST_SPLITS):
        low, high, whole = pending.pop()
        # The screening lengths put fine structure near k = 0, so that end is approached faster.
        middle = (low + high) / 2 if low else high / 8
        left, right = probe(low, middle), probe(middle, high)
        if abs(left + right - whole).max() <= allowed:
            panels.append((low, high))
        else:
            pending += [(low, middle, left), (middle, high, right)]
        if not pending:
            return panels
    raise ValueError(
        f"the Bessel series did not reach a tolerance of {series.tolerance:g}: "
        "the flow is too close to a resonance with sound"
    )


@compiled
def _bessel_sums(
    real: FloatArray,
    imaginary: FloatArray,
    k: FloatArray,
    radii: FloatArray,
    angles: FloatArray,
    orders: np.typing.NDArray[np.int64],
) -> FloatArray:
    """Re sum_n sum_j (real + i imaginary)[n, j] J_n(k_j r) exp(i n angle), at each point.

    Miller's downward recurrence gives every J_n up to a factor, which J_0 + 2 J_2 + ... = 1 fixes.
    The inner loop runs over wavenumbers, which are independent, so it compiles to vector code.
    """
    sums = np.empty(len(radii))
    step, current, above = np.empty(len(k)), np.empty(len(k)), np.empty(len(k))
    norm, total = np.empty(len(k)), np.empty(len(k))
    for point in range(len(radii)):
        for j in range(len(k)):
            step[j] = 2 / max(k[j] * radii[point], 1e-20)
            current[j] = 1e-280  # leaves the recurrence room to grow
            above[j] = norm[j] = total[j] = 0.0
        turn = np.exp(-1j * angles[point])
        phase = np.exp(1j * orders[point] * angles[point])
        for n in range(orders[point], -1, -1):
            share = 1.0 if n == 0 else 2.0 * (1 - n % 2)
            for j in range(len(k)):
                bessel = current[j]
                total[j] += bessel * (real[n, j] * phase.real - imaginary[n, j] * phase.imag)
                norm[j] += share * bessel
                current[j] = n * step[j] * bessel - above[j]
                above[j] = bessel
            phase *= turn
        sums[point] = 0.0
        for j in range(len(k)):
            sums[point] += total[j] / norm[j]
    return sums
