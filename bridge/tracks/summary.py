"""A first pass over tracks: how many there are and where."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from bridge.aliases import FloatArray, IntArray, Progress
from bridge.tracks.source import Box, TrackSource

_SAMPLED_FRAMES = 16  # to twice as many
_SAMPLED_POINTS = 1000  # in each
_NEIGHBOURS = 4
_BULK = (0.15, 0.85)  # quantiles
_FAR = 6  # widths of the bulk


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
