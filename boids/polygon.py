"""A tank or an obstacle with any simple outline."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from boids import checks
from boids.arrays import FloatArray, Vector
from boids.engine.outlines import fill_clearances
from boids.walls import Wall, outlines_for

MOST_CORNERS = 10_000
_BLOCK = 128  # edges that are held against the others at once
_SHOWN = 8  # corners in a message


@dataclass(frozen=True, kw_only=True)
class Polygon(Wall):
    """A tank or an obstacle with any outline that does not cross or touch itself.

    In 3-D it is an endless prism along z. It must lie within any periodic box.

    Parameters
    ----------
    points
        The x and y of up to 10,000 corners, in either order [length].
    keep
        Agents stay "inside" or "outside".

    Examples
    --------
    >>> tank = boids.Polygon(points=[(0, 0), (9, 0), (9, 3), (3, 3), (3, 9), (0, 9)])
    >>> tank.allows([(1, 8), (8, 8)])
    array([ True, False])
    """

    points: tuple[Vector, ...]
    keep: Literal["inside", "outside"] = "inside"

    def __post_init__(self) -> None:
        # One more is allowed, as a ring may end with its first corner.
        if len(self.points if hasattr(self.points, "__len__") else ()) > MOST_CORNERS + 1:
            raise ValueError(
                f"Polygon points may be {MOST_CORNERS:,} at most: {len(self.points):,}"
            )
        checks.check_fields(self, points=checks.each(checks.vector))
        if any(len(point) != 2 for point in self.points):
            raise ValueError("Polygon points must each have an x and a y. In 3-D it runs along z")
        if self.keep not in ("inside", "outside"):
            raise ValueError(f'Polygon keep must be "inside" or "outside", not {self.keep!r}')
        _anticlockwise(self.points)

    def __repr__(self) -> str:
        more = f" and {len(self.points) - _SHOWN:,} more" * (len(self.points) > _SHOWN)
        return f"Polygon(points={self.points[:_SHOWN]}{more}, keep={self.keep!r})"

    @property
    def _encloses(self) -> bool:
        return self.keep == "inside"

    @property
    def _ring(self) -> FloatArray:
        return _anticlockwise(self.points)[:: 1 if self._encloses else -1]

    def _require_fit(self, dimensions: int, box: Vector | None) -> None:
        if box and not ((self._ring >= 0) & (self._ring <= box[:2])).all():
            raise ValueError(f"{self} does not fit in the box, which runs from 0 to {box}")

    def _clearance(self, points: FloatArray, box: Vector | None) -> FloatArray:
        clearances = np.empty(len(points))
        fill_clearances(outlines_for((self,), box), points[:, :2].copy(), clearances)
        return clearances


@lru_cache(maxsize=256)
def _anticlockwise(points: tuple[Vector, ...]) -> FloatArray:
    """The corners without any repeat of the last. Raises ValueError unless they are simple."""
    corners = np.array(points)
    numbers = np.flatnonzero((corners != np.roll(corners, -1, axis=0)).any(axis=1))
    if not 3 <= len(numbers) <= MOST_CORNERS:
        raise ValueError(
            f"Polygon points must be 3 to {MOST_CORNERS:,} different corners, not {len(numbers):,}"
        )
    corners = corners[numbers]
    ends = np.roll(corners, -1, axis=0)
    if pair := _first_crossing(corners, ends):
        first, second = (
            f"edge {n}, from {points[n]} to {points[(n + 1) % len(points)]}" for n in numbers[pair]
        )
        raise ValueError(f"Polygon points cross themselves: {first}, meets {second}")
    return corners[:: 1 if _turn(corners[0], corners, ends).sum() > 0 else -1]


def _turn(a: FloatArray, b: FloatArray, c: FloatArray) -> FloatArray:
    """Positive where c lies to the left of the line from a to b."""
    first, second = b - a, c - a
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def _first_crossing(starts: FloatArray, ends: FloatArray) -> list[int]:
    """Two edges that meet anywhere but at a corner that they share, or none."""
    count, following = len(starts), np.roll(ends, -1, axis=0)
    backwards = ((ends - starts) * (following - ends)).sum(axis=1) < 0
    for n in np.flatnonzero(backwards & (_turn(starts, ends, following) == 0))[:1]:
        return sorted([n, (n + 1) % count])
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    for first in range(0, count, _BLOCK):
        own = np.arange(first, min(first + _BLOCK, count))
        near = (low <= high[own].max(axis=0)) & (high >= low[own].min(axis=0))
        others = first + np.flatnonzero(near[first:].all(axis=1))
        close = (others > own[:, None] + 1) & (others < own[:, None] + count - 1)
        for axis in range(2):
            close &= low[others, axis] <= high[own, axis, None]
            close &= high[others, axis] >= low[own, axis, None]
        i, j = (
            edges[picked] for edges, picked in zip((own, others), np.nonzero(close), strict=True)
        )
        for _ in range(2):  # Each must have the other's ends on its two sides.
            sides = (np.sign(_turn(starts[i], ends[i], each[j])) for each in (starts, ends))
            meeting = np.multiply(*sides) <= 0
            i, j = j[meeting], i[meeting]
        if len(i):
            return [i[0], j[0]]
    return []
