"""A grid of cells under a group, for maps of its mean flow and of its outline."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import ndimage

from bridge.aliases import ComplexArray, FloatArray, IntArray
from bridge.sound.moves import Moves

_MOST_CELLS_PER_INDIVIDUAL = 20
_STRAYS = 1e-4  # the share of the places that may lie beyond each side
_FILLED = 0.25  # of the usual density, where the group's outline is drawn
_SAMPLE = 200_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Floor:
    low: FloatArray
    sides: FloatArray
    shape: tuple[int, ...]
    periodic: tuple[bool, ...]

    @classmethod
    def under(cls, places: ComplexArray, moves: Moves, cell: float) -> Self:
        """With cells of about that side, or larger ones if the group roams widely."""
        sample = places[:: 1 + len(places) // _SAMPLE]
        low, high = np.quantile([sample.real, sample.imag], [_STRAYS, 1 - _STRAYS], axis=1)
        sides = np.where(moves.periods, moves.periods, high - low + 2 * cell)
        most = _MOST_CELLS_PER_INDIVIDUAL * moves.count
        side = max(cell, math.sqrt(sides.prod() / most), sides.max() / most)
        shape = tuple(np.ceil(sides / side).astype(int).clip(2).tolist())
        return cls(low=low - cell, sides=sides, shape=shape, periodic=tuple(moves.periods > 0))

    def _coordinates(self, places: ComplexArray) -> list[FloatArray]:
        """In cells, from the middle of the first, and no further than that of the last."""
        axes = zip(
            (places.real, places.imag), self.low, self.sides, self.shape, self.periodic, strict=True
        )
        return [
            (((x - low) % side if periodic else x - low) * (cells / side) - 0.5).clip(0, cells - 1)
            for x, low, side, cells, periodic in axes
        ]

    def cells(self, places: ComplexArray) -> IntArray:
        x, y = (np.rint(each).astype(np.int64) for each in self._coordinates(places))
        return x * self.shape[1] + y

    def values(self, maps: Any, places: ComplexArray, layers: IntArray | int = 0) -> Any:
        """Interpolated linearly, each in its own layer of a stack of ``maps``."""
        x, y = self._coordinates(places)
        stack = maps.reshape(-1, self.shape[1])
        return ndimage.map_coordinates(stack, [x + layers * self.shape[0], y], order=1)

    def blurred(self, maps: Any, length: float) -> Any:
        modes: Any = ["wrap" if periodic else "constant" for periodic in self.periodic]
        return ndimage.gaussian_filter(
            maps, length * (self.shape / self.sides), mode=modes, axes=(-2, -1)
        )

    def depths(self, places: ComplexArray) -> FloatArray:
        """A map of how far each cell lies within the outline of those places."""
        counts = np.bincount(self.cells(places), minlength=math.prod(self.shape)).reshape(
            self.shape
        )
        cell = self.sides / self.shape
        counts = self.blurred(counts.astype(float), cell.max())
        filled = counts > _FILLED * np.square(counts).sum() / counts.sum()
        rim = [(0, 0) if periodic else (1, 1) for periodic in self.periodic]
        if (padded := np.pad(filled, rim)).all():
            return np.full(self.shape, self.sides.max())
        depths: Any = ndimage.distance_transform_edt(padded, tuple(cell))
        return np.asarray(depths[rim[0][0] :, rim[1][0] :][: self.shape[0], : self.shape[1]])
