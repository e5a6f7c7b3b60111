"""Teach numba the functions of `lanes`, as LLVM's vector instructions, which suit any processor."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from cslcheck.numerics import lanes
from cslcheck.numerics.lanes import WIDTH

_Emit = Callable[..., Any]

_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_ZEROS = ir.Constant(_DOUBLES, None)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _defines(function: Any, result: Any, *kinds: Any) -> Callable[[_Emit], _Emit]:
    """Compile calls with these kinds of argument by `emit(builder, *arguments)`.

    A kind of `None` is an array, which `emit` gets as numba's structure.
    """

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, given: Any, _: Any) -> Any:
            if len(given) != len(kinds):
                return None
            pairs = list(zip(given, kinds, strict=True))
            if any((found == _LANES) != (kind == _LANES) for found, kind in pairs):
                return None
            return result(*(found if kind is None else kind for found, kind in pairs))

    def register(emit: _Emit) -> _Emit:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = [
                context.make_array(kind)(context, builder, value)
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(signature.args, values, strict=True)
            ]
            made = emit(builder, *arguments)
            return context.get_dummy_value() if made is None else made

        infer_global(function, types.Function(Typing))
        lower_builtin(function, *(types.Array if kind is None else kind for kind in kinds))(lower)
        return emit

    return register


@_defines(lanes.splat, _LANES, types.float64)
def _splat(builder: Any, value: Any) -> Any:
    if value.type == _DOUBLES:
        return value
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), None)
    first = builder.insert_element(empty, value, _LANE(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_LANE, WIDTH), None))


def _define_arithmetic(function: Any, instruction: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(_splat(builder, a), _splat(builder, b))

    for kinds in ((_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)):
        _defines(function, _LANES, *kinds)(emit)


for _name in ("add", "sub", "mul"):
    _define_arithmetic(getattr(operator, _name), f"f{_name}")
    _define_arithmetic(getattr(operator, f"i{_name}"), f"f{_name}")


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@_defines(abs, _LANES, _LANES)
def _abs(builder: Any, values: Any) -> Any:
    return _call(builder, f"llvm.fabs.v{WIDTH}f64", _DOUBLES, values)


def _address(builder: Any, array: Any, at: Any) -> Any:
    kind = ir.VectorType(array.data.type.pointee, WIDTH)
    return builder.bitcast(builder.gep(array.data, [at]), kind.as_pointer())


def _widened(builder: Any, values: Any) -> Any:
    return values if values.type == _DOUBLES else builder.fpext(values, _DOUBLES)


def _narrowed(builder: Any, values: Any, address: Any) -> Any:
    kind = address.type.pointee
    return values if kind == _DOUBLES else builder.fptrunc(values, kind)


@_defines(lanes.get, _LANES, None, types.int64)
def _get(builder: Any, array: Any, at: Any) -> Any:
    return _widened(builder, builder.load(_address(builder, array, at), align=4))


@_defines(lanes.put, types.none, None, types.int64, _LANES)
def _put(builder: Any, array: Any, at: Any, values: Any) -> None:
    address = _address(builder, array, at)
    builder.store(_narrowed(builder, values, address), address, align=4)


def _whole_or_not(builder: Any, array: Any, at: Any) -> Any:
    """A branch on whether all the lanes are in the array. Masks are slow on some processors."""
    end = builder.sub(array.nitems, _INDEX(WIDTH - 1))
    end = builder.select(builder.icmp_signed("<", end, _INDEX(0)), _INDEX(0), end)
    return builder.if_else(builder.icmp_unsigned("<", at, end), likely=True)


def _inside(builder: Any, array: Any, at: Any) -> Any:
    steps = ir.Constant(ir.VectorType(_INDEX, WIDTH), list(range(WIDTH)))
    places = builder.add(_splat(builder, at), steps)
    return builder.icmp_unsigned("<", places, _splat(builder, array.nitems))


def _masked(verb: str, address: Any) -> str:
    kind = f"v{WIDTH}{address.type.pointee.element.intrinsic_name}"
    return f"llvm.masked.{verb}.{kind}.p0{kind}"


@_defines(lanes.load, _LANES, None, types.int64)
def _load(builder: Any, array: Any, at: Any) -> Any:
    found = cgutils.alloca_once(builder, _DOUBLES)
    with _whole_or_not(builder, array, at) as (whole, astride):
        with whole:
            builder.store(_get(builder, array, at), found)
        with astride:
            address, mask = _address(builder, array, at), _inside(builder, array, at)
            zeros = ir.Constant(address.type.pointee, None)
            name = _masked("load", address)
            values = _call(builder, name, zeros.type, address, _LANE(4), mask, zeros)
            builder.store(_widened(builder, values), found)
    return builder.load(found)


@_defines(lanes.store, types.none, None, types.int64, _LANES)
def _store(builder: Any, array: Any, at: Any, values: Any) -> None:
    with _whole_or_not(builder, array, at) as (whole, astride):
        with whole:
            _put(builder, array, at, values)
        with astride:
            address, mask = _address(builder, array, at), _inside(builder, array, at)
            values = _narrowed(builder, values, address)
            _call(
                builder, _masked("store", address), ir.VoidType(), values, address, _LANE(4), mask
            )


@_defines(lanes.fetch, types.none, None, types.int64)
def _fetch(builder: Any, array: Any, at: Any) -> None:
    address = builder.bitcast(builder.gep(array.data, [at]), cgutils.voidptr_t)
    data_to_read_from_level_two = _LANE(0), _LANE(2), _LANE(1)
    _call(builder, "llvm.prefetch.p0i8", ir.VoidType(), address, *data_to_read_from_level_two)


@_defines(lanes.where_nonzero, _LANES, _LANES, _LANES)
def _where_nonzero(builder: Any, test: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_unordered("!=", test, _ZEROS), values, _ZEROS)


@_defines(lanes.where_at_least, _LANES, _LANES, types.float64, _LANES)
def _where_at_least(builder: Any, test: Any, least: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">=", test, _splat(builder, least)), values, _ZEROS)


@_defines(lanes.lane_sum, types.float64, _LANES)
def _lane_sum(builder: Any, values: Any) -> Any:
    total = builder.extract_element(values, _LANE(0))
    for lane in range(1, WIDTH):
        total = builder.fadd(total, builder.extract_element(values, _LANE(lane)))
    return total
