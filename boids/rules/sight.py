"""How four agents, one in each lane, look at another."""

from typing import NamedTuple

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.agents import TraitRows
from boids.engine.surroundings import zeros
from boids.geometry import nearest_image
from boids.jit import formula
from boids.lanes import Lanes


class RuleArrays(NamedTuple):
    positions: FloatArray
    velocities: FloatArray  # the loop leaves the new unit headings here
    headings: FloatArray  # the old ones
    ids: IntArray
    traits: FloatArray
    trait_rows: TraitRows


class Focal(NamedTuple):
    """The four agents whose neighbours are sought."""

    start: int
    positions: Lanes
    headings: Lanes
    cosine: float


class Glimpse(NamedTuple):
    """The first fields of an `Other`."""

    offset: Lanes
    square: Lanes
    heading: Lanes
    near: Lanes
    seen: Lanes


class Found(NamedTuple):
    """How many runs a search listed, and its folded periods."""

    runs: int
    periods: Vector


@formula
def look(flock: RuleArrays, four: Focal, origins: Lanes, j: int, periods: Vector) -> Glimpse:
    """Agent j, from the ``origins``. Its masks take no account of distance yet."""
    offset = lanes.load_one(flock.positions, j, origins) - origins
    if max(periods):
        offset = nearest_image(offset, lanes.repeat(periods))
    square = lanes.squared(offset)
    seen = near = lanes.other_than(four.start, j)
    if four.cosine > -1:  # ahead >= cosine * distance, with both sides squared but signed
        ahead = lanes.dot(offset, four.headings)
        bound = four.cosine * abs(four.cosine) * square
        seen = near & (ahead * lanes.maximum(ahead, 0.0 - ahead) >= bound)
    return Glimpse(offset, square, lanes.load_one(flock.headings, j, origins), near, seen)


@formula
def is_plain(four: Focal, found: Found) -> bool:
    """Whether they see all round, and the search is not folded."""
    return four.cosine <= -1 and not max(found.periods)


@formula
def as_plain(four: Focal, found: Found) -> tuple[Focal, Found]:
    """The same if `is_plain`, but with constants, from which the compiler makes a shorter loop."""
    all_round = Focal(four.start, four.positions, four.headings, -2.0)
    return all_round, Found(found.runs, zeros(found.periods))
