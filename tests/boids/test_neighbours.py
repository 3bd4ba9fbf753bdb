import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boids.engine.agents import Agents
from boids.engine.cell_list import sort_agents, with_skin
from boids.engine.neighbours import Search, first_from, members, row_at
from tests.boids import direct


@numba.njit
def count_neighbours(positions, search, periods, reach):
    """The whole walk, for one agent at a time. Each counts itself."""
    counts, grid = np.zeros(positions.shape[1], np.int64), search.grid
    for number in range(grid.layers * grid.rows):
        layer, row = divmod(number, grid.rows)
        for offset in range(-search.last_offset, search.last_offset + 1):
            other = row_at(search, periods, layer, row, offset)
            for i in range(*members(grid, layer, row)):
                cell = grid.cells[i]
                start = first_from(grid.cells, other.start, other.stop, cell - other.behind)
                stop = first_from(grid.cells, start, other.stop, cell + other.ahead + 1)
                for j in range(start, stop):
                    square = 0.0
                    for axis in range(len(periods)):
                        square += (positions[axis, j] + other.shift[axis] - positions[axis, i]) ** 2
                    counts[i] += square < reach**2
    return counts


@given(
    sides=st.lists(st.floats(0.4, 9), min_size=2, max_size=3).map(tuple),
    periodic=st.booleans(),
    count=st.integers(1, 80),
    clumping=st.sampled_from([1, 6]),
    seed=st.integers(0, 1000),
)
@pytest.mark.slow
def test_the_whole_walk_meets_every_neighbour_once(sides, periodic, count, clumping, seed):
    points = np.random.default_rng(seed).random((count, len(sides))) ** clumping * sides
    points[0] += 1000  # a straggler, which in open space shares a row with others
    box = sides if periodic else None
    agents = Agents.of({"positions": points.T, "velocities": points.T}, 1.0, box)
    cell_list = sort_agents(agents, with_skin(1.3), *np.empty((2, count), np.int64))
    search = Search.within(1.0, cell_list, agents.periods)
    reach = 1 - 1e-7 * np.pi  # No side is a round fraction of it, so no image lies on its edge.
    expected = sum(
        (np.linalg.norm(offsets, axis=-1) < reach).sum(axis=1)
        for offsets in direct.separations(points, points, box, 1.0)
    )
    found = count_neighbours(agents.positions, search, agents.periods, reach)
    np.testing.assert_array_equal(found, expected[agents.ids])
