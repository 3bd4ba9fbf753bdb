"""The sum of all the forces."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from boids.arrays import FloatArray, NamedArrays
from boids.engine.agents import Agents
from boids.forces.base import Force, Moment, Rate
from boids.jit import chunk_of, chunks, parallel


class ForceField:
    def __init__(self, forces: Iterable[Force], agents: Agents) -> None:
        ordered = sorted(forces, key=lambda force: force.summed_by.stage)
        groups = groupby(ordered, key=lambda force: force.summed_by)
        self.terms = terms = [term(tuple(group), agents) for term, group in groups]
        self.feels_velocity = any(term.feels_velocity for term in terms)
        # With no neighbours to find, sorting still keeps a mesh in the processor's cache.
        scales = [term.sort_scale for term in terms if term.sort_scale is not None]
        fallback = min(scales, default=4 * max(agents.box or [1e100]))
        self.pair_reach = max((term.reach for term in terms), default=0.0)
        self.reach = self.pair_reach or fallback

    def advance(self, dt: float, until: float) -> None:
        for term in self.terms:
            term.advance(dt, until)

    def sum(self, now: Moment, out: FloatArray) -> None:
        _clear(chunks(out.shape[1]), out)
        for term in self.terms:
            term.add(now, out)

    def rates(self) -> list[Rate]:
        return [rate for term in self.terms for rate in term.rates()]

    def take_over(self, earlier: "ForceField", time: float) -> None:
        """Go on from the forces of the same run before a change at ``time``."""
        for term in self.terms:
            alike = (other for other in earlier.terms if type(other) is type(term))
            term.take_over(next(alike, None), time)

    def state(self) -> NamedArrays:
        return {name: array for term in self.terms for name, array in term.state().items()}


@parallel
def _clear(values: FloatArray, chunk: int) -> None:
    """Zero an array from the threads that use each part next, to keep it in their caches."""
    start, stop = chunk_of(values.shape[1], chunk)
    for axis in range(len(values)):
        for i in range(np.uint64(start), np.uint64(stop)):
            values[axis, i] = 0.0
