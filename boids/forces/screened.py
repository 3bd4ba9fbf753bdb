"""Attraction and alignment, as two sums over all agents.

The first counts the agents, and gives the attraction and each agent's local density.
The second has the agents' volumes and volume-weighted velocities, and gives the alignment.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np

from boids import checks
from boids.arrays import FloatArray
from boids.engine.agents import Agents
from boids.forces.base import MOST_FOR_ALL_PAIRS, Force, Moment, Rate, Term
from boids.forces.crowding import Crowd, gaussian_peak
from boids.mesh.kernels import Channel, Flow, Kernel, Sums
from boids.mesh.meshless import Meshless, most_wavelengths, work_space
from boids.mesh.open_space import OpenSum
from boids.mesh.periodic import PeriodicSum

_AGENTS_PER_MESH = 128  # summing a wave over so many costs what a mesh that resolves it does
_MESH_OVERHEAD = 100_000  # what a mesh costs besides, in agents times waves
_MOST_WAVES = 20_000


class ScreenedSum(Term["Attraction | Alignment"]):
    stage = 2

    def __init__(self, forces: Sequence["Attraction | Alignment"], agents: Agents) -> None:
        super().__init__(forces, agents)
        self.feels_velocity = any(isinstance(force, Alignment) for force in forces)
        self.sort_scale = 4 * min(force.softening for force in forces)
        self.meshes: list[SharedMesh] = []
        for softening in sorted({force.softening for force in forces}):
            alike = [force for force in forces if force.softening == softening and force.strength]
            attractions = [force for force in alike if isinstance(force, Attraction)]
            alignments = [force for force in alike if isinstance(force, Alignment)]
            for attraction, alignment in zip_longest(attractions, alignments):
                self.meshes.append(SharedMesh(attraction, alignment, agents))

    def add(self, now: Moment, out: FloatArray) -> None:
        for mesh in self.meshes:
            mesh.add(now.velocities, out)

    def fused(self, times: FloatArray) -> tuple[Meshless, ...]:
        return tuple(mesh.meshless for mesh in self.meshes)

    def fused_work(self) -> float:
        count, box = self.agents.founders, self.agents.box
        highest = [most_wavelengths(mesh.softening, box) for mesh in self.meshes] if box else []
        waves = sum(math.prod(2 * most + 1 for most in axes) / 2 for axes in highest)
        cheap = waves <= _MOST_WAVES and waves * (count - _AGENTS_PER_MESH) <= _MESH_OVERHEAD
        few = count <= MOST_FOR_ALL_PAIRS
        return waves + count * len(self.meshes) if cheap and few else math.inf

    def energies(self, rows: slice) -> float | None:
        """Alignment only takes energy away."""
        return None if any(isinstance(force, Attraction) for force in self.forces) else 0.0

    def rates(self) -> list[Rate]:
        return [rate for mesh in self.meshes for rate in mesh.rates()]


@dataclass(frozen=True, kw_only=True)
class Attraction(Force):
    r"""Screened attraction to all other agents and their periodic images, with no cutoff.

    .. math::

        a_i = \sum_j m u_0 \nabla G(r_{ij}), \qquad
        \tilde G(k) = \frac{4\pi e^{-k^2 s^2/2}}{k^2 + \kappa^2}

    Unsoftened, G is exp(-kappa r) / r in 3-D and 2 K0(kappa r) in 2-D.

    Parameters
    ----------
    strength
        u0 [length^d/(mass time^2)], in d dimensions. It repels if it is negative.
    screening
        The inverse of the range, kappa [1/length].
    softening
        s, the standard deviation of the Gaussian that blurs G [length].
    """

    summed_by = ScreenedSum

    strength: float
    screening: float
    softening: float

    def __post_init__(self) -> None:
        checks.check_fields(
            self, strength=checks.finite, screening=checks.positive, softening=checks.positive
        )

    def _frequency(self, crowd: Crowd, dimensions: int) -> float:
        """Agents swing in a crowd's well, whose curvature is u0 (4 pi rho - kappa^2 G * rho) / d.

        A repulsion carries waves instead, with omega^2 = -u0 rho k^2 G~(k).
        """
        density = crowd.density(self.softening)
        if self.strength < 0:
            k_squared = np.geomspace(1e-4, 4, 40) / self.softening**2
            stiffest = k_squared * Kernel(self.softening, self.screening).transform(k_squared)
            return math.sqrt(-self.strength * density * stiffest.max())
        screened = sum(share * crowd.density(width) for share, width in _as_gaussians(self))
        return math.sqrt(4 * math.pi * self.strength * max(density - screened, 0) / dimensions)


@dataclass(frozen=True, kw_only=True)
class Alignment(Force):
    r"""Screened pull towards the velocities of all other agents, with no cutoff.

    .. math:: a_i = \sum_j \frac{m}{\rho_j} w_0 G(r_{ij}) (v_j - v_i)

    G is as in `Attraction`.

    Parameters
    ----------
    strength
        w0 [1/(length^2 time)].
    screening
        The inverse of the range, kappa [1/length].
    softening
        The standard deviation of the Gaussian that blurs G and estimates the density [length].
    density
        A fixed density in place of that at agent j [mass/length^d]. It gives the Cucker-Smale form,
        which conserves momentum.
    """

    summed_by = ScreenedSum

    strength: float
    screening: float
    softening: float
    density: float | None = None

    def __post_init__(self) -> None:
        checks.check_fields(
            self,
            strength=checks.non_negative,
            screening=checks.positive,
            softening=checks.positive,
            density=checks.optional(checks.positive),
        )

    def _damping(self, largest_sum: float, crowd: Crowd, agents: Agents) -> float:
        """The largest w0 sum_j (m / rho_j) G(r_ij), which is 4 pi w0 / kappa^2 in an even flock.

        The term j = i does not act, so its least value is taken off.
        """
        peak = sum(part * gaussian_peak(w, agents.dimensions) for part, w in _as_gaussians(self))
        volume = agents.mass / (self.density or crowd.density(self.softening))
        own = volume * 4 * math.pi / self.screening**2 * peak
        return self.strength * max(largest_sum - own, 0.0)


def _as_gaussians(force: Attraction | Alignment) -> list[tuple[float, float]]:
    """Shares and widths of Gaussians that add up to kappa^2 G / (4 pi), to a few per cent.

    They sample kappa^2 / (k^2 + kappa^2) = integral of exp(-t - t k^2 / kappa^2) dt.
    """
    t = np.exp(np.arange(2.0, min(2 * math.log(force.screening * force.softening), 0) - 5, -1.0))
    shares = t * np.exp(-t)
    widths = np.sqrt(force.softening**2 + 2 * t / force.screening**2)
    return list(zip((shares / shares.sum()).tolist(), widths.tolist(), strict=True))


class SharedMesh:
    """An attraction, an alignment, or one of each with the same softening."""

    def __init__(
        self, attraction: Attraction | None, alignment: Alignment | None, agents: Agents
    ) -> None:
        self._attraction, self._alignment, self._agents = attraction, alignment, agents
        axes = agents.dimensions
        of_count: list[Channel] = []
        of_flow: list[Channel] = []
        self.least_density = 1.0  # in agents per volume
        if attraction:
            kernel = Kernel(attraction.softening, attraction.screening)
            of_count += [Channel(kernel, axis, sloped=True) for axis in range(axes)]
        if alignment:
            kernel = Kernel(alignment.softening, alignment.screening)
            of_flow += [Channel(kernel, index) for index in range(axes + 1)]
            if alignment.density is None:
                of_count.append(Channel(Kernel(alignment.softening), axes))
                self.least_density = gaussian_peak(alignment.softening, axes)
            else:
                self.least_density = alignment.density / agents.mass
        self._count_sum = _sum_for(of_count, agents, flowing=False) if of_count else None
        self._flow_sum = _sum_for(of_flow, agents, flowing=True) if of_flow else None
        self.of_count, self.of_flow = of_count, of_flow
        self.softening = (of_count or of_flow)[0].kernel.softening
        self.alignment_strength = alignment.strength if alignment else 0.0
        self.pull = attraction.strength * agents.mass if attraction else 0.0
        self.scalars = np.zeros(agents.count)  # the densities, and then the alignment's weights

    @cached_property
    def meshless(self) -> Meshless:
        weights = self.pull, self.alignment_strength, self.least_density, self.scalars
        return Meshless(*weights, *work_space(self.of_count, self.of_flow, self._agents))

    def add(self, velocities: FloatArray, out: FloatArray) -> None:
        positions, scalars = self._agents.positions, self._agents.fitted(self.scalars)
        if self._count_sum:
            self._count_sum.apply(positions, None, Sums(out, scalars, self.pull))
        else:
            scalars[:] = 0
        if self._flow_sum:
            flow = Flow(velocities, scalars, self.least_density)
            self._flow_sum.apply(positions, flow, Sums(out, scalars, self.alignment_strength))

    def rates(self) -> list[Rate]:
        attraction, alignment, agents, rates = self._attraction, self._alignment, self._agents, []
        if either := attraction or alignment:
            crowd = Crowd(agents, either.softening)
            if attraction and not crowd.is_lone_agent:
                frequency = attraction._frequency(crowd, agents.dimensions)
                rates.append(Rate("Attraction", frequency, length=attraction.softening))
            if alignment:
                largest = float(agents.fitted(self.scalars).max())
                damping = alignment._damping(largest, crowd, agents)
                rates.append(Rate("Alignment", damping=damping, length=alignment.softening))
        return rates


def _sum_for(
    channels: Sequence[Channel], agents: Agents, *, flowing: bool
) -> OpenSum | PeriodicSum:
    if agents.box is None:
        return OpenSum(channels)
    return PeriodicSum(channels, agents.box, agents.founders, flowing=flowing)
