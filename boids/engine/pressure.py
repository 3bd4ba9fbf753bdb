"""The pair sum of the pressure force.

Each pair is visited once, one agent against four. Most candidates are out of range, so a first loop
only sifts them into a queue, and a second one takes the square roots and pushes.

A layer of pencils pushes on itself and on the next layer only, so even layers can run side by side,
and then odd ones. The order of every sum is thus fixed by the layers and not by the threads.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import extending, prange, types

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.agents import Agents
from boids.engine.pencils import Pencils
from boids.forces import Pressure
from boids.jit import formula, parallel, signed, task, thread_count
from boids.lanes import WIDTH, Lanes

_FAR = 1e150  # where empty lanes are put; its square is still finite
_KERNEL_PEAK = {2: 9 / math.pi, 3: 495 / (32 * math.pi)}  # W(0) support^d

_SLOT_BITS = 5
_SLOTS = 1 << _SLOT_BITS  # agents in a batch, whose sums stay in the fastest cache
_BATCH = 96  # entries in the queue at which a batch ends early
_LEAD = 4  # entries by which the square roots run ahead, to hide their latency

_Run = tuple[int, int]  # start and stop in the agents' arrays


class _Law(NamedTuple):
    support: float
    stiffness: float  # five times the force per distance at zero distance
    bin_width: float  # of `Pencils.along`
    reach: float  # along x, with room for the agents' travel since the sort


class _Batch(NamedTuple):
    """Work space. A slot is four columns, for one agent of the pencil that pushes."""

    queue: IntArray  # for each entry, the first of four other agents times _SLOTS, plus the slot
    distances: FloatArray  # for each entry: squared when queued, and then their roots
    places: FloatArray  # for each slot, the agent's position in every lane
    sums: FloatArray  # for each slot, the pushes on the agent so far


def add_pressure(force: Pressure, agents: Agents, pencils: Pencils, out: FloatArray) -> None:
    peak = _KERNEL_PEAK[agents.dimensions] / force.support**agents.dimensions
    stiffness = 280 / 3 * agents.mass * force.strength * peak / force.support**2
    law = _Law(force.support, stiffness, pencils.bin_width, force.support + pencils.slack)
    in_reach = _pencils_in_reach(agents, pencils)
    for layers in turns(pencils.shape[1]):
        _add_turn(
            agents.positions,
            out,
            pencils.along,
            pencils.starts,
            layers,
            np.zeros(len(layers), np.int64),
            thread_count(),
            pencils.shape,
            in_reach,
            agents.periods,
            pencils.longest,
            law,
        )


@lru_cache(maxsize=8)
def turns(layers: int) -> list[IntArray]:
    """A ring of layers, in sets whose members do not touch."""
    ring = layers - layers % 2
    # An odd ring's last layer touches layer 0, so it needs a third turn.
    sets = [np.arange(0, ring, 2), np.arange(1, ring, 2), np.arange(ring, layers)]
    if ring % 4 and ring > 6:  # sets of even size leave no thread of a pair idle
        sets = [np.delete(sets[0], 1), np.delete(sets[1], 2), np.append([2, 5], sets[2])]
    return [members for members in sets if len(members)]


def _pencils_in_reach(agents: Agents, pencils: Pencils) -> tuple[int, int]:
    """One on each axis, or more where a box is so thin that agents feel their own images."""
    reach = [math.ceil(pencils.width / side) if side else 1 for side in agents.periods]
    return (reach[1] if agents.dimensions == 3 else 0), reach[-1]


@formula
def _push(separation: Lanes, distance: Lanes, law: _Law) -> Lanes:
    """-grad W ~ (1 - q)^5 (1/5 + q) r, which needs no division and is zero from q = 1 on."""
    gap = lanes.maximum(1.0 - distance * (1 / law.support), 0.0)
    square = gap * gap
    return (square * square) * (gap * (1.2 - gap)) * separation


@formula
def _first_from(along: IntArray, start: int, stop: int, lowest: int) -> int:
    while start < stop:
        middle = (start + stop) // 2
        if along[np.uint64(middle)] < lowest:
            start = middle + 1
        else:
            stop = middle
    return start


@formula
def _take_root(distances: FloatArray, entry: int) -> None:
    squares = lanes.load(distances, WIDTH * entry, lanes.repeat((0.0,)))
    lanes.store(distances, WIDTH * entry, lanes.sqrt(squares))


@formula
def _push_queue(
    positions: FloatArray,
    out: FloatArray,
    stop: int,
    batch: _Batch,
    count: int,
    zero: Lanes,
    law: _Law,
) -> None:
    """Push the other agents in ``out``, and the batch's own in their slots."""
    for entry in range(_LEAD):
        _take_root(batch.distances, entry)
    for entry in range(count):
        _take_root(batch.distances, entry + _LEAD)
        code = batch.queue[np.uint64(entry)]
        j, column = code >> _SLOT_BITS, WIDTH * (code & (_SLOTS - 1))
        others = lanes.load_before(positions, j, stop, zero - _FAR)
        distance = lanes.load(batch.distances, WIDTH * entry, lanes.repeat((0.0,)))
        push = _push(lanes.load(batch.places, column, zero) - others, distance, law)
        lanes.store(batch.sums, column, lanes.load(batch.sums, column, zero) + push)
        before = lanes.load_before(out, j, stop, zero)
        lanes.store_before(out, j, stop, before - law.stiffness * push)


@formula
def _empty_slots(out: FloatArray, agents: _Run, sums: FloatArray, zero: Lanes, law: _Law) -> None:
    start, stop = agents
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
        lanes.store_before(out, i, stop, before + law.stiffness * total)


@formula
def _add_pencil_pair(
    positions: FloatArray,
    out: FloatArray,
    along: IntArray,
    own: _Run,
    other: _Run,
    shift: Lanes,
    shift_x: float,
    same: bool,
    batch: _Batch,
    law: _Law,
) -> None:
    """All pairs between one pencil and another, or the image of another moved by ``shift``."""
    zero = shift * 0.0
    behind = math.floor((law.reach + shift_x) / law.bin_width)
    ahead = math.floor((law.reach - shift_x) / law.bin_width)
    first, other_stop = other
    own_stop = _first_from(along, own[0], own[1], along[other_stop - 1] + behind + 1)
    i = _first_from(along, own[0], own_stop, along[first] - ahead)
    while i < own_stop:
        start, count = i, 0
        while i < own_stop and i - start < _SLOTS and count < _BATCH:
            four = lanes.load_before(positions, i, own_stop, zero + _FAR) - shift
            places, column = lanes.each_lane(four), WIDTH * (i - start)
            for place in places:
                within = zero
                if same:  # pairs among these four are met from both sides
                    separation = place - four
                    within = _push(separation, lanes.sqrt(lanes.dot(separation, separation)), law)
                lanes.store(batch.places, column, place)
                lanes.store(batch.sums, column, within)
                column += WIDTH

            # Steps of four keep the stores to ``out`` from straddling each other.
            lowest = along[np.uint64(i)] - behind
            highest = along[np.uint64(min(i + WIDTH, own_stop) - 1)] + ahead
            while first + WIDTH < other_stop and along[np.uint64(first + WIDTH - 1)] < lowest:
                first += WIDTH
            j = i + WIDTH if same else first
            while j < other_stop and along[np.uint64(j)] <= highest:
                others = lanes.load_before(positions, j, other_stop, zero - _FAR)
                code = j * _SLOTS + i - start
                for place in places:
                    squares = lanes.dot(place - others, place - others)
                    batch.queue[np.uint64(count)] = code
                    lanes.store(batch.distances, WIDTH * count, squares)
                    count += lanes.any_below(squares, law.support * law.support)
                    code += 1
                j += WIDTH
            i += WIDTH
        _push_queue(positions, out, other_stop, batch, count, zero, law)
        _empty_slots(out, (start, min(i, own_stop)), batch.sums, zero, law)


@formula
def _image_shift(periods: Vector, image: int, row_image: int, layer_image: int) -> Lanes:
    """The last axis counts layers, and rows count only in 3-D."""
    leading = (image * periods[0], row_image * periods[1])
    if len(periods) == 3:
        return lanes.repeat((*leading, layer_image * periods[-1]))
    return lanes.repeat((leading[0], layer_image * periods[-1]))


@formula
def _add_layer(
    positions: FloatArray,
    out: FloatArray,
    along: IntArray,
    starts: IntArray,
    layer: int,
    shape: tuple[int, int],
    in_reach: tuple[int, int],
    periods: Vector,
    batch: _Batch,
    law: _Law,
) -> None:
    """Each pencil of a layer against the forward half of the pencils and images around it."""
    rows, layers = shape
    images = math.ceil(law.reach / periods[0]) if periods[0] else 0
    for row in range(rows):
        own = starts[layer * rows + row], starts[layer * rows + row + 1]
        if own[0] == own[1]:
            continue
        for up in range(in_reach[1] + 1):
            for aside in range(-in_reach[0] if up else 0, in_reach[0] + 1):
                layer_image, other_layer = divmod(layer + up, layers)
                row_image, other_row = divmod(row + aside, rows)
                pencil = other_layer * rows + other_row
                other = starts[pencil], starts[pencil + 1]
                if other[0] == other[1]:
                    continue
                itself = up == 0 and aside == 0
                for image in range(0 if itself else -images, images + 1):
                    shift_x, same = image * periods[0], itself and image == 0
                    shift = _image_shift(periods, image, row_image, layer_image)
                    _add_pencil_pair(
                        positions, out, along, own, other, shift, shift_x, same, batch, law
                    )


def _define_take(_typing_context: Any, flags: Any, index: Any) -> Any:
    """Set a flag atomically. True for the one thread that finds it clear."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, one = context.make_array(flags)(context, builder, values[0]).data, values[1].type(1)
        before = builder.atomic_rmw("xchg", builder.gep(data, [values[1]]), one, "monotonic")
        return builder.icmp_signed("!=", before, one)

    return types.boolean(flags, types.int64), lower


_take = extending.intrinsic(_define_take)


@task
def _add_share(
    positions: FloatArray,
    out: FloatArray,
    along: IntArray,
    starts: IntArray,
    layers: IntArray,
    taken: IntArray,
    share: _Run,
    shape: tuple[int, int],
    in_reach: tuple[int, int],
    periods: Vector,
    longest: int,
    law: _Law,
) -> None:
    room, slots = _BATCH + longest + WIDTH + _LEAD, (len(periods), WIDTH * _SLOTS)
    batch = _Batch(
        np.empty(room, np.int64), np.zeros(WIDTH * room), np.empty(slots), np.empty(slots)
    )
    # A worker takes its own share, and then what slower ones have left, from the far end.
    start, stop = share
    for step in range(len(layers)):
        index = start + step if start + step < stop else (stop - 1 - step) % len(layers)
        layer = layers[index]
        if starts[layer * shape[0]] < starts[(layer + 1) * shape[0]] and _take(taken, index):
            _add_layer(positions, out, along, starts, layer, shape, in_reach, periods, batch, law)


@parallel
def _add_turn(
    positions: FloatArray,
    out: FloatArray,
    along: IntArray,
    starts: IntArray,
    layers: IntArray,
    taken: IntArray,
    workers: int,
    shape: tuple[int, int],
    in_reach: tuple[int, int],
    periods: Vector,
    longest: int,
    law: _Law,
) -> None:
    for worker in prange(workers):
        share = (
            len(layers) * signed(worker) // workers,
            len(layers) * (signed(worker) + 1) // workers,
        )
        _add_share(
            positions,
            out,
            along,
            starts,
            layers,
            taken,
            share,
            shape,
            in_reach,
            periods,
            longest,
            law,
        )
