"""A numba type for eight doubles in one vector register, with plain arithmetic.

LLVM maps it to whatever the processor has: one AVX-512 register, two of AVX2, four of NEON.
A recursion in time cannot be vectorised along time, but it can across replicates.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="garchinf.Vector")


_VECTOR = _Vector()


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _DOUBLES:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(_DOUBLES(None), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


def _define(operation: Any, instruction: str) -> None:
    pairs = (_VECTOR, _VECTOR), (_VECTOR, types.float64), (types.float64, _VECTOR)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (_spread(builder, argument) for argument in args)
        return getattr(builder, instruction)(left, right, flags=("contract",))

    def result(left: Any, right: Any) -> Any:
        return _VECTOR if (left, right) in pairs else None

    type_callable(operation)(lambda context: result)
    for pair in pairs:
        lower_builtin(operation, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.int64)
    first = builder.gep(data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(first, _DOUBLES.as_pointer())


@intrinsic
def read(context: Any, table: Any, row: Any) -> Any:
    """Return a row of a C-ordered table with a column per lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args), align=8)

    return _VECTOR(table, row), generate


@intrinsic
def write(context: Any, table: Any, row: Any, value: Any) -> Any:
    """Store a row of such a table."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.void(table, row, _VECTOR), generate


@intrinsic
def splat(context: Any, value: Any) -> Any:
    """Return one number in every lane."""
    return _VECTOR(types.float64), lambda context, builder, _, args: _spread(builder, args[0])


@intrinsic
def frexp(context: Any, value: Any) -> Any:
    """Split positive, normal numbers into mantissas in [1, 2) and binary exponents."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], _WORDS)

        def compose(field: Any, exponent: int) -> Any:
            return builder.bitcast(builder.or_(field, _WORDS([exponent << 52] * LANES)), _DOUBLES)

        mantissa = compose(builder.and_(bits, _WORDS([2**52 - 1] * LANES)), 1023)
        biased = compose(builder.lshr(bits, _WORDS([52] * LANES)), 1023 + 52)
        exponent = builder.fsub(biased, _DOUBLES([2.0**52 + 1023] * LANES))
        return context.make_tuple(builder, signature.return_type, [mantissa, exponent])

    return types.UniTuple(_VECTOR, 2)(_VECTOR), generate
