"""The sum of a central force over all pairs in range, for any `PairLaw`.

Each pair is visited once, one agent against four. Most candidates are out of range, so a first loop
only sifts them into a queue, and a second one takes the square roots and applies the law. Where
registers hold eight doubles, roots are cheap, so four agents meet eight with no sifting.

The pairs of a layer of the cell list change the accelerations in that layer and the next. So the
layers are coloured, and those of one colour, which never touch, run side by side. The order of
every sum is thus fixed by the layers and not by the threads.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Run, Vector
from boids.engine.agents import Agents
from boids.engine.cell_list import CellList
from boids.engine.functions import root
from boids.engine.neighbours import RowImage, Search, first_from, first_near, members, row_at
from boids.geometry import nearest_image
from boids.jit import for_laws, formula, in_turn, method, parallel_with_arrays, thread_count
from boids.lanes import EIGHT, WIDE, WIDE_REGISTERS, WIDTH, Lanes

_FAR = 1e150  # where empty lanes are put; its square is still finite
_TINY = 1e-300  # is added to a squared distance, which `root` needs to be positive
_SLOT_BITS = 5
_SLOTS = 1 << _SLOT_BITS  # agents in a batch, whose sums stay in the fastest cache
_BATCH = 96  # entries in the queue at which a batch ends early
_LEAD = 4  # entries by which the square roots run ahead, to hide their latency


class PairLaw(Protocol):
    """A named tuple of floats that stands for a_i = scale sum_j profile(r_ij) (x_i - x_j)."""

    @property
    def reach(self) -> float: ...

    @property
    def scale(self) -> float: ...

    def profile(self, r: Lanes) -> Lanes:
        """A `formula`, which must be finite at r = 0, and zero from ``reach`` on."""


_profile = method("profile")


class _Layers(NamedTuple):
    positions: FloatArray
    out: FloatArray
    layers: IntArray  # of one colour
    claimed: IntArray  # for each layer, whether a worker has taken it
    workers: int
    longest_row: int


class _PairArrays(NamedTuple):
    positions: FloatArray
    out: FloatArray
    stop: int  # from where agents must be left alone


class _Queue(NamedTuple):
    """Work space for a few agents of one row. Each has a slot, which is four columns."""

    queue: IntArray  # for each entry, the first of four other agents times _SLOTS, plus the slot
    distances: FloatArray  # for each entry: squared when queued, and then their roots
    places: FloatArray  # for each slot, the agent's position in every lane
    sums: FloatArray  # for each slot, the pushes on the agent so far


def add_pairs(law: PairLaw, agents: Agents, cell_list: CellList, out: FloatArray) -> None:
    search = Search.within(law.reach, cell_list, agents.periods)
    claimed = np.zeros(search.grid.layers, np.int64)
    loop, workers = _loop_for(law), thread_count()
    layers, starts = colouring(search.grid.layers)
    sifting = (None, True) if agents.wide and WIDE_REGISTERS else (True, None)
    for start, stop in pairwise(starts.tolist()):
        work = _Layers(
            agents.positions, out, layers[start:stop], claimed, workers, cell_list.longest_row
        )
        loop(workers, work, search, agents.periods, law, *sifting)


@lru_cache(maxsize=8)
def colouring(layers: int) -> tuple[IntArray, IntArray]:
    """A ring of layers in sets whose members do not touch, and where each set starts."""
    ring = layers - layers % 2
    # An odd ring's last layer touches layer 0, so it needs a third colour.
    sets = [np.arange(0, ring, 2), np.arange(1, ring, 2), np.arange(ring, layers)]
    if ring % 4 and ring > 6:  # with sets of even size, neither of two threads is left idle
        sets = [np.delete(sets[0], 1), np.delete(sets[1], 2), np.append([2, 5], sets[2])]
    return np.concatenate(sets), np.unique(np.cumsum([0, *map(len, sets)]))


@formula
def _take_root(distances: FloatArray, entry: int) -> None:
    squares = lanes.load(distances, WIDTH * entry, lanes.repeat((0.0,)))
    lanes.store(distances, WIDTH * entry, lanes.sqrt(squares))


@formula
def _push_queue(
    work: _Layers, batch: _Queue, count: int, stop: int, zero: Lanes, law: PairLaw
) -> None:
    """Apply the law to the queue. The batch's agents are pushed in their slots, the others now."""
    for entry in range(_LEAD):
        _take_root(batch.distances, entry)
    for entry in range(count):
        _take_root(batch.distances, entry + _LEAD)
        code = batch.queue[np.uint64(entry)]
        j, column = code >> _SLOT_BITS, WIDTH * (code & (_SLOTS - 1))
        others = lanes.load_before(work.positions, j, stop, zero - _FAR)
        distance = lanes.load(batch.distances, WIDTH * entry, lanes.repeat((0.0,)))
        push = _profile(law, distance) * (lanes.load(batch.places, column, zero) - others)
        lanes.store(batch.sums, column, lanes.load(batch.sums, column, zero) + push)
        before = lanes.load_before(work.out, j, stop, zero)
        lanes.store_before(work.out, j, stop, before - law.scale * push)


@formula
def _empty_slots(out: FloatArray, own: Run, sums: FloatArray, zero: Lanes, law: PairLaw) -> None:
    start, stop = own
    for i in range(start, stop, WIDTH):
        column = WIDTH * (i - start)
        total = lanes.lane_sums(
            (
                lanes.load(sums, column, zero),
                lanes.load(sums, column + WIDTH, zero),
                lanes.load(sums, column + 2 * WIDTH, zero),
                lanes.load(sums, column + 3 * WIDTH, zero),
            )
        )
        before = lanes.load_before(out, i, stop, zero)
        lanes.store_before(out, i, stop, before + law.scale * total)


@formula
def _add_row_pair(
    work: _Layers,
    cells: IntArray,
    own: Run,
    other: RowImage,
    same: bool,
    batch: _Queue,
    law: PairLaw,
) -> None:
    """Add all pairs between a row and another, which may be the ``same`` one."""
    positions, shift = work.positions, lanes.repeat(other.shift)
    zero, first = shift * 0.0, other.start
    own_stop = first_from(cells, own[0], own[1], cells[other.stop - 1] + other.behind + 1)
    i = first_from(cells, own[0], own_stop, cells[first] - other.ahead)
    while i < own_stop:
        start, count = i, 0
        while i < own_stop and i - start < _SLOTS and count < _BATCH:
            four = lanes.load_before(positions, i, own_stop, zero + _FAR) - shift
            places, column = lanes.each_lane(four), WIDTH * (i - start)
            for place in places:
                within = zero
                if same:  # pairs among these four are met from both sides
                    separation = place - four
                    distance = lanes.sqrt(lanes.dot(separation, separation))
                    within = _profile(law, distance) * separation
                lanes.store(batch.places, column, place)
                lanes.store(batch.sums, column, within)
                column += WIDTH

            # Steps of four keep the stores to ``out`` from straddling each other.
            lowest = cells[np.uint64(i)] - other.behind
            highest = cells[np.uint64(min(i + WIDTH, own_stop) - 1)] + other.ahead
            while first + WIDTH < other.stop and cells[np.uint64(first + WIDTH - 1)] < lowest:
                first += WIDTH
            j = i + WIDTH if same else first
            while j < other.stop and cells[np.uint64(j)] <= highest:
                others = lanes.load_before(positions, j, other.stop, zero - _FAR)
                code = j * _SLOTS + i - start
                for place in places:
                    squares = lanes.dot(place - others, place - others)
                    batch.queue[np.uint64(count)] = code
                    lanes.store(batch.distances, WIDTH * count, squares)
                    count += lanes.any_below(squares, law.reach * law.reach)
                    code += 1
                j += WIDTH
            i += WIDTH
        _push_queue(work, batch, count, other.stop, zero, law)
        _empty_slots(work.out, (start, min(i, own_stop)), batch.sums, zero, law)


@formula
def _separation(place: Lanes, others: Lanes, box: Lanes | None) -> tuple[Lanes, Lanes]:
    """The vector from the others, and its square. With a ``box``, it is to the nearest image."""
    offset = place - others
    if box is not None:
        offset = nearest_image(offset, box)
    return offset, lanes.dot_plus(offset, offset, _TINY)


@formula
def _add_four(
    pairs: _PairArrays,
    four: Lanes,
    own: Run,
    others: Run,
    same: bool,
    law: PairLaw,
    box: Lanes | None,
) -> None:
    """Add all pairs between the first four of ``own``, which are at ``four``, and the ``others``.

    If these are the ``same`` agents, then they start with the four. The last step of eight may go
    beyond ``others``, up to ``pairs.stop``.
    """
    positions, out, stop = pairs
    a, b, c, d = lanes.each_lane(four)
    a, b = lanes.widened(a, EIGHT), lanes.widened(b, EIGHT)
    c, d = lanes.widened(c, EIGHT), lanes.widened(d, EIGHT)
    zero = on_a = on_b = on_c = on_d = lanes.zero_each((a,))[0]
    # Pairs among the four are met from both sides, and so need no reaction.
    reaction = lanes.where(lanes.numbered(a) >= (WIDTH if same else 0), -law.scale, 0.0)
    for j in range(others[0], others[1], WIDE):
        places = lanes.load_before(positions, j, stop, zero - _FAR if box is None else a)
        (to_a, aa), (to_b, bb) = _separation(a, places, box), _separation(b, places, box)
        (to_c, cc), (to_d, dd) = _separation(c, places, box), _separation(d, places, box)
        # As components of one value, the four long chains of arithmetic overlap.
        pushes = _profile(law, root(lanes.vector((aa, bb, cc, dd))))
        if box is not None:  # where no place is far, so empty lanes must be silenced
            live = lanes.numbered(a) < stop - j
            pushes = lanes.where(live, pushes, 0.0)
        push_a, push_b, push_c, push_d = lanes.components(pushes)
        on_a, on_b = lanes.add_times(on_a, push_a, to_a), lanes.add_times(on_b, push_b, to_b)
        on_c, on_d = lanes.add_times(on_c, push_c, to_c), lanes.add_times(on_d, push_d, to_d)
        total = lanes.add_times(push_a * to_a, push_b, to_b)
        total = lanes.add_times(lanes.add_times(total, push_c, to_c), push_d, to_d)
        before = lanes.load_before(out, j, stop, zero)
        lanes.store_before(out, j, stop, lanes.add_times(before, reaction, total))
        reaction = lanes.widened(lanes.repeat((-law.scale,)), EIGHT)
    sums = lanes.folded(on_a), lanes.folded(on_b), lanes.folded(on_c), lanes.folded(on_d)
    gained = lanes.load_before(out, own[0], own[1], four) + law.scale * lanes.lane_sums(sums)
    lanes.store_before(out, own[0], own[1], gained)


@formula
def _add_row_pair_unsifted(
    work: _Layers, cells: IntArray, own: Run, other: RowImage, same: bool, law: PairLaw
) -> None:
    shift, first, last = lanes.repeat(other.shift), other.start, other.start
    own_stop = first_from(cells, own[0], own[1], cells[other.stop - 1] + other.behind + 1)
    own_start = first_from(cells, own[0], own_stop, cells[first] - other.ahead)
    pairs = _PairArrays(work.positions, work.out, other.stop)
    for i in range(own_start, own_stop, WIDTH):
        lowest = cells[np.uint64(i)] - other.behind
        highest = cells[np.uint64(min(i + WIDTH, own_stop) - 1)] + other.ahead
        first = i if same else first_near(cells, first, other.stop, lowest)
        last = first_near(cells, last, other.stop, highest + 1)
        four = lanes.load_before(work.positions, i, own_stop, shift * 0.0 + _FAR) - shift
        _add_four(pairs, four, (i, own_stop), (first, last), same, law, None)


def _work(
    work: _Layers,
    search: Search,
    box: Vector,
    law: PairLaw,
    sifted: bool | None,
    unsifted: bool | None,
    worker: int,
) -> None:
    """Either ``sifted`` or ``unsifted`` is None, and numba then does not compile its way."""
    if sifted is not None:
        room, slots = _BATCH + work.longest_row + WIDTH + _LEAD, (len(box), WIDTH * _SLOTS)
        batch = _Queue(
            np.empty(room, np.int64), np.zeros(WIDTH * room), np.empty(slots), np.empty(slots)
        )
    grid = search.grid
    for turn in range(len(work.layers)):
        layer = work.layers[in_turn(len(work.layers), worker, work.workers, turn)]
        empty = grid.starts[layer * grid.rows] == grid.starts[(layer + 1) * grid.rows]
        if empty or not lanes.claim(work.claimed, layer):
            continue
        for row in range(grid.rows):
            own = members(grid, layer, row)
            for offset in range(search.last_offset + 1 if own[0] < own[1] else 0):
                other = row_at(search, box, layer, row, offset)
                if other.start == other.stop:
                    continue
                if sifted is not None:
                    _add_row_pair(work, grid.cells, own, other, offset == 0, batch, law)
                if unsifted is not None:
                    _add_row_pair_unsifted(work, grid.cells, own, other, offset == 0, law)


_loop_for = for_laws(parallel_with_arrays, _work)


@formula
def add_all_pairs(law: PairLaw, positions: FloatArray, periods: Vector, out: FloatArray) -> None:
    """With no cell list, for a small flock in which only the nearest image is in reach."""
    count, box = positions.shape[1], lanes.repeat(periods)
    pairs, wide_box = _PairArrays(positions, out, count), lanes.widened(box, EIGHT)
    for i in range(0, count, WIDTH):
        four = lanes.load_before(positions, i, count, box)
        _add_four(pairs, four, (i, count), (i, count), True, law, wide_box)
