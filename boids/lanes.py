"""Four or eight doubles at a time, as a numba type.

The loops here are short and their sums must keep a fixed order, and both defeat automatic
vectorisation. A `Lanes` value is an LLVM vector, so it is vector code on any processor.

A value has one or more components, each four lanes wide: the positions of four agents in 3-D have
three. Arithmetic broadcasts numbers and one-component values, so a formula reads as it would for
one agent. A comparison gives a mask, for `&`, `|` and `where`. Nothing here checks bounds. This
file rests on numba's internals, so `boids.jit` explains any failure to import or compile it.

`widened` gives a value eight lanes, and what is computed or loaded like it has eight as well.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils, codegen

WIDTH = 4
WIDE = 8
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
WIDE_REGISTERS = "+avx512f" in _FEATURES.split(",")  # without them, eight lanes fill two or four
SCRATCH = 512  # columns of a `scratch` array
WINDOW = 12  # integers that `count_below` takes at once
Lanes: TypeAlias = Any
# The lanes' numbers, as numba knows a tuple's length while it compiles.
Width: TypeAlias = tuple[int, ...]
FOUR, EIGHT = tuple(range(WIDTH)), tuple(range(WIDE))

_Untyped: TypeAlias = Callable[..., Any]
_REGISTER = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_MASK = ir.VectorType(_INT64, WIDTH)
_FUSE = ("contract",)
_ZEROS_ALIKE = ("nsz",)  # x + 0 is x. As with any flag, numba then adds none of its own.


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, components: int, width: int = WIDTH) -> None:
        self.components, self.width = components, width
        super().__init__(name=f"Lanes{components}x{width}")


def _model(manager: Any, kind: _LanesType) -> Any:
    registers = ir.ArrayType(ir.VectorType(ir.DoubleType(), kind.width), kind.components)
    return extending.models.PrimitiveModel(manager, kind, registers)


extending.register_model(_LanesType)(_model)


def _shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INT32, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)


def _repeat(builder: Any, number: Any, width: int = WIDTH) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, width), None)
    return _shuffle(builder, builder.insert_element(empty, number, _INT32(0)), empty, [0] * width)


def _integers(register: Any) -> Any:
    """The type of as many integers as a register has lanes."""
    return ir.VectorType(_INT64, register.type.count)


def _split(context: Any, builder: Any, kind: Any, value: Any, like: _LanesType) -> list[Any]:
    """The registers of a number or a `Lanes`, broadcast to the components of ``like``."""
    if not isinstance(kind, _LanesType):
        number = context.cast(builder, value, kind, types.float64)
        return [_repeat(builder, number, like.width)] * like.components
    registers: list[Any] = cgutils.unpack_tuple(builder, value, kind.components)
    return registers * (like.components // kind.components)


def _broadcast(*kinds: Any) -> _LanesType | None:
    """The type of a result from these operands. None unless they have lanes, and equally many."""
    given = [kind for kind in kinds if isinstance(kind, _LanesType)]
    alike = len({kind.width for kind in given}) == 1
    return max(given, key=lambda kind: kind.components) if alike else None


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _lane_by_lane(function: _Untyped, emit: _Untyped) -> None:
    """Teach numba a Python function of two operands, at least one of them `Lanes`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _split(context, builder, kind, value, signature.return_type)
            for kind, value in zip(signature.args, values, strict=True)
        )
        return _packed(builder, [emit(builder, a, b) for a, b in zip(left, right, strict=True)])

    extending.type_callable(function)(lambda context: lambda left, right: _broadcast(left, right))
    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        extending.lower_builtin(function, *kinds)(lower)


def maximum(left: Lanes, right: Lanes) -> Lanes:
    """The larger, lane by lane. Compiled code only."""


def minimum(left: Lanes, right: Lanes) -> Lanes:
    """The smaller, lane by lane. Compiled code only."""


def _compare(relation: str, builder: Any, left: Any, right: Any) -> Any:
    """A mask, which has all the bits set in the lanes where the relation holds."""
    holds = builder.fcmp_ordered(relation, left, right)
    return builder.bitcast(builder.sext(holds, _integers(left)), left.type)


def _combine(instruction: str, builder: Any, *masks: Any) -> Any:
    bits = getattr(builder, instruction)(
        *(builder.bitcast(mask, _integers(mask)) for mask in masks)
    )
    return builder.bitcast(bits, masks[0].type)


_OPERATORS: dict[_Untyped, _Untyped] = {
    operator.lt: partial(_compare, "<"),
    operator.le: partial(_compare, "<="),
    operator.gt: partial(_compare, ">"),
    operator.ge: partial(_compare, ">="),
    operator.eq: partial(_compare, "=="),
    operator.ne: partial(_compare, "!="),
    operator.and_: partial(_combine, "and_"),
    operator.or_: partial(_combine, "or_"),
    operator.add: lambda builder, a, b: builder.fadd(a, b, flags=_FUSE),
    operator.sub: lambda builder, a, b: builder.fsub(a, b, flags=_FUSE),
    operator.mul: lambda builder, a, b: builder.fmul(a, b, flags=_FUSE),
    operator.truediv: lambda builder, a, b: builder.fdiv(a, b),
    maximum: lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
    minimum: lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b),
}
for _function, _emit in _OPERATORS.items():
    _lane_by_lane(_function, _emit)


def _unpacked(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value)
    if isinstance(kind, types.BaseTuple):
        items = zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)
        return [_unpacked(context, builder, *item) for item in items]
    return cgutils.unpack_tuple(builder, value) if isinstance(kind, _LanesType) else value


def _packed(builder: Any, value: Any) -> Any:
    if not isinstance(value, list):
        return value
    items = [_packed(builder, item) for item in value]
    alike = all(item.type == items[0].type for item in items)
    return (cgutils.pack_array if alike else cgutils.pack_struct)(builder, items)


def _operation(signature_for: _Untyped) -> Callable[[_Untyped], _Untyped]:
    """Let compiled code call a function that emits LLVM, leaving out its argument ``builder``.

    ``signature_for`` takes the arguments' types. The function gets and returns a tuple as a list,
    and a `Lanes` value as a list of registers.
    """

    def define(emit: _Untyped) -> _Untyped:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = zip(signature.args, values, strict=True)
            result = emit(builder, *(_unpacked(context, builder, *pair) for pair in given))
            return context.get_dummy_value() if result is None else _packed(builder, result)

        extending.type_callable(emit)(lambda context: signature_for)
        extending.lower_builtin(emit, types.VarArg(types.Any))(lower)
        return emit

    return define


def _elementary(builder: Any, name: str, value: Any) -> Any:
    return [_call(builder, f"llvm.{name}.v{r.type.count}f64", r.type, r) for r in value]


def _from_llvm(name: str) -> _Untyped:
    return _operation(lambda value: value(value))(lambda b, value: _elementary(b, name, value))


# The exponential is the C library's, one lane after another.
sqrt, floor, rint, exp = map(_from_llvm, ("sqrt", "floor", "rint", "exp"))


@_operation(lambda value: value(value))
def power_of_two(builder: Any, value: Any) -> Any:
    """For whole exponents from -1022 to 1023."""
    width = value[0].type.count
    # This sum has the biased exponent in its lowest bits.
    magic, shift = _repeat(builder, ir.DoubleType()(2.0**52 + 1023), width), _INT64(52)
    sums = [
        builder.bitcast(builder.fadd(r, magic, flags=_ZEROS_ALIKE), _integers(r)) for r in value
    ]
    bits = [builder.shl(total, _repeat(builder, shift, width)) for total in sums]
    return [builder.bitcast(number, value[0].type) for number in bits]


@_operation(lambda value: value(value))
def rough_inverse_sqrt(builder: Any, value: Any) -> Any:
    """To 14 bits at the least. It is only quick for eight lanes in `WIDE_REGISTERS`."""
    if WIDE_REGISTERS and value[0].type.count == WIDE:
        symbol, every_lane = "llvm.x86.avx512.rsqrt14.pd.512", ir.IntType(WIDE)(-1)
        return [_call(builder, symbol, r.type, r, r, every_lane) for r in value]
    one = _repeat(builder, ir.DoubleType()(1), value[0].type.count)
    return [builder.fdiv(one, root) for root in _elementary(builder, "sqrt", value)]


def _where_signature(mask: Any, *choices: Any) -> Any:
    kinds = [kind if isinstance(kind, _LanesType) else types.float64 for kind in choices]
    components = max(getattr(kind, "components", 1) for kind in kinds)
    return _LanesType(components, mask.width)(mask, *kinds)


@_operation(lambda mask, chosen, otherwise: _where_signature(mask, chosen, otherwise))
def where(builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """``chosen`` in the lanes of the mask, and ``otherwise`` in the rest."""
    bits = _integers(mask[0])
    holds = [builder.icmp_signed("<", builder.bitcast(m, bits), bits(None)) for m in mask]
    a, b = (
        x if isinstance(x, list) else [_repeat(builder, x, bits.count)] for x in (chosen, otherwise)
    )
    size = max(len(a), len(b))
    return [builder.select(*(x[n % len(x)] for x in (holds, a, b))) for n in range(size)]


@_operation(lambda value, width: _LanesType(value.components, len(width))(value, width))
def widened(builder: Any, value: Any, width: Any) -> Any:
    """The first lane of ``value``, in as many lanes as a `Width` has entries."""
    return [_shuffle(builder, r, r, [0] * len(width)) for r in value]


@_operation(lambda value: _LanesType(value.components)(value))
def folded(builder: Any, value: Any) -> Any:
    """Eight lanes as four, by adding the halves."""
    halves = [[_shuffle(builder, r, r, range(n, n + WIDTH)) for n in (0, WIDTH)] for r in value]
    return [builder.fadd(*pair) for pair in halves]


@_operation(lambda value: value(value))
def total(builder: Any, value: Any) -> Any:
    """The sum over the lanes, in every lane."""
    width = value[0].type.count
    for bit in range(width.bit_length() - 1):
        partners = [lane ^ 1 << bit for lane in range(width)]
        value = [builder.fadd(r, _shuffle(builder, r, r, partners)) for r in value]
    return value


@_operation(lambda low, high: _LanesType(low.components, WIDE)(low, high))
def joined(builder: Any, low: Any, high: Any) -> Any:
    """Eight lanes from twice four."""
    return [_shuffle(builder, a, b, EIGHT) for a, b in zip(low, high, strict=True)]


@_operation(lambda value: types.int64(value))
def width_of(builder: Any, value: Any) -> Any:
    return _INT64(value[0].type.count)


@_operation(lambda like: _LanesType(1, like.width)(like))
def numbered(builder: Any, like: Any) -> Any:
    """One component, with 0, 1, 2 and so on in its lanes."""
    return [ir.Constant(like[0].type, list(map(float, range(like[0].type.count))))]


@_operation(lambda start, index: _LanesType(1)(types.int64, types.int64))
def other_than(builder: Any, start: Any, index: Any) -> Any:
    """A mask of the four columns from ``start`` that are not the column ``index``."""
    columns = builder.add(_repeat(builder, start), ir.Constant(_MASK, list(range(WIDTH))))
    differs = builder.icmp_signed("!=", columns, _repeat(builder, index))
    return [builder.bitcast(builder.sext(differs, _MASK), _REGISTER)]


@_operation(lambda value: types.UniTuple(_LanesType(1, value.width), value.components)(value))
def components(builder: Any, value: Any) -> Any:
    """A tuple of one-component values."""
    return [[register] for register in value]


@_operation(lambda parts: _LanesType(len(parts), parts[0].width)(parts))
def vector(builder: Any, parts: Any) -> Any:
    """The inverse of `components`."""
    return [register for (register,) in parts]


@_operation(lambda values: values(values))
def zero_each(builder: Any, values: Any) -> Any:
    """A tuple of zeros, like the given tuple of values."""
    return [[ir.Constant(value[0].type, None)] * len(value) for value in values]


@_operation(lambda left, right: left(left, right))
def add_each(builder: Any, left: Any, right: Any) -> Any:
    """The sum of two tuples of values, entry by entry."""
    add = partial(builder.fadd, flags=_FUSE + _ZEROS_ALIKE)
    return [list(map(add, a, b)) for a, b in zip(left, right, strict=True)]


@_operation(lambda vector: _LanesType(len(vector))(vector))
def repeat(builder: Any, vector: Any) -> Any:
    """A tuple of floats, in every lane."""
    return [_repeat(builder, number) for number in vector]


@_operation(lambda numbers: _LanesType(1)(numbers))
def of(builder: Any, numbers: Any) -> Any:
    """One component, with the four floats of a tuple as its lanes."""
    register = ir.Constant(_REGISTER, None)
    for lane, number in enumerate(numbers):
        register = builder.insert_element(register, number, _INT32(lane))
    return [register]


@_operation(lambda left, right: _LanesType(1, left.width)(left, right))
def dot(builder: Any, left: Any, right: Any) -> Any:
    """The scalar product over components, lane by lane."""
    products = [builder.fmul(a, b, flags=_FUSE) for a, b in zip(left, right, strict=True)]
    return [reduce(lambda a, b: builder.fadd(a, b, flags=_FUSE), products)]


@_operation(lambda left, right, number: _LanesType(1, left.width)(left, right, types.float64))
def dot_plus(builder: Any, left: Any, right: Any, number: Any) -> Any:
    """`dot` and a number, for the price of the first."""
    total = _repeat(builder, number, left[0].type.count)
    for a, b in zip(left, right, strict=True):
        total = _fused(builder, a, b, total)
    return [total]


def _fused(builder: Any, *operands: Any) -> Any:
    register = operands[0].type
    return _call(builder, f"llvm.fmuladd.v{register.count}f64", register, *operands)


@_operation(lambda total, factor, vector: total(total, factor, vector))
def add_times(builder: Any, total: Any, factor: Any, vector: Any) -> Any:
    """total + factor * vector in one instruction, also where the product is used twice."""
    return [_fused(builder, factor[0], v, t) for t, v in zip(total, vector, strict=True)]


@_operation(lambda value: _LanesType(1)(value))
def squared(builder: Any, value: Any) -> Any:
    """The squared length, rounded alike wherever it is taken, so that equal distances tie."""
    products = [builder.fmul(register, register, flags=_ZEROS_ALIKE) for register in value]
    return [reduce(partial(builder.fadd, flags=_ZEROS_ALIKE), products)]


@_operation(lambda value: types.float64(value))
def highest(builder: Any, value: Any) -> Any:
    """The largest of the four lanes, as a number."""
    numbers = [builder.extract_element(value[0], _INT32(lane)) for lane in range(WIDTH)]
    return reduce(lambda a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), numbers)


@_operation(lambda value: types.UniTuple(value, WIDTH)(value))
def each_lane(builder: Any, value: Any) -> Any:
    """Four values, each with one lane of ``value`` in all its lanes."""
    return [[_shuffle(builder, r, r, [lane] * WIDTH) for r in value] for lane in range(WIDTH)]


@_operation(lambda four: four.dtype(four))
def lane_sums(builder: Any, four: Any) -> Any:
    """From a tuple of four values, one whose lane n is the sum over the lanes of the n-th."""

    def fold(a: Any, b: Any, first: Sequence[int], second: Sequence[int]) -> Any:
        return builder.fadd(_shuffle(builder, a, b, first), _shuffle(builder, a, b, second))

    pairs, halves = ((0, 4, 2, 6), (1, 5, 3, 7)), ((0, 1, 6, 7), (2, 3, 4, 5))
    components = zip(*four, strict=True)
    return [fold(fold(a, b, *pairs), fold(c, d, *pairs), *halves) for a, b, c, d in components]


@_operation(lambda four: four(four))
def transposed(builder: Any, four: Any) -> Any:
    """Four one-component values of four lanes, with values and lanes exchanged."""
    (a,), (b,), (c,), (d,) = four
    pairs, halves = ((0, 4, 2, 6), (1, 5, 3, 7)), ((0, 1, 4, 5), (2, 3, 6, 7))
    mixed = [(_shuffle(builder, a, b, pair), _shuffle(builder, c, d, pair)) for pair in pairs]
    return [[_shuffle(builder, *both, half)] for half in halves for both in mixed]


@_operation(lambda value, limit: types.int64(value, types.float64))
def any_below(builder: Any, value: Any, limit: Any) -> Any:
    """1 if a lane of ``value`` is below the number ``limit``, or else 0."""
    below = builder.fcmp_ordered("<", value[0], _repeat(builder, limit, value[0].type.count))
    bits = builder.bitcast(below, ir.IntType(below.type.count))
    return builder.zext(builder.icmp_unsigned("!=", bits, bits.type(0)), _INT64)


def _addresses(builder: Any, array: Any, start: Any, like: Any) -> list[Any]:
    """Where column ``start`` lies in a C-ordered array, in a row for each register of ``like``."""
    length = cgutils.unpack_tuple(builder, array.shape)[-1]
    offsets = [builder.add(start, builder.mul(length, _INT64(row))) for row in range(len(like))]
    return [
        builder.bitcast(builder.gep(array.data, [o]), like[0].type.as_pointer()) for o in offsets
    ]


def _access(result: Any, array: Any, indices: int, value: Any) -> Any:
    """The signature of a load or a store, or None unless the array is C-ordered doubles."""
    fits = array.layout == "C" and array.dtype == types.float64
    return result(array, *[types.int64] * indices, value) if fits else None


def _lanes_before(builder: Any, start: Any, stop: Any, width: int) -> tuple[Any, Any]:
    """Whether all the columns from ``start`` lie before ``stop``, and a mask of those that do."""
    remaining = builder.sub(stop, start)
    numbers = ir.Constant(ir.VectorType(_INT64, width), list(range(width)))
    return (
        builder.icmp_signed(">=", remaining, _INT64(width)),
        builder.icmp_signed("<", numbers, _repeat(builder, remaining, width)),
    )


@_operation(lambda array, start, like: _access(like, array, 1, like))
def load(builder: Any, array: Any, start: Any, like: Any) -> Any:
    """From ``start``, a column for each lane of ``like``, and a row for each of its components."""
    return [builder.load(place, align=8) for place in _addresses(builder, array, start, like)]


@_operation(lambda array, column, like: _access(like, array, 1, like))
def load_one(builder: Any, array: Any, column: Any, like: Any) -> Any:
    """As `load`, but one column, in every lane."""
    places = _addresses(builder, array, column, like)
    numbers = [builder.load(builder.bitcast(place, array.data.type)) for place in places]
    return [_repeat(builder, number, like[0].type.count) for number in numbers]


@_operation(lambda array, start, like: _access(like, array, 1, like))
def load_each(builder: Any, array: Any, start: Any, like: Any) -> Any:
    """The entries of a flat array from ``start``, each in every lane of one component."""
    places = [builder.gep(array.data, [builder.add(start, _INT64(n))]) for n in range(len(like))]
    return [_repeat(builder, builder.load(place), like[0].type.count) for place in places]


@_operation(lambda array, start, value: _access(types.void, array, 1, value))
def store(builder: Any, array: Any, start: Any, value: Any) -> None:
    """The inverse of `load`."""
    for register, place in zip(value, _addresses(builder, array, start, value), strict=True):
        builder.store(register, place, align=8)


@_operation(lambda array, start, stop, fill: _access(fill, array, 2, fill))
def load_before(builder: Any, array: Any, start: Any, stop: Any, fill: Any) -> Any:
    """As `load`, but columns from ``stop`` on are not read: their lanes come from ``fill``."""
    places = _addresses(builder, array, start, fill)
    register = fill[0].type
    whole, mask = _lanes_before(builder, start, stop, register.count)
    result = cgutils.alloca_once(builder, ir.ArrayType(register, len(fill)))
    with builder.if_else(whole, likely=True) as (all_lanes, some_lanes):
        with all_lanes:
            builder.store(_packed(builder, [builder.load(p, align=8) for p in places]), result)
        with some_lanes:
            symbol = f"llvm.masked.load.v{register.count}f64.p0"
            registers = [
                _call(builder, symbol, register, place, _INT32(8), mask, other)
                for place, other in zip(places, fill, strict=True)
            ]
            builder.store(_packed(builder, registers), result)
    return builder.load(result)


@_operation(lambda array, start, stop, value: _access(types.void, array, 2, value))
def store_before(builder: Any, array: Any, start: Any, stop: Any, value: Any) -> None:
    """As `store`, but columns from ``stop`` on are not touched."""
    rows = list(zip(value, _addresses(builder, array, start, value), strict=True))
    whole, mask = _lanes_before(builder, start, stop, value[0].type.count)
    with builder.if_else(whole, likely=True) as (all_lanes, some_lanes):
        with all_lanes:
            for register, place in rows:
                builder.store(register, place, align=8)
        with some_lanes:
            symbol = f"llvm.masked.store.v{mask.type.count}f64.p0"
            for register, place in rows:
                _call(builder, symbol, ir.VoidType(), register, place, _INT32(8), mask)


def _define_scratch(typing: Any, rows: Any) -> Any:
    """An array on the stack, with a row for each entry of a tuple. It must not be returned."""
    kind, shape = types.float64[:, ::1], (len(rows), SCRATCH)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.DoubleType(), size=shape[0] * shape[1])
        data.align = 64
        array, sizes = context.make_array(kind)(context, builder), list(map(_INT64, shape))
        strides = [_INT64(8 * SCRATCH), _INT64(8)]
        context.populate_array(
            array, data=data, shape=sizes, strides=strides, itemsize=8, meminfo=None
        )
        return array._getvalue()

    return kind(rows), lower


scratch = extending.intrinsic(_define_scratch)


@_operation(lambda array, start, limit: types.int64(array, types.int64, types.int64))
def count_below(builder: Any, array: Any, start: Any, limit: Any) -> Any:
    """How many of the `WINDOW` integers from ``start`` are below a limit, before one is not."""
    ends = _INT64(1 << WINDOW)
    for first in range(0, WINDOW, WIDTH):
        place = builder.gep(array.data, [builder.add(start, _INT64(first))])
        values = builder.load(builder.bitcast(place, _MASK.as_pointer()), align=8)
        reached = builder.icmp_signed(">=", values, _repeat(builder, limit))
        bits = builder.zext(builder.bitcast(reached, ir.IntType(WIDTH)), _INT64)
        ends = builder.or_(ends, builder.shl(bits, _INT64(first)))
    return builder.cttz(ends, cgutils.true_bit)


@_operation(lambda array, start, stop, by: types.void(array, *[types.int64] * 3))
def move(builder: Any, array: Any, start: Any, stop: Any, by: Any) -> None:
    """Shift the entries of a C-ordered array from ``start`` to ``stop``, counted as if flat."""
    source, target = (builder.gep(array.data, [n]) for n in (start, builder.add(start, by)))
    cgutils.raw_memmove(builder, target, source, builder.sub(stop, start), array.itemsize)


@_operation(lambda flags, index: types.boolean(flags, types.int64))
def claim(builder: Any, flags: Any, index: Any) -> Any:
    """Set a flag in an array of integers, atomically. True for the thread that finds it clear."""
    before = builder.atomic_rmw("xchg", builder.gep(flags.data, [index]), _INT64(1), "monotonic")
    return builder.icmp_signed("==", before, _INT64(0))
