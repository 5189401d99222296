"""A value that holds `WIDTH` float32, with the usual operators. It exists only inside kernels.

A plain loop is vectorised only while it stays short and its arrays cannot overlap, so a long formula becomes
many passes through memory. With lanes it stays in registers. LLVM maps them to whatever vector instructions
the processor has. No lane's result depends on another lane, so a point gets the same bits in any batch.

A number beside lanes counts as a float32 in each. `min` and `max` give their first operand if either is NaN.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
Lanes = Any

FLOAT, INT = ir.FloatType(), ir.IntType(32)
FLOATS, INTS = ir.VectorType(FLOAT, WIDTH), ir.VectorType(INT, WIDTH)


class _Vector(types.Type):
    pass


LANES, MASK = _Vector("lanes"), _Vector("mask")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, FLOATS if kind == LANES else INTS)


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(INT, len(order))(order))


def spread(builder: Any, scalar: Any) -> Any:
    one = builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, INT(0))
    return shuffle(builder, one, one, [0] * WIDTH)


def as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Vector):
        return value
    return spread(builder, context.cast(builder, value, kind, types.float32))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(as_vector(context, builder, *pair) for pair in pairs))

    return lower


def call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(FLOATS, [FLOATS] * len(vectors))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32"), vectors
    )


def _binary(function: Any, emit: Callable[..., Any], result: Any = LANES, operand: Any = LANES) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = all(kind == operand or isinstance(kind, types.Number) for kind in (a, b))
        return result if fits and operand in (a, b) else None

    type_callable(function)(lambda _: typer)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(_lowering(emit))


def _unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a: LANES if a == LANES else None)
    lower_builtin(function, _Vector)(_lowering(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.sext(builder.fcmp_ordered(symbol, a, b), INTS)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _binary(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _instruction))
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
    _binary(getattr(operator, _name), _comparison(_symbol), MASK)
_binary(operator.and_, ir.IRBuilder.and_, MASK, MASK)
_binary(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))
_binary(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
_unary(abs, lambda builder, a: call(builder, "fabs", a))
_unary(operator.neg, ir.IRBuilder.fneg)


def primitive(function: Callable[..., Any]) -> Any:
    """Make a function of kernels from one that takes types, and gives a signature and a code generator."""
    return intrinsic(function)


@primitive
def lanes(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return LANES(number), _lowering(lambda builder, vector: vector)


@primitive
def counting(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return LANES(), _lowering(lambda builder: FLOATS([float(lane) for lane in range(WIDTH)]))


@primitive
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, in one instruction on every processor that has one."""
    return LANES(a, b, c), _lowering(lambda builder, *vectors: call(builder, "fmuladd", *vectors))


@primitive
def sqrt(_: Any, a: Any) -> Any:
    return LANES(a), _lowering(lambda builder, vector: call(builder, "sqrt", vector))


@primitive
def floor(_: Any, a: Any) -> Any:
    return LANES(a), _lowering(lambda builder, vector: call(builder, "floor", vector))


@primitive
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(builder: Any, bits: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.icmp_signed("<", bits, INTS(None)), a, b)

    return LANES(MASK, chosen, otherwise), _lowering(emit)


@primitive
def any_lane(_: Any, mask: Any) -> Any:
    def emit(builder: Any, bits: Any) -> Any:
        packed = builder.bitcast(builder.icmp_signed("<", bits, INTS(None)), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(MASK), _lowering(emit)


@primitive
def largest(_: Any, a: Any) -> Any:
    """Of all lanes, which must not be NaN."""

    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            low, high = (shuffle(builder, vector, vector, list(range(k, k + half))) for k in (0, half))
            vector = builder.select(builder.fcmp_ordered(">", high, low), high, low)
        return builder.extract_element(vector, INT(0))

    return types.float32(LANES), _lowering(emit)
