"""The grid and the bandwidth that suit the fields of some tracks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bridge.aliases import FloatArray
from bridge.tracks.options import require_positive
from bridge.tracks.source import AXES
from bridge.tracks.summary import TrackSummary

MAX_NODES = 2**22

_MARGIN = 4  # bandwidths around the tracks; a kernel has 3e-5 of its weight beyond
_WIDEST = {2: 256, 3: 48}  # default bandwidths across the tracks
_NARROWEST = 24
_FINEST = 1e-12  # of the coordinates, whose rounding would show below it
_EXTREME = 1e50  # its cube must be a number
_FEWEST_NODES = {2: 128, 3: 32}  # along the longest axis, for the pictures' sake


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
