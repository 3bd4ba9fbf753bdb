"""The sum of all the forces."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from boids.arrays import FloatArray, NamedArrays
from boids.engine.agents import Agents, clear, clear_chunk
from boids.forces.base import Force, Instant, Moment, Rate, Term
from boids.forces.predators import PotentialSum
from boids.jit import formula, method_of_each

advance_parts, _add_parts = method_of_each("advance"), method_of_each("add")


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
        self.fused_work = sum(term.fused_work() for term in terms)
        self.potentials = next((term for term in terms if isinstance(term, PotentialSum)), None)
        self.hunters = self.potentials.hunters if self.potentials else None
        self.laws = [law for term in terms for law in term.laws]

    def advance(self, dt: float, until: float) -> None:
        for term in self.terms:
            term.advance(dt, until)

    def sum(self, now: Moment, out: FloatArray) -> None:
        clear(out)
        for term in self.terms:
            term.add(now, out)

    def fused(self, times: FloatArray) -> tuple[tuple[Any, ...], list[Term[Any]]]:
        """The terms' parts in a small flock's loop, and the terms that have none."""
        each = [(term, term.fused(times)) for term in self.terms]
        parts = tuple(part for _, own in each for part in own or ())
        return parts, [term for term, own in each if own is None]

    def rates(self) -> list[Rate]:
        return [rate for term in self.terms for rate in term.rates()]

    def take_over(self, earlier: "ForceField", time: float) -> None:
        """Go on from the forces of the same run before a change at ``time``."""
        for term in self.terms:
            alike = (other for other in earlier.terms if type(other) is type(term))
            term.take_over(next(alike, None), time)

    def state(self) -> NamedArrays:
        return {name: array for term in self.terms for name, array in term.state().items()}


@formula
def sum_parts(parts: tuple[Any, ...], now: Instant) -> None:
    """`ForceField.sum`, within a small flock's loop."""
    clear_chunk(now.out, 0)
    _add_parts(parts, now)
