"""exp and log of `Lanes`, to a few units in the last place. LLVM's own would call the C library for each lane."""

import math
from typing import Any

from llvmlite import ir

from mse.assessments.catch_at_age.lanes import FUSED, builtin

LARGEST_EXPONENT = 708.0  # exp of more, either way, is that of this
LN2_HEAD, LN2_TAIL = 0.693359375, -2.1219444005469058e-4  # the head has so few bits that its multiples are exact
FRACTION_BITS, BIAS = 52, 1023  # of a double (IEEE 754)
WHOLE = 2.0**FRACTION_BITS  # what is added to this is rounded, and stands as an integer in the last bits


@builtin
def exp(typing_context: Any, lanes: Any) -> Any:
    """2^k × exp(r), with k the whole number nearest x / ln 2, and Taylor's series for the rest, r."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,), number = values, values[0].type
        for sign, limit in (("<", number(-LARGEST_EXPONENT)), (">", number(LARGEST_EXPONENT))):
            x = builder.select(builder.fcmp_ordered(sign, x, limit), limit, x)
        biased = _times_plus(builder, x, number(1 / math.log(2)), number(WHOLE + BIAS))
        k = builder.fsub(biased, number(WHOLE + BIAS))
        rest = _times_plus(builder, k, number(-LN2_TAIL), _times_plus(builder, k, number(-LN2_HEAD), x))
        series = _polynomial(builder, rest, [number(1 / math.factorial(n)) for n in range(1, 14)])
        return builder.fmul(_times_plus(builder, series, rest, number(1.0)), _two_to(builder, biased))

    return lanes(lanes), emit


@builtin
def log(typing_context: Any, lanes: Any) -> Any:
    """Of lanes from 1e-300 to 1e300, or NaN. With x = 2^k × m and m near 1, k ln 2 + 2 artanh((m − 1) / (m + 1))."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,), number, bits = values, values[0].type, ir.VectorType(ir.IntType(64), lanes.width)
        exponent = builder.lshr(builder.bitcast(builder.fmul(x, number(math.sqrt(2))), bits), bits(FRACTION_BITS))
        biased = builder.bitcast(builder.or_(exponent, builder.bitcast(number(WHOLE), bits)), number)
        k = builder.fsub(biased, number(WHOLE + BIAS))
        m = builder.fmul(x, _two_to(builder, builder.fsub(number(WHOLE + BIAS), k)))
        ratio = builder.fdiv(builder.fsub(m, number(1.0)), builder.fadd(m, number(1.0)))
        series = _polynomial(builder, builder.fmul(ratio, ratio), [number(2 / n) for n in range(1, 20, 2)])
        return _times_plus(builder, k, number(math.log(2)), builder.fmul(series, ratio))

    return lanes(lanes), emit


def _two_to(builder: Any, biased: Any) -> Any:
    """2^k, from WHOLE + BIAS + k."""
    bits = ir.VectorType(ir.IntType(64), biased.type.count)
    return builder.bitcast(builder.shl(builder.bitcast(biased, bits), bits(FRACTION_BITS)), biased.type)


def _times_plus(builder: Any, left: Any, right: Any, added: Any) -> Any:
    return builder.fadd(builder.fmul(left, right, flags=FUSED), added, flags=FUSED)


def _polynomial(builder: Any, x: Any, terms: list[Any]) -> Any:
    """From the constant term up, in pairs (Estrin's scheme), so that few steps wait for each other."""
    while len(terms) > 1:
        pairs = [_times_plus(builder, high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], builder.fmul(x, x)
    return terms[0]
