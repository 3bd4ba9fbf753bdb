"""Four doubles at a time, as a numba type.

The loops here are short and their sums must keep a fixed order, and both defeat automatic
vectorisation. A `Lanes` value is an LLVM vector, so it is vector code on any processor.

A value has one or more components, each four lanes wide: the positions of four agents in 3-D have
three. Arithmetic broadcasts numbers and one-component values, so a formula reads as it would for
one agent. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

WIDTH = 4
Lanes: TypeAlias = Any

_Untyped: TypeAlias = Callable[..., Any]
_intrinsic: Callable[[_Untyped], _Untyped] = extending.intrinsic
_REGISTER = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_FUSE = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, components: int) -> None:
        self.components = components
        super().__init__(name=f"Lanes{components}")


def _model(manager: Any, kind: _LanesType) -> Any:
    return extending.models.PrimitiveModel(manager, kind, ir.ArrayType(_REGISTER, kind.components))


extending.register_model(_LanesType)(_model)


def _join(builder: Any, registers: Sequence[Any]) -> Any:
    return cgutils.pack_array(builder, registers)


def _shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INT32, WIDTH), list(lanes))
    return builder.shuffle_vector(first, second, mask)


def _repeat(builder: Any, number: Any) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, WIDTH), None)
    return _shuffle(builder, builder.insert_element(empty, number, _INT32(0)), empty, [0] * WIDTH)


def _split(context: Any, builder: Any, kind: Any, value: Any, components: int) -> list[Any]:
    """The registers of a number or a `Lanes`, broadcast to so many components."""
    if not isinstance(kind, _LanesType):
        return [_repeat(builder, context.cast(builder, value, kind, types.float64))] * components
    registers: list[Any] = cgutils.unpack_tuple(builder, value, kind.components)
    return registers * (components // kind.components)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _lane_by_lane(function: _Untyped, emit: _Untyped) -> None:
    """Teach numba a Python function of two operands, at least one of them `Lanes`."""

    def result_type(left: Any, right: Any) -> _LanesType | None:
        sizes = [kind.components for kind in (left, right) if isinstance(kind, _LanesType)]
        return _LanesType(max(sizes)) if sizes else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _split(context, builder, kind, value, signature.return_type.components)
            for kind, value in zip(signature.args, values, strict=True)
        )
        return _join(builder, [emit(builder, a, b) for a, b in zip(left, right, strict=True)])

    extending.type_callable(function)(lambda context: result_type)
    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        extending.lower_builtin(function, *kinds)(lower)


def maximum(left: Lanes, right: Lanes) -> Lanes:
    """The larger, lane by lane. Compiled code only."""


def minimum(left: Lanes, right: Lanes) -> Lanes:
    """The smaller, lane by lane. Compiled code only."""


for _function, _emit in {
    operator.add: lambda builder, a, b: builder.fadd(a, b, flags=_FUSE),
    operator.sub: lambda builder, a, b: builder.fsub(a, b, flags=_FUSE),
    operator.mul: lambda builder, a, b: builder.fmul(a, b, flags=_FUSE),
    operator.truediv: lambda builder, a, b: builder.fdiv(a, b),
    maximum: lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
    minimum: lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b),
}.items():
    _lane_by_lane(_function, _emit)


def _llvm_function(name: str) -> _Untyped:
    def typed(typing_context: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            registers = cgutils.unpack_tuple(builder, values[0])
            symbol = f"llvm.{name}.v{WIDTH}f64"
            return _join(builder, [_call(builder, symbol, _REGISTER, r) for r in registers])

        return value(value), lower

    return _intrinsic(typed)


sqrt = _llvm_function("sqrt")
floor = _llvm_function("floor")


@_intrinsic
def repeat(typing_context: Any, vector: Any) -> Any:
    """A tuple of floats, in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = cgutils.unpack_tuple(builder, values[0])
        return _join(builder, [_repeat(builder, number) for number in numbers])

    return _LanesType(len(vector))(vector), lower


@_intrinsic
def of(typing_context: Any, numbers: Any) -> Any:
    """One component, with the four floats of a tuple as its lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        register = ir.Constant(_REGISTER, None)
        for lane, number in enumerate(cgutils.unpack_tuple(builder, values[0])):
            register = builder.insert_element(register, number, _INT32(lane))
        return _join(builder, [register])

    return _LanesType(1)(numbers), lower


@_intrinsic
def dot(typing_context: Any, left: Any, right: Any) -> Any:
    """The scalar product over components, lane by lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(*(cgutils.unpack_tuple(builder, value) for value in values), strict=True)
        products = [builder.fmul(a, b, flags=_FUSE) for a, b in pairs]
        return _join(builder, [reduce(lambda a, b: builder.fadd(a, b, flags=_FUSE), products)])

    return _LanesType(1)(left, right), lower


@_intrinsic
def each_lane(typing_context: Any, value: Any) -> Any:
    """Four values, each with one lane of ``value`` in all its lanes."""
    result = types.UniTuple(value, WIDTH)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        registers = cgutils.unpack_tuple(builder, values[0])
        copies = [
            _join(builder, [_shuffle(builder, r, r, [lane] * WIDTH) for r in registers])
            for lane in range(WIDTH)
        ]
        return context.make_tuple(builder, result, copies)

    return result(value), lower


@_intrinsic
def lane_sums(typing_context: Any, four: Any) -> Any:
    """From a tuple of four values, one whose lane n is the sum over the lanes of the n-th."""

    def fold(builder: Any, a: Any, b: Any, first: Sequence[int], second: Sequence[int]) -> Any:
        return builder.fadd(_shuffle(builder, a, b, first), _shuffle(builder, a, b, second))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [cgutils.unpack_tuple(builder, v) for v in cgutils.unpack_tuple(builder, values[0])]
        sums = []
        for a, b, c, d in zip(*parts, strict=True):
            ab = fold(builder, a, b, (0, 4, 2, 6), (1, 5, 3, 7))
            cd = fold(builder, c, d, (0, 4, 2, 6), (1, 5, 3, 7))
            sums.append(fold(builder, ab, cd, (0, 1, 6, 7), (2, 3, 4, 5)))
        return _join(builder, sums)

    return four.dtype(four), lower


@_intrinsic
def any_below(typing_context: Any, value: Any, limit: Any) -> Any:
    """1 if a lane of ``value`` is below the number ``limit``, or else 0."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        register = builder.extract_value(values[0], 0)
        below = builder.fcmp_ordered("<", register, _repeat(builder, values[1]))
        bits = builder.bitcast(below, ir.IntType(WIDTH))
        return builder.zext(builder.icmp_unsigned("!=", bits, bits.type(0)), _INT64)

    return types.int64(value, types.float64), lower


def _addresses(context: Any, builder: Any, kind: Any, values: Any, rows: int) -> list[Any]:
    """Where column ``values[1]`` lies in the first rows of the C-ordered array ``values[0]``."""
    array, start = context.make_array(kind)(context, builder, values[0]), values[1]
    length = builder.extract_value(array.shape, kind.ndim - 1)
    offsets = [builder.add(start, builder.mul(length, _INT64(row))) for row in range(rows)]
    return [
        builder.bitcast(builder.gep(array.data, [offset]), _REGISTER.as_pointer())
        for offset in offsets
    ]


def _is_packed(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


def _lanes_before(builder: Any, start: Any, stop: Any) -> tuple[Any, Any]:
    """Whether all four columns from ``start`` lie before ``stop``, and a mask of those that do."""
    remaining = builder.sub(stop, start)
    numbers = ir.Constant(ir.VectorType(_INT64, WIDTH), list(range(WIDTH)))
    return (
        builder.icmp_signed(">=", remaining, _INT64(WIDTH)),
        builder.icmp_signed("<", numbers, _repeat(builder, remaining)),
    )


@_intrinsic
def load(typing_context: Any, array: Any, start: Any, like: Any) -> Any:
    """Four columns of an array from ``start``, and as many rows as ``like`` has components."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, array, values, like.components)
        return _join(builder, [builder.load(address, align=8) for address in addresses])

    return (like(array, types.int64, like), lower) if _is_packed(array) else None


@_intrinsic
def store(typing_context: Any, array: Any, start: Any, value: Any) -> Any:
    """The inverse of `load`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        addresses = _addresses(context, builder, array, values, value.components)
        for row, address in enumerate(addresses):
            builder.store(builder.extract_value(values[2], row), address, align=8)

    return (types.void(array, types.int64, value), lower) if _is_packed(array) else None


@_intrinsic
def load_before(typing_context: Any, array: Any, start: Any, stop: Any, fill: Any) -> Any:
    """As `load`, but columns from ``stop`` on are not read: their lanes come from ``fill``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, array, values, fill.components)
        whole, mask = _lanes_before(builder, *values[1:3])
        result = cgutils.alloca_once(builder, values[3].type)
        with builder.if_else(whole, likely=True) as (all_lanes, some_lanes):
            with all_lanes:
                builder.store(_join(builder, [builder.load(a, align=8) for a in addresses]), result)
            with some_lanes:
                symbol = f"llvm.masked.load.v{WIDTH}f64.p0"
                registers = [
                    _call(builder, symbol, _REGISTER, address, _INT32(8), mask, other)
                    for address, other in zip(
                        addresses, cgutils.unpack_tuple(builder, values[3]), strict=True
                    )
                ]
                builder.store(_join(builder, registers), result)
        return builder.load(result)

    return (fill(array, types.int64, types.int64, fill), lower) if _is_packed(array) else None


@_intrinsic
def store_before(typing_context: Any, array: Any, start: Any, stop: Any, value: Any) -> Any:
    """As `store`, but columns from ``stop`` on are not touched."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        addresses = _addresses(context, builder, array, values, value.components)
        rows = list(zip(cgutils.unpack_tuple(builder, values[3]), addresses, strict=True))
        whole, mask = _lanes_before(builder, *values[1:3])
        with builder.if_else(whole, likely=True) as (all_lanes, some_lanes):
            with all_lanes:
                for register, address in rows:
                    builder.store(register, address, align=8)
            with some_lanes:
                symbol = f"llvm.masked.store.v{WIDTH}f64.p0"
                for register, address in rows:
                    _call(builder, symbol, ir.VoidType(), register, address, _INT32(8), mask)

    signature = types.void(array, types.int64, types.int64, value)
    return (signature, lower) if _is_packed(array) else None
