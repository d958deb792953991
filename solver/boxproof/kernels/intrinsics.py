"""Teaches Numba the types and functions of `packs`. Imported only when something has to be compiled."""

import inspect
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from .packs import WIDTH, natives

_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)
_DOUBLES, _BITS, _FLAGS = (ir.VectorType(t, WIDTH) for t in (_DOUBLE, ir.IntType(64), ir.IntType(1)))
_SHIFT = 2.0**52  # adding it leaves a small natural number in the low bits


def _vector_type(name: str, layout: Any) -> Any:
    kind = type(name, (types.Type,), {})
    register_model(kind)(lambda manager, instance: models.PrimitiveModel(manager, instance, layout))
    return kind(name)


PACK, MASK = _vector_type("Pack", _DOUBLES), _vector_type("Mask", _FLAGS)


def _define(function: Any, typer: Callable[..., Any], lowering: Callable[..., Any], *patterns: Any) -> None:
    def generic(template: Any, kinds: Any, keywords: Any) -> Any:
        return typer(template.context, kinds)

    template = type("Template", (AbstractTemplate,), {"key": staticmethod(function), "generic": generic})
    infer_global(function, types.Function(template))
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *pattern)(lowering)


def _lanewise(function: Any, result: Any, emit: Callable[..., Any], *patterns: Any) -> None:
    """Define a function whose numbers are spread over the lanes before `emit` sees them."""

    def typer(context: Any, kinds: Any) -> Any:
        if patterns and not any(len(p) == len(kinds) and (PACK in kinds or MASK in kinds) for p in patterns):
            return None  # an operator on other types
        return result(*(types.float64 if isinstance(k, types.Number) else k for k in kinds))

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_spread(builder, v) if v.type == _DOUBLE else v for v in values))

    _define(function, typer, lowering, *patterns)


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_DOUBLES(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, WIDTH)(None))


def _call(builder: Any, name: str, *values: Any) -> Any:
    signature = ir.FunctionType(values[0].type, [v.type for v in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _llvm(name: str, builder: Any, *values: Any) -> Any:
    return _call(builder, f"llvm.{name}.v{WIDTH}f64", *values)


def _libm(name: str, builder: Any, pack: Any) -> Any:
    for lane in map(_INT, range(WIDTH)):
        pack = builder.insert_element(pack, _call(builder, name, builder.extract_element(pack, lane)), lane)
    return pack


def _polynomial(coefficients: tuple[float, ...], builder: Any, x: Any) -> Any:
    total = _DOUBLES([coefficients[-1]] * WIDTH)
    for coefficient in reversed(coefficients[:-1]):
        total = _llvm("fma", builder, total, x, _DOUBLES([coefficient] * WIDTH))
    return total


def _power_of_two(_: None, builder: Any, exponent: Any) -> Any:
    biased = builder.bitcast(builder.fadd(exponent, _DOUBLES([_SHIFT + 1023] * WIDTH)), _BITS)
    return builder.bitcast(builder.shl(biased, _BITS([52] * WIDTH)), _DOUBLES)


def _binary_exponent(_: None, builder: Any, x: Any) -> Any:
    shift = builder.bitcast(_DOUBLES([_SHIFT] * WIDTH), _BITS)
    biased = builder.or_(builder.lshr(builder.bitcast(x, _BITS), _BITS([52] * WIDTH)), shift)
    return builder.fsub(builder.bitcast(biased, _DOUBLES), _DOUBLES([_SHIFT + 1023] * WIDTH))


def _any_lane(_: None, builder: Any, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _compare(relation: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered(relation, a, b)


def _access(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    address = builder.bitcast(builder.gep(data, [values[1]]), _DOUBLES.as_pointer())
    if len(values) == 2:
        return builder.load(address, align=8)
    builder.store(values[2], address, align=8)
    return context.get_dummy_value()


def _switch(function: Any, names: list[str], cases: tuple[Any, ...]) -> None:
    def resolve(context: Any, case: Any, kinds: Any) -> tuple[Any, Any, list[int]]:
        positions = [names.index(name) for name in inspect.signature(case).parameters]
        callee = context.resolve_value_type(case)
        return callee, callee.get_call_type(context, tuple(kinds[p] for p in positions), {}), positions

    def typer(context: Any, kinds: Any) -> Any:
        kinds = [types.unliteral(kind) for kind in kinds]
        (result,) = {resolve(context, case, kinds)[1].return_type for case in set(cases) if case}
        return result(*kinds)

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = cgutils.alloca_once_value(builder, context.get_constant_null(signature.return_type))
        end = builder.append_basic_block()
        jump = builder.switch(values[0], end)
        for index, case in enumerate(cases):
            if case is not None:
                given = [values[0].type(index), *values[1:]]
                builder.position_at_end(builder.append_basic_block())
                jump.add_case(given[0], builder.block)
                callee, call, positions = resolve(context.typing_context, case, signature.args)
                value = context.get_function(callee, call)(builder, [given[p] for p in positions])
                builder.store(value, result)
                builder.branch(end)
        builder.position_at_end(end)
        return builder.load(result)

    _define(function, typer, lowering)


_RECIPES: dict[str, Callable[..., Any]] = {
    "splat": lambda _, builder, x: x,
    "where": lambda _, builder, mask, a, b: builder.select(mask, a, b),
    "pick": lambda relation, builder, a, b: builder.select(_compare(relation, builder, a, b), a, b),
    "any_lane": _any_lane,
    "llvm": _llvm,
    "libm": _libm,
    "polynomial": _polynomial,
    "power_of_two": _power_of_two,
    "binary_exponent": _binary_exponent,
}


def register_natives() -> None:
    while natives:
        function, recipe, detail = natives.pop()
        if recipe == "switch":
            _switch(function, *detail)
        elif recipe == "load":
            _define(function, lambda _, kinds: PACK(kinds[0], types.intp), _access)
        elif recipe == "store":
            _define(function, lambda _, kinds: types.void(kinds[0], types.intp, PACK), _access)
        else:
            result = types.boolean if recipe == "any_lane" else PACK
            _lanewise(function, result, partial(_RECIPES[recipe], detail))


def _register_operators() -> None:
    mixed = (PACK, PACK), (PACK, types.float64), (types.float64, PACK)
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        _lanewise(getattr(operator, name), PACK, getattr(ir.IRBuilder, instruction), *mixed)
    for name, relation in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
        _lanewise(getattr(operator, name), MASK, partial(_compare, relation), *mixed)
    _lanewise(operator.neg, PACK, ir.IRBuilder.fneg, (PACK,))
    _lanewise(abs, PACK, partial(_llvm, "fabs"), (PACK,))
    _lanewise(operator.and_, MASK, ir.IRBuilder.and_, (MASK, MASK))
    _lanewise(operator.or_, MASK, ir.IRBuilder.or_, (MASK, MASK))
    _lanewise(operator.invert, MASK, lambda builder, m: builder.xor(m, _FLAGS([1] * WIDTH)), (MASK,))


_register_operators()
