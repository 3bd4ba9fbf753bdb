"""The sum of all the forces."""

from collections.abc import Iterable
from itertools import groupby

from numba import prange

from boids.arrays import FloatArray, NamedArrays
from boids.engine.agents import Agents
from boids.forces.base import Force, Moment
from boids.jit import parallel


class ForceField:
    def __init__(self, forces: Iterable[Force], agents: Agents) -> None:
        if not isinstance(forces, Iterable):
            raise ValueError(f"forces must be a list of forces, not {forces!r}")
        self.forces = tuple(forces)
        for force in self.forces:
            if not isinstance(force, Force):
                raise ValueError(f"forces holds {force!r}, which is not a force")
        ordered = sorted(self.forces, key=lambda force: force.summed_by.stage)
        groups = groupby(ordered, key=lambda force: force.summed_by)
        self._terms = terms = [term(tuple(group), agents) for term, group in groups]
        self.feels_velocity = any(term.feels_velocity for term in terms)
        # With no neighbours to find, sorting still keeps a mesh in the processor's cache.
        scales = [term.sort_scale for term in terms if term.sort_scale is not None]
        fallback = min(scales, default=4 * max(agents.box or [1e100]))
        self.reach = max((term.reach for term in terms), default=0.0) or fallback

    def advance(self, dt: float, until: float) -> None:
        for term in self._terms:
            term.advance(dt, until)

    def sum(self, now: Moment, out: FloatArray) -> None:
        _clear(out)
        for term in self._terms:
            term.add(now, out)

    def state(self) -> NamedArrays:
        return {name: array for term in self._terms for name, array in term.state().items()}


@parallel
def _clear(values: FloatArray) -> None:
    """Zero an array from the threads that use each part next, to keep it in their caches."""
    for i in prange(values.shape[1]):
        for axis in range(len(values)):
            values[axis, i] = 0.0
