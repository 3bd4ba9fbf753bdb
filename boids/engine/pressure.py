"""The pair sum of the pressure force.

Each pair is visited once, four agents against four. A layer of pencils pushes on itself and on
the next layer only, so even layers can run side by side, and then odd ones. The order of every
sum is thus fixed by the layers and not by the threads.
"""

import math

import numpy as np
from numba import prange

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.agents import Agents
from boids.engine.pencils import Pencils
from boids.forces import Pressure
from boids.jit import formula, parallel, task, thread_count
from boids.lanes import WIDTH, Lanes

_FAR = 1e150  # where empty lanes are put; its square is still finite
_KERNEL_PEAK = {2: 9 / math.pi, 3: 495 / (32 * math.pi)}  # W(0) support^d

_Law = tuple[float, float]  # 1 / support, and the force per distance at zero distance


def add_pressure(force: Pressure, agents: Agents, pencils: Pencils, out: FloatArray) -> None:
    peak = _KERNEL_PEAK[agents.dimensions] / force.support**agents.dimensions
    law = (1 / force.support, 56 / 3 * agents.mass * force.strength * peak / force.support**2)
    rows, layers = pencils.shape
    shares = np.searchsorted(
        pencils.starts[::rows], np.arange(thread_count() + 1) * (agents.count / thread_count())
    )
    _add_all_layers(
        agents.positions,
        out,
        pencils.along,
        pencils.starts,
        np.minimum(shares, layers),
        pencils.shape,
        _pencils_in_reach(agents, pencils),
        agents.periods,
        force.support + pencils.slack,
        law,
    )


def _pencils_in_reach(agents: Agents, pencils: Pencils) -> tuple[int, int]:
    """One on each axis, or more where a box is so thin that agents feel their own images."""
    reach = [math.ceil(pencils.width / side) if side else 1 for side in agents.periods]
    return (reach[1] if agents.dimensions == 3 else 0), reach[-1]


@formula
def _push(separation: Lanes, law: _Law) -> Lanes:
    """-grad W ~ (1 - q)^5 (1 + 5q) r, which needs no division and is zero from q = 1 on."""
    inverse_support, stiffness = law
    gap = lanes.maximum(1.0 - lanes.sqrt(lanes.dot(separation, separation)) * inverse_support, 0.0)
    square = gap * gap
    return (square * square) * (gap * (6 * stiffness - 5 * stiffness * gap)) * separation


@formula
def _push_on_four(positions: Lanes, others: Lanes, law: _Law) -> Lanes:
    a, b, c, d = lanes.each_lane(others)
    return (
        _push(positions - a, law)
        + _push(positions - b, law)
        + _push(positions - c, law)
        + _push(positions - d, law)
    )


@formula
def _first_from(along: FloatArray, start: int, stop: int, x: float) -> int:
    while start < stop:
        middle = (start + stop) // 2
        if along[np.uint64(middle)] < x:
            start = middle + 1
        else:
            stop = middle
    return start


@formula
def _add_pencil_pair(
    positions: FloatArray,
    out: FloatArray,
    along: FloatArray,
    own: tuple[int, int],
    other: tuple[int, int],
    shift: Lanes,
    shift_x: float,
    same: bool,
    reach: float,
    law: _Law,
) -> None:
    """All pairs between one pencil and another, or the image of another moved by ``shift``."""
    zero = shift * 0.0
    (i, own_stop), (first, other_stop) = own, other
    i = _first_from(along, i, own_stop, along[first] + shift_x - reach)
    while i < own_stop:
        lowest = along[np.uint64(i)] - shift_x - reach
        highest = along[np.uint64(min(i + WIDTH, own_stop) - 1)] - shift_x + reach
        four = lanes.load_before(positions, i, own_stop, zero + _FAR) - shift
        total = zero
        if same:
            first = i + WIDTH
            total = _push_on_four(four, four, law)
        else:
            while first < other_stop and along[np.uint64(first)] < lowest:
                first += 1
            if first == other_stop:
                break
        a, b, c, d = lanes.each_lane(four)
        on_a = on_b = on_c = on_d = zero
        j = first
        while j < other_stop and along[np.uint64(j)] <= highest:
            others = lanes.load_before(positions, j, other_stop, zero - _FAR)
            push_a, push_b = _push(a - others, law), _push(b - others, law)
            push_c, push_d = _push(c - others, law), _push(d - others, law)
            on_a, on_b, on_c, on_d = on_a + push_a, on_b + push_b, on_c + push_c, on_d + push_d
            before = lanes.load_before(out, j, other_stop, zero)
            lanes.store_before(out, j, other_stop, before - push_a - push_b - push_c - push_d)
            j += WIDTH
        total = total + lanes.lane_sums((on_a, on_b, on_c, on_d))
        lanes.store_before(out, i, own_stop, lanes.load_before(out, i, own_stop, zero) + total)
        i += WIDTH


@formula
def _image_shift(periods: Vector, image: int, row_image: int, layer_image: int) -> Lanes:
    """The last axis counts layers, and rows count only in 3-D."""
    leading = (image * periods[0], row_image * periods[1])
    if len(periods) == 3:
        return lanes.repeat((*leading, layer_image * periods[-1]))
    return lanes.repeat((leading[0], layer_image * periods[-1]))


@task
def _add_layer(
    positions: FloatArray,
    out: FloatArray,
    along: FloatArray,
    starts: IntArray,
    layer: int,
    shape: tuple[int, int],
    in_reach: tuple[int, int],
    periods: Vector,
    reach: float,
    law: _Law,
) -> None:
    """Each pencil of a layer against the forward half of the pencils and images around it."""
    rows, layers = shape
    images = math.ceil(reach / periods[0]) if periods[0] else 0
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
                        positions, out, along, own, other, shift, shift_x, same, reach, law
                    )


@parallel
def _add_all_layers(
    positions: FloatArray,
    out: FloatArray,
    along: FloatArray,
    starts: IntArray,
    shares: IntArray,
    shape: tuple[int, int],
    in_reach: tuple[int, int],
    periods: Vector,
    reach: float,
    law: _Law,
) -> None:
    layers = shape[1]
    for turn in range(2 + layers % 2):
        for worker in prange(len(shares) - 1):
            for layer in range(shares[worker], shares[worker + 1]):
                # An odd ring's last layer touches layer 0, so it has a turn of its own.
                if turn == (2 if layers % 2 and layer == layers - 1 else layer % 2):
                    _add_layer(
                        positions, out, along, starts, layer, shape, in_reach, periods, reach, law
                    )
