"""The linear wake as it forms in a periodic box, exact in time for each Fourier mode."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from continuum.arrays import ComplexArray, FloatArray
from continuum.media import AnyFlock, AnyMedium
from continuum.parameters import Obstacle, non_negative, positive
from continuum.superposition import source_of

CUTOFF = 9.0  # times 1/l; leaving out the modes beyond costs about exp(-CUTOFF^2 / 4) of the peak
_SLAB = 2**18  # modes that are held at once
_MOST_MODES = 2e8


class TooManyModesError(ValueError):
    """The box is too large for its Fourier modes to be summed."""


@dataclass(frozen=True)
class History:
    """The obstacle appeared ``time`` ago, and its strength rose as sin^2(pi t / (2 ramp))."""

    time: float
    ramp: float
    memory: float = math.inf
    """What the obstacle did longer ago than this is left out."""

    def convolved(self, rates: ComplexArray) -> ComplexArray:
        """The integral of exp(rate age) strength(time - age) over the ages remembered."""
        oldest = min(self.time, self.memory)
        at_full_strength = min(max(self.time - self.ramp, 0), oldest)
        since_full = np.exp(rates * at_full_strength)
        if at_full_strength == oldest:
            return np.asarray((since_full - 1) / rates)
        since_oldest = np.exp(rates * oldest)
        turns = rates * (self.ramp / math.pi)

        def swing(age: float) -> ComplexArray:
            phase = math.pi * (self.time - age) / self.ramp
            return turns * math.cos(phase) - math.sin(phase)

        swings = since_oldest * swing(oldest) - since_full * swing(at_full_strength)
        rise = since_full + since_oldest - 2 - swings * turns / (1 + turns**2)
        return np.asarray(rise / (2 * rates))


class PeriodicWake:
    """The density in one box of two or three dimensions, prepared to be read at many times."""

    def __init__(
        self, flock: AnyFlock, obstacle: Obstacle, box: Sequence[float], *, cutoff: float = CUTOFF
    ) -> None:
        sides = [positive("box", side) / obstacle.radius for side in box]
        self._source = source_of(obstacle, flock, [np.zeros(1)] * len(sides), smoothing=0)
        self._rate_unit = flock.sound_speed / obstacle.radius
        self._volume = math.prod(sides)
        self._modes = _Modes(self._source.medium, _wavenumbers(sides, cutoff), cutoff)

    def density_contrast(
        self, axes: Sequence[FloatArray], time: float, *, ramp: float = 0.0
    ) -> FloatArray:
        """drho/rho0 on the grid ``axes``, as `forming_wake` gives it."""
        time, ramp = non_negative("time", time), non_negative("ramp", ramp)
        history = History(time * self._rate_unit, ramp * self._rate_unit)
        source = self._source
        points = [axis / source.radius + at for axis, at in zip(axes, source.axes, strict=True)]
        density = self._modes.on_grid(self._modes.density(history), points)
        return source.amplitude / self._volume * density


def periodic_fields(
    medium: AnyMedium,
    sides: Sequence[float],
    axes: Sequence[FloatArray],
    history: History,
    cutoff: float = CUTOFF,
    share: Callable[[FloatArray], FloatArray] = np.ones_like,
) -> FloatArray:
    """Density and velocity, of shape (field, *axes), where eta0 = l = cs = 1.

    Each mode is weighted by ``share`` of its wavenumber.
    """
    if math.prod(cutoff * side / math.pi + 1 for side in sides) / 2 > _MOST_MODES:
        raise TooManyModesError
    along, *across = _wavenumbers(sides, cutoff)
    along = along[np.argsort(abs(along))]  # mirror images share their branches
    thickness = max(2, _SLAB // math.prod(map(len, across)))
    fields = np.zeros((1 + len(axes), *map(len, axes)))
    for start in range(0, len(along), thickness):
        modes = _Modes(medium, [along[start : start + thickness], *across], cutoff)
        weights = share(modes.sizes) / math.prod(sides)
        for field, amplitudes in zip(fields, modes.fields(history), strict=True):
            field += modes.on_grid(amplitudes * weights, axes)
    return fields


def _wavenumbers(sides: Sequence[float], cutoff: float) -> list[FloatArray]:
    counts = [int(cutoff * side / (2 * math.pi)) for side in sides]
    # The field is real, so the last axis needs no negative wavenumbers.
    orders = [np.arange(-count, count + 1) for count in counts[:-1]]
    orders.append(np.arange(counts[-1] + 1))
    return [
        order.astype(np.float64) * (math.tau / side)
        for order, side in zip(orders, sides, strict=True)
    ]


class _Modes:
    """A block of Fourier modes, each with the branches of its response."""

    def __init__(self, medium: AnyMedium, wavenumbers: Sequence[FloatArray], cutoff: float) -> None:
        self._wavenumbers = wavenumbers
        grid = np.meshgrid(*wavenumbers, indexing="ij", sparse=True)
        k2 = sum(part**2 for part in grid[1:]) + grid[0] ** 2
        self._kept = (k2 > 0) & (k2 <= cutoff**2)
        self._k = k = np.stack([np.broadcast_to(part, k2.shape)[self._kept] for part in grid])
        self.sizes = np.sqrt(k2[self._kept])

        along, along_index = np.unique(grid[0] ** 2, return_inverse=True)
        across, across_index = np.unique(sum(part**2 for part in grid[1:]), return_inverse=True)
        pairs = along_index.reshape(grid[0].shape) * len(across) + across_index.reshape(
            k2.shape[1:]
        )
        distinct, self._index = np.unique(pairs[self._kept], return_inverse=True)
        squares = along[distinct // len(across)], across[distinct % len(across)]
        rates, self._residues = medium.branches(*squares)
        self._rates = self._of_each_mode(rates) - 1j * (np.array(medium.flow) @ k)[:, None]
        self._forcing = math.pi ** (len(k) / 2) * np.exp(-(self.sizes**2) / 4) * (1 + (k[-1] > 0))

    def _of_each_mode(self, distinct: ComplexArray) -> ComplexArray:
        """The medium answers for kx >= 0. Its equations are real, so -kx has the conjugate."""
        values = distinct[self._index]
        return np.conjugate(values, out=values, where=self._k[0, :, None] < 0)

    def density(self, history: History) -> ComplexArray:
        return self._answer(0, history.convolved(self._rates))

    def fields(self, history: History) -> list[ComplexArray]:
        convolved = history.convolved(self._rates)
        density, along, across = (self._answer(field, convolved) for field in range(3))
        return [density, -1j * self._k[0] * along, *(-1j * self._k[1:] * across)]

    def on_grid(self, amplitudes: ComplexArray, axes: Sequence[FloatArray]) -> FloatArray:
        field = np.zeros(self._kept.shape, dtype=np.complex128)
        field[self._kept] = amplitudes
        for k, points in zip(self._wavenumbers[::-1], axes[::-1], strict=True):
            field = np.tensordot(np.exp(1j * np.outer(points, k)), field, axes=(1, -1))
        return field.real

    def _answer(self, field: int, convolved: ComplexArray) -> ComplexArray:
        answer: ComplexArray = np.einsum(
            "mb,mb->m", self._of_each_mode(self._residues[field]), convolved
        )
        answer *= self._forcing
        return answer
