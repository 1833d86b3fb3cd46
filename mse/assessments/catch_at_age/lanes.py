"""Arithmetic on all the ages at once, for compiled code. Loops this short are too slow, as the compiler leaves them.

`Lanes` is one value for each age, and then spare ones up to a fixed width. It takes `+ - * /` with its like or a
number, and `[age]`. A comparison gives lanes of 1 and 0. LLVM turns each into the vector instructions of the machine.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel.models import PrimitiveModel, RecordModel
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, register_model

Lanes = Any
NARROWEST = 16  # each width is compiled by itself, so there are few: this, doubled as often as the ages need
FUSED = ("contract",)  # a product and a sum may be rounded once; nothing is reordered


def width_for(ages: int) -> int:
    return NARROWEST << ((ages - 1) // NARROWEST).bit_length()


def row_dtype(names: tuple[str, ...], width: int) -> np.dtype:
    """Of one age. The next age's record starts 8 bytes on, so each field's ages lie side by side."""
    offsets = [8 * width * at for at in range(len(names))]
    return np.dtype({"names": names, "formats": [np.float64] * len(names), "offsets": offsets}, align=True)


class _LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")

    def unify(self, typing_context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, typing_context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None


class _RowType(types.Record):
    @property
    def dtype(self) -> Any:
        return np.dtype((np.void, self.size))


@register_model(_LanesType)
class _LanesModel(PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.DoubleType(), lanes.width))


register_model(_RowType)(RecordModel)


def builtin(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` takes numba's types, and gives the signature and what writes the instructions."""
    made: Callable[..., Any] = intrinsic(function)
    return made


@builtin
def in_lanes(typing_context: Any, records: Any) -> Any:
    """The same memory without its last axis, the ages, and with `Lanes` for fields. See `row_dtype`."""
    names = list(records.dtype.fields)
    step = records.dtype.offset(names[1])
    fields: Any = [(name, {"type": _LanesType(step // 8), "offset": at * step}) for at, name in enumerate(names)]
    row = _RowType(fields, step * len(names), aligned=False)
    rows = types.Array(row, records.ndim - 1, "A") if records.ndim > 1 else row

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = context.make_array(records)(context, builder, values[0])
        start = builder.bitcast(given.data, context.get_value_type(row))
        if rows is row:
            return start
        view = context.make_array(rows)(context, builder)
        shape, strides = (cgutils.unpack_tuple(builder, each)[:-1] for each in (given.shape, given.strides))
        context.populate_array(view, data=start, shape=shape, strides=strides, itemsize=row.size, meminfo=None)
        return view._getvalue()

    return rows(records), emit


@builtin
def positions(typing_context: Any, like: Any) -> Any:
    """0 for the first age, 1 for the next, and so on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return ir.Constant(values[0].type, [float(at) for at in range(like.width)])

    return like(like), emit


@builtin
def where(typing_context: Any, flags: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("!=", values[0], values[0].type(None)), *values[1:])

    return flags(flags, flags, flags), emit


@builtin
def total(typing_context: Any, lanes: Any) -> Any:
    """Over all the lanes, so the spare ones must hold 0. The order is the same on every machine."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        part, *others = (_picked(builder, values[0], range(at, at + 4)) for at in range(0, lanes.width, 4))
        for other in others:
            part = builder.fadd(part, other)
        pair = builder.fadd(_picked(builder, part, range(2)), _picked(builder, part, range(2, 4)))
        return builder.fadd(*(builder.extract_element(pair, cgutils.int32_t(at)) for at in range(2)))

    return types.float64(lanes), emit


@builtin
def of_younger(typing_context: Any, lanes: Any) -> Any:
    """Each age gets the value of the age before it, and the first gets 0."""
    order = [lanes.width, *range(lanes.width - 1)]
    return lanes(lanes), lambda context, builder, signature, values: _picked(builder, values[0], order)


@builtin
def of_older(typing_context: Any, lanes: Any) -> Any:
    order = range(1, lanes.width + 1)
    return lanes(lanes), lambda context, builder, signature, values: _picked(builder, values[0], order)


def _picked(builder: Any, vector: Any, order: Any) -> Any:
    """A position past the end gives 0."""
    mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), list(order))
    return builder.shuffle_vector(vector, vector.type(None), mask)


@lower_cast(types.Number, _LanesType)
def _spread(context: Any, builder: Any, number: Any, lanes: _LanesType, value: Any) -> Any:
    value = context.cast(builder, value, number, types.float64)
    first = builder.insert_element(context.get_value_type(lanes)(None), value, cgutils.int32_t(0))
    return _picked(builder, first, [0] * lanes.width)


def _define(function: Any, operands: int, write: Callable[..., Any]) -> None:
    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            lanes = next((each for each in arguments if isinstance(each, _LanesType)), None)
            return lanes and lanes(*[lanes] * operands)

    lower_builtin(function, *[_LanesType] * operands)(lambda _, builder, signature, values: write(builder, *values))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=FUSED)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.uitofp(builder.fcmp_ordered(sign, left, right), left.type)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), 2, _comparison(_sign))
_define(operator.neg, 1, lambda builder, lanes: builder.fneg(lanes))


@infer_global(operator.getitem)
class _OneAge(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.float64(arguments[0], types.intp) if isinstance(arguments[0], _LanesType) else None


@lower_builtin(operator.getitem, _LanesType, types.Integer)
def _one_age(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)
