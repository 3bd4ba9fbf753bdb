"""The walk from a row of the cell list to the rows, and their periodic images, around it.

These have offsets from -n to n, where n is `Search.last_offset`, and 0 is the row itself. A sum
over each agent's neighbours takes them all. A sum that visits each pair once takes 0 to n, which
lie in the row's own layer and the next.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from boids.arrays import IntArray, Run, Vector
from boids.engine.cell_list import SKIN, CellList
from boids.jit import formula


class Search(NamedTuple):
    """A cell list as compiled code needs it."""

    starts: IntArray
    cells: IntArray
    rows: int  # in a layer
    layers: int
    longest_row: int
    cell_width: float
    x_reach: float  # with room for the cells' width and the displacements since the sort
    images_aside: int  # how far the walk goes to either side: along x,
    rows_aside: int  # within a layer,
    last_offset: int  # and in all

    @classmethod
    def within(cls, reach: float, cell_list: CellList, periods: Vector) -> Self:
        """A search for those closer than ``reach``, which is at most the cell list's own."""
        cell_width, row_width = cell_list.cell_width, cell_list.reach * (1 + SKIN)
        least, most = cell_list.displacements[:, 0].tolist()
        x_reach = reach + (cell_width + (most - least))
        images = math.ceil(x_reach / periods[0]) if periods[0] else 0
        # One row to either side will do, unless the box is so thin that agents meet their images.
        aside = [math.ceil(row_width / side) if side else 1 for side in periods[1:]]
        last_offset = math.prod(2 * steps + 1 for steps in (images, *aside)) // 2
        rows, layers = cell_list.shape.tolist()
        layout = cell_list.starts, cell_list.cells, rows, layers, cell_list.longest_row, cell_width
        return cls(*layout, x_reach, images, aside[0] if len(aside) == 2 else 0, last_offset)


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
def members(search: Search, layer: int, row: int) -> Run:
    return search.starts[layer * search.rows + row], search.starts[layer * search.rows + row + 1]


@formula
def _shift(periods: Vector, image: int, row_image: int, layer_image: int) -> Vector:
    if len(periods) == 3:
        return image * periods[0], row_image * periods[1], layer_image * periods[-1]
    return image * periods[0], layer_image * periods[-1]


@formula
def row_at(search: Search, periods: Vector, layer: int, row: int, offset: int) -> RowImage:
    """The row at ``offset`` from the given one. Offsets count images, then rows, then layers."""
    offset, image = divmod(offset + search.images_aside, 2 * search.images_aside + 1)
    up, aside = divmod(offset + search.rows_aside, 2 * search.rows_aside + 1)
    layer_image, other_layer = divmod(layer + up, search.layers)
    row_image, other_row = divmod(row + aside - search.rows_aside, search.rows)
    start, stop = members(search, other_layer, other_row)
    shift = _shift(periods, image - search.images_aside, row_image, layer_image)
    behind = math.floor((search.x_reach + shift[0]) / search.cell_width)
    ahead = math.floor((search.x_reach - shift[0]) / search.cell_width)
    return RowImage(start, stop, shift, behind, ahead)


@formula
def first_from(cells: IntArray, start: int, stop: int, lowest: int) -> int:
    """The first agent from ``start`` whose cell is ``lowest`` or beyond, or else ``stop``."""
    size = stop - start
    while size > 0:  # with no branch on the cells, which could not be predicted
        half = size // 2
        start += (size - half) & -int(cells[np.uint64(start + half)] < lowest)
        size = half
    return start
