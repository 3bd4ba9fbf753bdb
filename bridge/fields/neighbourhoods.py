"""What an individual has around it: how near its neighbours are, how many, and on which side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.aliases import FloatArray, IntArray
from bridge.fields.group import Group, unit

DENSITY_NEIGHBOURS = 6

_MOST_FOCAL = 60_000  # individuals, over all frames
_MAPPED = {2: 12, 3: 24}  # neighbours that a typical individual has on the map
_MOST_MAPPED = 4  # times as many, for one in a dense spot
_PAIRS_PER_CELL = 60  # for a noise of 13%
_FEWEST_CELLS, _MOST_CELLS = 9, 61  # across the map


@dataclass(frozen=True, kw_only=True, eq=False)
class NeighbourMap:
    """The number density of the others, around an individual that heads along ``ahead``."""

    aside: FloatArray
    """The cells' edges: to the right in 2-D, and in 3-D away from the line of flight."""
    ahead: FloatArray
    density: FloatArray
    """As (aside, ahead), and NaN in cells that reach beyond the map's disc."""


def surroundings(groups: Sequence[Group]) -> pd.DataFrame:
    """A row for each of many individuals: ``speed``, ``nearest``, ``second`` and ``density``.

    The distances are those to its two nearest neighbours. The density is k over the area or volume
    of the ball that reaches its kth, with k = `DENSITY_NEIGHBOURS`. Without them, each is NaN.
    """
    parts = []
    for group, focal in zip(groups, _focal(groups), strict=True):
        ranks = [2, 3, DENSITY_NEIGHBOURS + 1]  # the first is the individual itself
        nearest, second, last = np.transpose(group.tree.query(group.positions[focal], ranks)[0])
        ball = math.pi * (last**2 if group.dimensions == 2 else 4 / 3 * last**3)
        density = DENSITY_NEIGHBOURS / np.where((ball > 0) & (ball < np.inf), ball, np.nan)
        parts.append(np.column_stack([group.speeds[focal], nearest, second, density]))
    rows = np.concatenate(parts)
    rows[np.isinf(rows)] = np.nan
    return pd.DataFrame(rows, columns=["speed", "nearest", "second", "density"])


def map_neighbours(groups: Sequence[Group]) -> NeighbourMap | None:
    """None if nobody has both a heading and company."""
    chosen = zip(groups, _focal(groups), strict=True)
    moving = [(group, focal[group.speeds[focal] > 0]) for group, focal in chosen]
    if not (moving := [(group, focal) for group, focal in moving if len(focal) and len(group) > 1]):
        return None
    dimensions = groups[0].dimensions
    mapped = _MAPPED[dimensions]
    radii = [g.tree.query(g.positions[focal], [min(mapped + 1, len(g))])[0] for g, focal in moving]
    periods = np.concatenate([group.periods for group in groups])
    reach = min(1.1 * np.median(np.concatenate(radii)), *periods[periods > 0] / 2, math.inf)
    if not 0 < reach < math.inf:
        return None
    places = np.concatenate([_in_own_frame(group, focal, reach) for group, focal in moving])
    cells = int(np.clip(math.sqrt(len(places) / _PAIRS_PER_CELL), _FEWEST_CELLS, _MOST_CELLS))
    ahead = np.linspace(-reach, reach, cells + 1)
    aside = ahead if dimensions == 2 else np.linspace(0, reach, cells // 2 + 1)
    counts = np.histogram2d(places[:, 0], places[:, 1], (aside, ahead))[0]
    widths = np.diff(aside) if dimensions == 2 else math.pi * np.diff(aside**2)
    density = counts / np.outer(widths, np.diff(ahead)) / sum(len(focal) for _, focal in moving)
    far_side, far_end = (np.maximum(abs(edges[1:]), abs(edges[:-1])) for edges in (aside, ahead))
    density[np.hypot(far_side[:, None], far_end) > reach] = np.nan
    return NeighbourMap(aside=aside, ahead=ahead, density=density)


def _in_own_frame(group: Group, focal: IntArray, reach: float) -> FloatArray:
    """How far aside and ahead each neighbour within ``reach`` is."""
    most = min(_MOST_MAPPED * _MAPPED[group.dimensions] + 1, len(group))
    found = np.asarray(
        group.tree.query(group.positions[focal], most, distance_upper_bound=reach)[1]
    )
    rows, ranks = np.nonzero((found < len(group)) & (found != focal[:, None]))
    offsets = group.shortest(group.positions[found[rows, ranks]] - group.positions[focal[rows]])
    headings = unit(group.velocities[focal])[rows]
    ahead = np.einsum("ij,ij->i", offsets, headings)
    if group.dimensions == 2:
        aside = offsets[:, 0] * headings[:, 1] - offsets[:, 1] * headings[:, 0]
    else:
        aside = np.linalg.norm(offsets - ahead[:, None] * headings, axis=1)
    return np.column_stack([aside, ahead])


def _focal(groups: Sequence[Group]) -> list[IntArray]:
    """Everybody, or the same share of each frame at random."""
    share, random = min(1, _MOST_FOCAL / sum(map(len, groups))), np.random.default_rng(0)
    return [random.choice(len(g), math.ceil(share * len(g)), replace=False) for g in groups]
