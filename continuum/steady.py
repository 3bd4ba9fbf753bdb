"""The steady linear wake of an obstacle in an infinite flock."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from continuum.arrays import ComplexArray, FloatArray
from continuum.medium import Medium
from continuum.parameters import Flock, Obstacle, non_negative
from continuum.quadrature import NoConvergenceError, adapted_rule
from continuum.streamwise import LARGEST_WAVENUMBER, streamwise_integral

_TOLERANCE = 1e-9  # of the peak, for each panel
_FARTHEST = 1e4  # obstacle radii; the number of nodes grows in proportion
_BLOCK = 2**17  # nodes times points that are held at once
_SONIC = 1e-9
_RESONANCE = "the obstacle keeps pace with the flock's own waves, so they pile up without bound"


def steady_wake(
    flock: Flock, obstacle: Obstacle, x: ArrayLike, y: ArrayLike, *, smoothing: float = 0.0
) -> xr.Dataset:
    """The steady wake on the grid ``x`` by ``y``, in the frame of the obstacle at the origin.

        drho/rho0 = integral i S eta(k) / (q - i S c2(k)) exp(i k.x) d^2k / (2 pi)^2
        S = kx^2 / (i q + nu(k) + 2/tau) + ky^2 / (i q + nu(k)),   q = k.(v0 x_hat - vp)

    This is first order in the obstacle's strength, and otherwise exact to 1e-6 of the peak or
    better. Points may be in any order, up to 10,000 radii from the obstacle.

    Returns ``density_contrast`` (drho/rho0) on (x, y) and ``velocity_change`` (v - v0 x_hat) on
    (x, y, component), both convolved with a Gaussian of standard deviation ``smoothing``.
    Raises ValueError where no steady wake exists: in an unstable flock, or at an undamped
    resonance with sound.
    """
    # Smoothing a linear wake is smoothing its cause, which leaves a wider, weaker Gaussian.
    radius = math.hypot(obstacle.radius, math.sqrt(2) * non_negative("smoothing", smoothing))
    strength = obstacle.strength * (obstacle.radius / radius) ** 2
    x, y = _coordinates("x", x, radius), _coordinates("y", y, radius)
    medium = Medium.around(replace(obstacle, radius=radius), flock, dimensions=2)
    fields = strength / flock.sound_speed**2 * _unit_wake(medium, x / radius, y / radius)
    velocity = flock.sound_speed * np.moveaxis(fields[1:], 0, -1)
    return xr.Dataset(
        {
            "density_contrast": (("x", "y"), fields[0], {"long_name": "drho / rho0"}),
            "velocity_change": (("x", "y", "component"), velocity, {"long_name": "v - v0"}),
        },
        coords={"x": x, "y": y, "component": ["x", "y"]},
    )


def _coordinates(name: str, values: ArrayLike, radius: float) -> FloatArray:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a one-dimensional array of finite numbers")
    points = array.astype(np.float64)
    if abs(points).max(initial=0) > _FARTHEST * radius:
        raise ValueError(f"{name} must stay within {_FARTHEST:,.0f} radii of the obstacle")
    return points


def _unit_wake(medium: Medium, x: FloatArray, y: FloatArray) -> FloatArray:
    """Density and velocity, of shape (field, x, y), where eta0 = l = cs = 1."""
    _refuse_resonance(medium)
    axis = int(np.argmax(np.abs(medium.flow)))
    medium = _off_sonic(medium, axis)
    along, across = (x, y) if axis == 0 else (y, x)

    def spectrum(k: FloatArray, weights: FloatArray, positions: FloatArray) -> ComplexArray:
        # The fields are real, so twice the real part over k > 0 is the whole integral.
        factor = weights * np.exp(-(k**2) / 4) / (2 * math.pi)
        return streamwise_integral(medium, axis, k[:, None], positions) * factor[:, None]

    probes_along, probes_across = _probes(along), _probes(across)

    def panel_sums(k: FloatArray, weights: FloatArray) -> ComplexArray:
        lines = spectrum(k.ravel(), weights.ravel(), probes_along).reshape(3, *k.shape, -1)
        sums = lines.swapaxes(-1, -2) @ np.exp(1j * k[..., None] * probes_across)
        # The imaginary part is kept, as its 1/k tail betrays a narrow peak in the real part.
        return np.asarray(sums.swapaxes(0, 1).reshape(len(k), -1), dtype=np.complex128)

    # Screening lengths and slow decay put fine structure near k = 0, which wide panels step over.
    edges = np.concatenate([[0], 8.0 ** np.arange(-4, 1), np.linspace(4, LARGEST_WAVENUMBER, 3)])
    # A panel holds several periods of exp(i k.x), so a sound integrand never needs this many.
    most_panels = 200 + 2 * int(abs(probes_along).max() + abs(probes_across).max())
    try:
        nodes, weights = adapted_rule(panel_sums, edges, _TOLERANCE, most_panels)
    except NoConvergenceError:
        raise ValueError(f"no steady wake was found: {_RESONANCE}") from None

    fields = np.zeros((3, len(along), len(across)))
    block = max(16, _BLOCK // max(len(along), len(across), 64))
    for start in range(0, len(nodes), block):
        k = nodes[start : start + block]
        lines = spectrum(k, weights[start : start + block], along).swapaxes(1, 2)
        phase = np.outer(k, across)
        parts = np.concatenate([lines.real, lines.imag], axis=2)
        fields += parts @ np.concatenate([np.cos(phase), -np.sin(phase)])
    return fields if axis == 0 else fields.swapaxes(1, 2)


def _probes(points: FloatArray) -> FloatArray:
    """A few places that stand for ``points``: the farthest need the finest quadrature."""
    fractions = np.array([1, 0.83, 0.37, 0.11])
    ends = np.outer([points.min(initial=0), points.max(initial=0)], fractions)
    return np.unique(np.concatenate([ends.ravel(), [-1, 0, 1]]))


def _refuse_resonance(medium: Medium) -> None:
    """Refuse a flow that holds undamped, undispersed sound still at the obstacle."""
    if medium.damping or medium.pull:
        return
    vx, vy = medium.flow
    sideways = abs(vx) < _SONIC and abs(abs(vy) - 1) < _SONIC
    free = medium.regulation == 0 and abs(math.hypot(vx, vy) - 1) < _SONIC
    if sideways or free:
        raise ValueError(
            f"there is no steady wake at the sound speed without alignment: {_RESONANCE}"
        )


def _off_sonic(medium: Medium, axis: int) -> Medium:
    """Nudge a flow of exactly cs along ``axis``, which would send a pole to infinity."""
    nudge = 1e-12 if medium.damping or medium.pull else _SONIC
    flow = list(medium.flow)
    if abs(abs(flow[axis]) - 1) < nudge:
        flow[axis] = math.copysign(1 + nudge, flow[axis])
    return replace(medium, flow=tuple(flow))
