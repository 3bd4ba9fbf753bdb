"""The tracks' fields in the obstacle's frame, averaged, with their mean density and their noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter
from scipy.special import ndtri, stdtrit

from bridge.agreement.uncertainty import (
    CONFIDENCE,
    Uncertainty,
    estimate_uncertainty,
    jackknife_error,
)
from bridge.aliases import FloatArray, Progress
from bridge.jobs.compare.recording import Recording
from bridge.jobs.field_grid import FieldGrid
from bridge.jobs.track_fields import sum_kernels
from bridge.scenario.tables import FEWEST_REPLICAS
from bridge.tracks.source import Box, Frame
from bridge.tracks.velocities import with_velocities

_BLOCKS = 8
_EDGE = 5  # bandwidths; an edge that far away lowers the density by 3e-7
_GAP = 2  # cells each way; among random points, such a square is empty once in 7e10
_QUIET_SHARE = 1 / 3
_SILENT = 1e-3  # of the theory's peak
_PATCHES = 8
_LASTING = 1.25  # noise this many times the blocks' has a part that lasts from block to block


@dataclass(frozen=True, kw_only=True, eq=False)
class Average:
    """Fields are NaN wherever no frame covers the grid. Vectors are in the scenario's axes."""

    density: FloatArray
    blocks: FloatArray
    """The density in up to eight successive runs of frames, along the first axis."""
    velocity: FloatArray
    course: FloatArray
    """The mean velocity of everybody in and around the window."""
    course_error: float
    agents: int
    """In a frame, on average."""


def average_wake(
    recording: Recording, indices: NDArray[np.intp], grid: FieldGrid, progress: Progress
) -> Average:
    """Each node is averaged over the frames that cover it."""
    source, cover = recording.source, _Cover(grid, recording.separation)
    runs = np.array_split(indices, min(_BLOCKS, len(indices)))
    block_of = {int(index): block for block, run in enumerate(runs) for index in run}
    density, counts = np.zeros((2, len(runs), *grid.shape))
    weight, flux = np.zeros(grid.shape), np.zeros((*grid.shape, source.dimensions))
    moments, agents = np.zeros((3, source.dimensions)), 0
    pace = 1.0 if source.stores_velocities else recording.tick or math.nan
    for index, frame in enumerate(with_velocities(source)):
        if index in block_of:
            place, rotation = recording.obstacle[index], recording.rotation
            points, velocities = _around(frame, place, rotation, cover)
            velocities /= pace
            sums = sum_kernels(
                [replace(frame, positions=points, velocities=velocities, box=None)], grid
            )
            covered = cover.among(points) & cover.within_one_period(frame.box, rotation)
            density[block_of[index]] += covered * sums.density
            counts[block_of[index]] += covered
            weight += covered * sums.weight
            flux += covered[..., None] * sums.flux
            known = velocities[np.isfinite(velocities).all(axis=1)]
            moments += [(known**power).sum(axis=0) for power in range(3)]
            agents += len(frame.ids)
        if index == indices[-1]:
            break
        progress(frame.done, source.size)
    progress(source.size, source.size)
    with np.errstate(invalid="ignore"):
        course, squares = moments[1:] / moments[0]
        # The same individuals are seen again and again, so more frames are not counted as more.
        variance = np.maximum(squares - course**2, 0) / moments[0] * len(indices)
        return Average(
            density=density.sum(axis=0) / counts.sum(axis=0),
            blocks=density / counts,
            velocity=flux / weight[..., None],
            course=course,
            course_error=math.sqrt(variance.max()),
            agents=round(agents / len(indices)),
        )


class _Cover:
    """Tells which nodes are far enough from any edge of the tracks for their density to be true."""

    def __init__(self, grid: FieldGrid, separation: float) -> None:
        self._axes = list(grid.axes.values())
        self._cell = max(separation, grid.bandwidth / 2, min(a[1] - a[0] for a in self._axes))
        self._clear = _GAP + math.ceil(_EDGE * grid.bandwidth / self._cell) + 1
        low, high = np.array([axis[[0, -1]] for axis in self._axes]).T
        self.centre = (low + high) / 2
        self.reach = (high - low) / 2 + (self._clear + _GAP + 1) * self._cell
        """From the centre, along each axis, to the last place that matters."""
        self._period: tuple[Box, NDArray[np.bool_]] | None = None

    def among(self, points: FloatArray) -> NDArray[np.bool_]:
        low = self.centre - self.reach
        occupied = np.zeros((2 * self.reach / self._cell).astype(int) + 2, bool)
        occupied[tuple(((points - low) / self._cell).astype(int).T)] = True
        empty = ~maximum_filter(occupied, 2 * _GAP + 1)
        cells = [
            ((axis - start) / self._cell).astype(int)
            for axis, start in zip(self._axes, low, strict=True)
        ]
        return np.asarray(~maximum_filter(empty, 2 * self._clear + 1)[np.ix_(*cells)])

    def within_one_period(self, box: Box | None, rotation: FloatArray) -> NDArray[np.bool_] | bool:
        """A window that is larger than the box would show the same individuals twice."""
        if box is None:
            return True
        if self._period is None or self._period[0] != box:
            nodes = np.stack(np.meshgrid(*self._axes, indexing="ij"), axis=-1) - self.centre
            halves = np.where(box.periodic, box.lengths, np.inf) * (0.5 + 1e-6)
            self._period = box, (np.abs(nodes @ rotation) <= halves).all(axis=-1)
        return self._period[1]


def _around(
    frame: Frame, place: Sequence[float], rotation: FloatArray, cover: _Cover
) -> tuple[FloatArray, FloatArray]:
    """Positions from the obstacle and velocities, of everybody and every image near the window."""
    assert frame.velocities is not None
    offsets = frame.positions - place - cover.centre @ rotation
    rows = np.arange(len(offsets))
    if box := frame.box:
        for axis in np.flatnonzero(box.periodic):
            side, reach = box.lengths[axis], (cover.reach @ np.abs(rotation))[axis]
            offsets[:, axis] -= side * np.rint(offsets[:, axis] / side)
            shifts = [side * turn * np.eye(len(rotation))[axis] for turn in (-1, 0, 1)]
            near = [np.abs(offsets[:, axis] + shift[axis]) < reach for shift in shifts]
            offsets = np.concatenate(
                [offsets[n] + shift for n, shift in zip(near, shifts, strict=True)]
            )
            rows = np.concatenate([rows[n] for n in near])
    offsets = offsets @ rotation.T
    inside = (np.abs(offsets) < cover.reach).all(axis=1)
    return offsets[inside] + cover.centre, frame.velocities[rows[inside]] @ rotation.T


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
