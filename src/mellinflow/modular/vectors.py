"""Products of rows of LANES residues, as straight vector code.

The rows belong to contiguous tables [row, lane], and may be the same. A loop in numba would first
test at run time whether they overlap, which costs as much as the arithmetic.
"""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32
_WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), _WIDTH)


def _generate(context: Any, builder: Any, signature: Any, values: Any, *, subtracting: bool) -> Any:
    """The formulas of `field.mul` and `field.mul_add`."""

    def call(name: str, *arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{_WIDTH}f64")
        return builder.call(function, arguments)

    def row(place: int) -> Any:
        table = context.make_array(signature.args[place])(context, builder, values[place])
        index = context.cast(builder, values[place + 1], signature.args[place + 1], types.intp)
        start = builder.gep(table.data, [builder.mul(index, index.type(LANES))])
        return builder.bitcast(start, _VECTOR.as_pointer())

    def spread(number: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _WIDTH)(None))

    rows, minus_p, u = [row(0), row(2), row(4)], builder.fneg(spread(values[6])), spread(values[7])
    for part in range(LANES // _WIDTH):
        target, *sources = (
            builder.gep(each, [ir.IntType(32)(part)], source_etype=_VECTOR) for each in rows
        )
        a, b = (builder.load(source, align=8, typ=_VECTOR) for source in sources)
        a = builder.fneg(a) if subtracting else a
        total = high = builder.fmul(a, b)
        low = call("fma", a, b, builder.fneg(high))
        if subtracting:
            c = builder.load(target, align=8, typ=_VECTOR)
            total, low = builder.fadd(high, c), builder.fadd(low, c)
        quotient = call("rint", builder.fmul(total, u))
        builder.store(builder.fadd(call("fma", quotient, minus_p, high), low), target, align=8)
    return context.get_dummy_value()


@intrinsic
def subtract(_: Any, target: Any, i: Any, a: Any, j: Any, b: Any, k: Any, p: Any, u: Any) -> Any:
    """target[i] −= a[j] b[k]."""
    return types.void(target, i, a, j, b, k, p, u), partial(_generate, subtracting=True)


@intrinsic
def scale(_: Any, target: Any, i: Any, a: Any, j: Any, b: Any, k: Any, p: Any, u: Any) -> Any:
    """target[i] = a[j] b[k]."""
    return types.void(target, i, a, j, b, k, p, u), partial(_generate, subtracting=False)
