"""Density, velocity and speed fields of tracks, frame by frame and averaged."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bridge.aliases import FloatArray, Progress
from bridge.fields.coarse_graining import coarse_grain
from bridge.jobs.field_grid import FieldGrid
from bridge.tracks.source import Box, Frame, TrackSource
from bridge.tracks.velocities import with_velocities

_BATCH = 50_000  # positions; small frames are summed together, as each sum passes over the grid
_REACH = 8  # bandwidths, beyond which a kernel is below rounding


@dataclass
class KernelSums:
    """Sums of kernels over some frames."""

    frames: int
    outside: int
    density: FloatArray
    weight: FloatArray
    """The density of those whose velocity is known."""
    flux: FloatArray
    traffic: FloatArray | None = None
    """As the flux, with speeds for velocities."""

    def add(self, other: "KernelSums") -> None:
        self.frames += other.frames
        self.outside += other.outside
        self.density += other.density
        self.weight += other.weight
        self.flux += other.flux
        if self.traffic is not None and other.traffic is not None:
            self.traffic += other.traffic

    def mean(self, grid: FieldGrid) -> xr.Dataset:
        axes, weight = tuple(grid.axes), np.where(self.weight > 0, self.weight, np.nan)
        return xr.Dataset(
            {
                "density": (axes, self.density / self.frames),
                "velocity": ((*axes, "component"), self.flux / weight[..., None]),
                **({} if self.traffic is None else {"speed": (axes, self.traffic / weight)}),
            },
            coords={**grid.axes, "component": list(axes)},
            attrs={"bandwidth": grid.bandwidth},
        )


def average_fields(
    source: TrackSource,
    grid: FieldGrid,
    each_frame: Callable[[Frame, xr.Dataset], None] | None = None,
    progress: Progress = lambda *_: None,
) -> xr.Dataset:
    """The mean over frames of the number density, and the velocity and speed weighted by it.

        velocity(r) = sum_frames sum_j v_j K(r - r_j) / sum_frames sum_j K(r - r_j)

    The speed has |v_j| for v_j, so opposing streams do not cancel in it. Those sums leave out
    whoever has no known velocity, and both are NaN where that leaves nobody.
    ``each_frame`` is handed the fields of every single frame, in order.
    """
    total = None
    for batch in _batches(source, 0 if each_frame else _BATCH):
        sums = sum_kernels(batch, grid, with_speed=True)
        if each_frame:
            each_frame(batch[0], sums.mean(grid))
        if total is None:
            total = sums
        else:
            total.add(sums)
        progress(batch[-1].done, source.size)
    if total is None:
        raise ValueError("the tracks have no frames")
    if total.outside:
        source.notes.remark(f"Positions outside the grid (--window sets it): {total.outside:,}.")
    if not total.weight.any():
        source.notes.remark("No velocity is known anywhere on the grid.")
    return total.mean(grid)


def _batches(source: TrackSource, size: int) -> Iterator[list[Frame]]:
    """Successive frames in one box, up to the first that brings them to ``size`` positions."""
    batch: list[Frame] = []
    held = 0
    for frame in with_velocities(source):
        if batch and frame.box != batch[0].box:
            yield batch
            batch, held = [], 0
        batch.append(frame)
        held += len(frame.ids) + 10  # a frame itself takes room
        if held >= size:
            yield batch
            batch, held = [], 0
    if batch:
        yield batch


def sum_kernels(batch: list[Frame], grid: FieldGrid, with_speed: bool = False) -> KernelSums:
    points = np.concatenate([frame.positions for frame in batch])
    velocities = np.concatenate([f.velocities for f in batch if f.velocities is not None])
    box = batch[0].box
    beyond = _beyond(points, grid, box)
    near = beyond < _REACH * grid.bandwidth
    known = near & np.isfinite(velocities).all(axis=1)
    x, y, *z = grid.axes.values()

    def smoothed(chosen: np.ndarray, loads: FloatArray | None) -> xr.Dataset:
        return coarse_grain(
            points[chosen], x, y, z[0] if z else None,
            bandwidth=grid.bandwidth, box=_periods(grid, box), velocities=loads,
        )  # fmt: skip

    moving = smoothed(known, velocities[known])
    density, velocity = moving["density"].values, moving["velocity"].values
    weight = np.where(np.isnan(velocity[..., 0]), 0, density)
    if (rest := near & ~known).any():
        density = density + smoothed(rest, None)["density"].values
    flux = np.nan_to_num(velocity) * weight[..., None]
    sums = KernelSums(len(batch), int((beyond > 0).sum()), density, weight, flux)
    if with_speed:  # as the velocity that there would be if all went along x
        along_x = np.zeros_like(velocities[known])
        along_x[:, 0] = np.linalg.norm(velocities[known], axis=1)
        sums.traffic = np.nan_to_num(smoothed(known, along_x)["velocity"].values[..., 0]) * weight
    return sums


def _beyond(points: FloatArray, grid: FieldGrid, box: Box | None) -> FloatArray:
    """How far each point, or its nearest image, lies outside the grid's cells along any axis."""
    beyond = np.zeros(len(points))
    for axis, nodes in enumerate(grid.axes.values()):
        half_side = (nodes[-1] - nodes[0] + nodes[1] - nodes[0]) / 2 * (1 + 1e-9)
        offset = points[:, axis] - (nodes[0] + nodes[-1]) / 2
        if box and box.periodic[axis]:
            offset -= box.lengths[axis] * np.rint(offset / box.lengths[axis])
        beyond = np.maximum(beyond, np.abs(offset) - half_side)
    return beyond


def _periods(grid: FieldGrid, box: Box | None) -> list[float] | None:
    """An open axis of a periodic box gets a period so long that no image reaches the grid."""
    if box is None:
        return None
    return [
        side if periodic else 2 * (nodes[-1] - nodes[0]) + 2 * _REACH * grid.bandwidth
        for nodes, side, periodic in zip(grid.axes.values(), box.lengths, box.periodic, strict=True)
    ]
