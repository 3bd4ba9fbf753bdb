"""Density and velocity fields from the positions of agents."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from bridge.aliases import FloatArray
from bridge.fields.kernel_stencil import Placing, add_stencils, smoothed
from bridge.fields.plain_arrays import masked_rows, with_mask
from bridge.fields.work_axis import WorkAxis, plan_axis

_NOBODY_BEYOND = 5  # in bandwidths


def coarse_grain(
    positions: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    bandwidth: float,
    box: Sequence[float] | None = None,
    mass: float = 1.0,
    velocities: ArrayLike | None = None,
) -> xr.Dataset:
    r"""The density and the velocity of some points, by a kernel density estimate.

    .. math::

        \rho(r) = m \sum_j K(r - r_j), \qquad
        v(r) = \frac{\sum_j v_j K(r - r_j)}{\sum_j K(r - r_j)}

    K is a Gaussian of unit integral. An agent is left out if any part of its position or its
    velocity is masked.

    Parameters
    ----------
    positions
        A row for each agent [length].
    x, y, z
        The grid's evenly spaced axes [length]. Only 3-D has z.
    bandwidth
        The Gaussian's standard deviation [length].
    box
        The sides of a box that is periodic from 0 [length]. The sums then take in every image, and
        both points and grid may lie anywhere.
    mass
        m, the number of individuals that each agent stands for.
    velocities
        A row for each agent [length/time].

    Returns
    -------
    xarray.Dataset
        ``density`` [mass/length^d], and with velocities, ``velocity`` [length/time]. That is NaN
        where the density is below that of a single agent five bandwidths away.

    Examples
    --------
    >>> axis = np.linspace(-1, 1, 3)
    >>> field = bridge.coarse_grain([[0, 0]], axis, axis, bandwidth=1)
    >>> print(f"{2 * np.pi * field.density.sel(x=0, y=0).item():.4f}")
    1.0000
    """
    given = {"x": x, "y": y} | ({} if z is None else {"z": z})
    axes = {name: _even_axis(name, values) for name, values in given.items()}
    points, loads = _agents(positions, velocities, len(axes))
    for name, value in {"bandwidth": bandwidth, "mass": mass}.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, not {value}")
    if box is not None and (
        np.shape(box) != (len(axes),) or not all(0 < s < math.inf for s in box)
    ):
        raise ValueError(f"box must be {len(axes)} positive, finite lengths, not {box}")

    periods = (0.0,) * len(axes) if box is None else tuple(map(float, box))
    plans = [
        plan_axis(nodes, float(bandwidth), period or None)
        for nodes, period in zip(axes.values(), periods, strict=True)
    ]
    count, *flux = _gaussian_sums(points, np.ascontiguousarray(loads), plans, periods)

    fields = xr.Dataset(
        {"density": (tuple(axes), mass * count)}, coords=axes, attrs={"bandwidth": bandwidth}
    )
    if velocities is not None:
        volume = (math.sqrt(math.tau) * bandwidth) ** len(axes)
        faintest = math.exp(-(_NOBODY_BEYOND**2) / 2) / volume
        velocity = np.stack(flux, axis=-1) / np.where(count > faintest, count, np.nan)[..., None]
        fields = fields.assign_coords(component=list(axes))
        fields["velocity"] = ((*axes, "component"), velocity)
    return fields


def _gaussian_sums(
    points: FloatArray, loads: FloatArray, plans: list[WorkAxis], periods: tuple[float, ...]
) -> list[FloatArray]:
    """The sum of the kernels, then the sum weighted by each column of ``loads``."""
    grid = np.zeros((1 + loads.shape[1], *(plan.to_output.shape[1] for plan in plans)))
    origin, *rest = zip(*((p.origin, p.step, p.width, p.wrap_start) for p in plans), strict=True)
    step, widths, wrap_start = (tuple(map(float, each)) for each in rest)
    for shift in itertools.product(*(plan.shifts for plan in plans)):
        moved = tuple(np.subtract(origin, shift).tolist())
        add_stencils(grid, points, loads, Placing(moved, step, widths, wrap_start, periods))
    sums = []
    for field in grid:
        for plan in plans:
            field = smoothed(plan.to_output, field)
        sums.append(np.ascontiguousarray(field))
    return sums


def _even_axis(name: str, values: ArrayLike) -> FloatArray:
    if np.ma.is_masked(given := with_mask(values)):
        raise ValueError(f"{name} has masked entries, and a grid can have no gaps")
    nodes = np.asarray(given.data, dtype=np.float64)
    if nodes.ndim != 1 or nodes.size == 0 or not np.isfinite(nodes).all():
        raise ValueError(f"{name} must be a one-dimensional array of finite numbers, and not empty")
    even = np.linspace(nodes[0], nodes[-1], len(nodes))
    # Loose enough for an axis that was stored in single precision.
    if len(nodes) > 1 and not np.abs(nodes - even).max() < 1e-3 * abs(even[1] - even[0]):
        raise ValueError(f"{name} must be evenly spaced")
    return nodes


def _agents(
    positions: ArrayLike, velocities: ArrayLike | None, dimensions: int
) -> tuple[FloatArray, FloatArray]:
    """The rows that are not masked. Velocities that were not given have no columns."""
    points, masked = _vectors("positions", positions, dimensions)
    loads = points[:, :0]
    if velocities is not None:
        loads, masked_loads = _vectors("velocities", velocities, dimensions)
        if len(loads) != len(points):
            raise ValueError(f"there are {len(points)} positions but {len(loads)} velocities")
        masked = masked | masked_loads
    if masked.any():
        points, loads = points[~masked], loads[~masked]
    for name, vectors in {"positions": points, "velocities": loads}.items():
        if not np.isfinite(vectors).all():
            raise ValueError(f"{name} must be finite")
    return points, loads


def _vectors(name: str, values: ArrayLike, dimensions: int) -> tuple[FloatArray, NDArray[np.bool_]]:
    given = with_mask(values)
    vectors = np.ascontiguousarray(given.data, dtype=np.float64)
    if vectors.ndim != 2 or vectors.shape[1] != dimensions:
        raise ValueError(
            f"{name} must have shape (agents, {dimensions}) for a {dimensions}-D grid, "
            f"not {vectors.shape}"
        )
    return vectors, masked_rows(given)
