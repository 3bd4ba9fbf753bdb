"""The walk from a row of the cell list to the rows, and their periodic images, around it.

These have offsets from -n to n, where n is `Search.last_offset`, and 0 is the row itself. A sum
over each agent's neighbours takes them all. A sum that visits each pair once takes 0 to n, which
lie in the row's own layer and the next.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from boids import lanes
from boids.arrays import IntArray, Run, Vector
from boids.engine.cell_list import SKIN, CellList, Cells
from boids.jit import formula


class Search(NamedTuple):
    grid: Cells
    x_reach: float  # with room for the cells' width and the displacements since the sort
    images_aside: int  # how far the walk goes to either side along x
    rows_aside: int  # how far it goes within a layer
    last_offset: int

    @classmethod
    def within(cls, reach: float, cell_list: CellList, periods: Vector) -> Self:
        """A search for those closer than ``reach``, which is at most the cell list's own."""
        least, most = cell_list.displacements[:, 0].tolist()
        x_reach = reach + (cell_list.cell_width + (most - least))
        images = math.ceil(x_reach / periods[0]) if periods[0] else 0
        # One row to either side will do, unless the box is so thin that agents meet their images.
        row_width = cell_list.reach * (1 + SKIN)
        aside = [math.ceil(row_width / side) if side else 1 for side in periods[1:]]
        last_offset = math.prod(2 * steps + 1 for steps in (images, *aside)) // 2
        return cls(cell_list.grid, x_reach, images, aside[0] if len(aside) == 2 else 0, last_offset)


class RowImage(NamedTuple):
    """The agents from ``start`` to ``stop``, moved by ``shift``.

    An agent in cell c can have neighbours among them only in cells c - behind to c + ahead.
    """

    start: int
    stop: int
    shift: Vector
    behind: int
    ahead: int


@formula
def members(grid: Cells, layer: int, row: int) -> Run:
    return grid.starts[layer * grid.rows + row], grid.starts[layer * grid.rows + row + 1]


@formula
def _wrapped(place: int, count: int) -> tuple[int, int]:
    """Which image a row or a layer is in, and its place there. Most need no division."""
    return (0, place) if 0 <= place < count else divmod(place, count)


@formula
def row_image(grid: Cells, periods: Vector, layer: int, row: int, x: float) -> tuple[Run, Vector]:
    """The agents of a row that may lie beyond the box, and what moves them there and by ``x``."""
    (rise, layer), (aside, row) = _wrapped(layer, grid.layers), _wrapped(row, grid.rows)
    if len(periods) == 3:
        return members(grid, layer, row), (x, aside * periods[1], rise * periods[-1])
    return members(grid, layer, row), (x, rise * periods[-1])


@formula
def row_at(search: Search, periods: Vector, layer: int, row: int, offset: int) -> RowImage:
    """The row at ``offset`` from the given one. Offsets count images, then rows, then layers."""
    offset, image = divmod(offset + search.images_aside, 2 * search.images_aside + 1)
    up, aside = divmod(offset + search.rows_aside, 2 * search.rows_aside + 1)
    grid, x = search.grid, (image - search.images_aside) * periods[0]
    (start, stop), shift = row_image(grid, periods, layer + up, row + aside - search.rows_aside, x)
    behind = math.floor((search.x_reach + x) / grid.cell_width)
    return RowImage(start, stop, shift, behind, math.floor((search.x_reach - x) / grid.cell_width))


@formula
def first_from(cells: IntArray, start: int, stop: int, lowest: int) -> int:
    """The first agent from ``start`` whose cell is ``lowest`` or beyond, or else ``stop``."""
    size = stop - start
    while size > 0:  # with no branch on the cells, which could not be predicted
        half = size // 2
        start += (size - half) & -int(cells[np.uint64(start + half)] < lowest)
        size = half
    return start


@formula
def first_near(cells: IntArray, guess: int, stop: int, lowest: int) -> int:
    """`first_from`, with no branch to mispredict if the answer lies just after the ``guess``."""
    if guess + lanes.WINDOW <= len(cells):
        below: int = min(lanes.count_below(cells, guess, lowest), stop - guess)
        if below < lanes.WINDOW:
            return guess + below
    return first_from(cells, guess, stop, lowest)
