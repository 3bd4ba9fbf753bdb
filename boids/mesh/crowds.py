"""Finding the crowds of an open flock. Only occupied bins are stored, so empty space is free."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from boids.arrays import FloatArray, IntArray

NONE = -1
_MOST_PER_AXIS = 2**20  # so that a bin's number fits in 64 bits


@dataclass(frozen=True)
class Bins:
    order: IntArray  # the agents, bin by bin
    counts: IntArray  # agents in each bin
    neighbours: IntArray  # for each bin, itself and those that touch it, or NONE

    @classmethod
    def around(cls, positions: FloatArray, side: float) -> "Bins":
        """Bins of at least ``side``."""
        numbers = np.zeros(positions.shape[1], np.int64)
        base = _MOST_PER_AXIS + 3
        for x in positions[::-1]:
            offsets = x - x.min()
            width = max(side, offsets.max() / _MOST_PER_AXIS)
            numbers = numbers * base + (offsets / width).astype(np.int64)
        order = np.argsort(numbers, kind="stable")
        numbers = numbers[order]
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        occupied = numbers[starts]
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=len(positions))))
        wanted = occupied[:, None] + steps @ base ** np.arange(len(positions))[::-1]
        found = np.minimum(np.searchsorted(occupied, wanted), len(occupied) - 1)
        neighbours = np.where(occupied[found] == wanted, found, NONE)
        return cls(order, np.diff(starts, append=len(order)), neighbours)

    @classmethod
    def between(cls, crowds: Sequence[IntArray], count: int) -> "Bins":
        """A bin for each crowd and one for the other agents, to hold all pairs but the crowds'."""
        loose = np.ones(count, bool)
        for crowd in crowds:
            loose[crowd] = False
        groups = [*crowds, np.flatnonzero(loose)]
        neighbours = np.tile(np.arange(len(groups)), (len(groups), 1))
        np.fill_diagonal(neighbours[:-1, :-1], NONE)
        return cls(np.concatenate(groups), np.array(list(map(len, groups))), neighbours)

    @property
    def pairs(self) -> float:
        """How many ordered pairs of agents are in neighbouring bins."""
        return float(self.counts @ np.append(self.counts, 0)[self.neighbours].sum(axis=1))

    def split(self, crowded: int) -> tuple[list[IntArray], "Bins"]:
        """The agents of each crowd, and bins that hold just the pairs that no crowd holds.

        A crowd is a connected set of bins with over ``crowded`` agents each, and its rim.
        """
        full = self.counts > crowded
        own, slot = np.nonzero(full[:, None] & (self.neighbours != NONE))
        other = self.neighbours[own, slot]
        links = sparse.coo_array((np.ones(len(own)), (own, other)), shape=(len(full),) * 2)
        crowd = np.full(len(full), NONE)
        crowd[other] = csgraph.connected_components(links, directed=False)[1][other]

        of_agent = np.empty_like(self.order)
        of_agent[self.order] = np.repeat(crowd, self.counts)
        by_crowd = np.argsort(of_agent, kind="stable")
        sizes = np.bincount(of_agent - NONE)
        crowds = [part for part in np.split(by_crowd, np.cumsum(sizes[sizes > 0])) if len(part)]
        crowds = crowds[1:] if sizes[0] else crowds

        summed = (crowd[:, None] != NONE) & (crowd[:, None] == crowd[self.neighbours])
        neighbours = np.where(summed, NONE, self.neighbours)
        kept = (neighbours != NONE).any(axis=1)
        renumbered = np.append(np.cumsum(kept) - 1, NONE)
        order = self.order[np.repeat(kept, self.counts)]
        return crowds, Bins(order, self.counts[kept], renumbered[neighbours[kept]])
