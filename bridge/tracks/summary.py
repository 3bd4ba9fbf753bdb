"""A first pass over tracks: how many there are and where, and the grid that suits them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from bridge.aliases import FloatArray, IntArray, Progress
from bridge.tracks.options import require_positive
from bridge.tracks.source import AXES, Box, TrackSource

_SAMPLED_FRAMES = 16  # to twice as many
_SAMPLED_POINTS = 1000  # in each
_NEIGHBOURS = 4
_BULK = (0.15, 0.85)  # quantiles
_FAR = 6  # widths of the bulk
MAX_NODES = 2**22

_MARGIN = 4  # bandwidths around the tracks; a kernel has 3e-5 of its weight beyond
_WIDEST = {2: 256, 3: 48}  # default bandwidths across the tracks
_NARROWEST = 24
_FINEST = 1e-12  # of the coordinates, whose rounding would show below it
_EXTREME = 1e50  # its cube must be a number
_FEWEST_NODES = {2: 128, 3: 32}  # along the longest axis, for the pictures' sake


@dataclass(frozen=True, kw_only=True)
class TrackSummary:
    frames: int
    numbers: IntArray
    times: FloatArray
    """With ``numbers``, those of each frame."""
    positions: int
    low: FloatArray
    high: FloatArray
    """With ``low``, the bounds of all but far outliers."""
    separation: float | None
    """The side of the square or cube that a typical individual has to itself, if it has company."""
    box: Box | None


def summarise_tracks(source: TrackSource, progress: Progress = lambda *_: None) -> TrackSummary:
    """Goes through every frame, so a fault anywhere in the file is found before other work."""
    samples: list[tuple[FloatArray, float]] = []
    low, high = np.full(source.dimensions, np.inf), np.full(source.dimensions, -np.inf)
    frames = occupied = positions = 0
    stride, box, numbers, times = 1, None, [], []
    for frame in source.frames():
        frames, positions, box = frames + 1, positions + len(frame.ids), box or frame.box
        numbers.append(frame.number)
        times.append(frame.time)
        if frame.box and frame.box.tilted:
            raise ValueError("fields in a tilted periodic box are not supported")
        if len(points := frame.positions):
            low, high = np.minimum(low, points.min(axis=0)), np.maximum(high, points.max(axis=0))
            if occupied % stride == 0:
                samples.append(_sample(points, frame.box))
            if len(samples) > 2 * _SAMPLED_FRAMES:
                samples, stride = samples[::2], 2 * stride
            occupied += 1
        progress(frame.done, source.size)
    if not positions:
        raise ValueError("the tracks hold no finite positions")

    sample = np.concatenate([points for points, _ in samples])
    bulk = np.quantile(sample, _BULK, axis=0, method="nearest")
    reach = _FAR * float(np.ptp(bulk, axis=0).max()) or np.inf
    floor, ceiling = bulk[0] - reach, bulk[1] + reach
    separations = [separation for _, separation in samples if separation > 0]
    return TrackSummary(
        frames=frames,
        numbers=np.array(numbers),
        times=np.array(times),
        positions=positions,
        low=np.where(low >= floor, low, sample.min(axis=0, initial=np.inf, where=sample >= floor)),
        high=np.where(
            high <= ceiling, high, sample.max(axis=0, initial=-np.inf, where=sample <= ceiling)
        ),
        separation=float(np.median(separations)) if separations else None,
        box=box,
    )


def _sample(points: FloatArray, box: Box | None) -> tuple[FloatArray, float]:
    """Some of the points, and their separation, from the ball that holds a few neighbours."""
    count, dimensions = points.shape
    if box:
        points = box.wrapped(points)
    some = points[
        np.random.default_rng(0).choice(count, min(count, _SAMPLED_POINTS), replace=False)
    ]
    if not (neighbours := min(_NEIGHBOURS, count - 1)):
        return some, 0.0
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    radius = float(np.median(tree.query(some, [neighbours + 1])[0]))
    ball = math.pi if dimensions == 2 else 4 * math.pi / 3
    return some, radius * (ball / neighbours) ** (1 / dimensions)


@dataclass(frozen=True, kw_only=True)
class FieldGrid:
    axes: dict[str, FloatArray]
    bandwidth: float

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))


def choose_grid(
    summary: TrackSummary,
    bandwidth: float | None = None,
    spacing: float | None = None,
    window: Sequence[float] | None = None,
) -> FieldGrid:
    """``window`` is the lowest and highest x, then y (and z). Nodes are the centres of its cells.

    The default bandwidth is the separation of neighbours, the least that hides the individuals.
    """
    require_positive("bandwidth", bandwidth)
    require_positive("spacing", spacing)
    dimensions = len(summary.low)
    low, high, open_sides = summary.low, summary.high, np.ones(dimensions, bool)
    if window is not None:
        if len(window) != 2 * dimensions or not np.isfinite(window).all():
            raise ValueError(f"--window needs {2 * dimensions} finite numbers for these tracks")
        low, high = np.reshape(window, (-1, 2)).T
        if not (low < high).all():
            raise ValueError("--window is the lowest and then the highest x, and so on for y and z")
        open_sides = ~open_sides
    elif box := summary.box:
        open_sides = ~np.array(box.periodic)
        low = np.where(open_sides, low, box.origin)
        high = np.where(open_sides, high, np.add(box.origin, box.lengths))

    if bandwidth is None:
        if not 0 < (extent := float((high - low).max())) < math.inf:
            raise ValueError("the tracks have no extent to set a bandwidth by: give --bandwidth")
        usual = min(summary.separation or math.inf, extent / _NARROWEST)
        bandwidth = float(f"{max(usual, extent / _WIDEST[dimensions]):.2g}")
    low, high = low - _MARGIN * bandwidth * open_sides, high + _MARGIN * bandwidth * open_sides
    sides = high - low
    spacing = spacing or min(bandwidth / 2, float(sides.max()) / _FEWEST_NODES[dimensions])
    if not max(_FINEST * np.abs([low, high]).max(), 1 / _EXTREME) < min(spacing, bandwidth) or (
        bandwidth > _EXTREME
    ):
        raise ValueError(
            f"a bandwidth of {bandwidth:g} and a spacing of {spacing:g} are out of scale with "
            "these coordinates: give another --bandwidth, --spacing or --window"
        )
    counts = [max(2.0, np.ceil(round(side / spacing, 6))) for side in sides.tolist()]
    if not math.prod(counts) <= MAX_NODES:
        raise ValueError(
            f"the grid would have {math.prod(counts):.3g} nodes, and the limit is {MAX_NODES:,}: "
            "give a larger --bandwidth or --spacing, or a smaller --window"
        )
    axes = {
        name: start + side * (np.arange(count) + 0.5) / count
        for name, start, side, count in zip(AXES, low, sides, counts, strict=False)
    }
    return FieldGrid(axes=axes, bandwidth=bandwidth)
