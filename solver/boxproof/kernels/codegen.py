"""From a Python function to an LLVM module that needs neither Numba nor Python to run.

Imported only when something has to be compiled.
"""

import ctypes
import re
from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import register_jitable

from .intrinsics import register_natives
from .linker import ENTRY_SYMBOL, target_machine

_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
_BYTE, _INT, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(8 * ctypes.sizeof(ctypes.c_void_p))
_POINTER = _BYTE.as_pointer()
_HEAD = object.__basicsize__  # of every Python object; its last word points to the type
_CONTIGUOUS_AND_ALIGNED = 0x101
_RUNTIME = re.compile(r"_?(numba|NRT|Py)")


class _Array(ctypes.Structure):
    """The start of PyArrayObject, which NumPy's binary interface fixes."""

    _fields_ = (
        ("head", ctypes.c_char * _HEAD),
        ("data", ctypes.c_void_p),
        ("nd", ctypes.c_int),
        ("dimensions", ctypes.c_void_p),
        ("strides", ctypes.c_void_p),
        ("base", ctypes.c_void_p),
        ("descr", ctypes.c_void_p),
        ("flags", ctypes.c_int),
    )


class _Descriptor(ctypes.Structure):
    """The start of PyArray_Descr, likewise."""

    _fields_ = (
        ("head", ctypes.c_char * _HEAD),
        ("typeobj", ctypes.c_void_p),
        ("kind", ctypes.c_char),
        ("type", ctypes.c_char),
        ("byteorder", ctypes.c_char),
    )


def register(function: Callable[..., Any], inline: bool) -> None:
    register_jitable(forceinline=inline, **_OPTIONS)(function)


def _field(builder: Any, base: Any, offset: int, kind: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(base, [_WORD(offset)]), kind.as_pointer()))


def _unbox(context: Any, builder: Any, ndarray: Any, box: Any, kind: Any, fault: int) -> Any:
    """Numba's view of a NumPy array. The entry returns `fault` if the object is not of the right kind."""

    def expect(operator: str, found: Any, wanted: Any) -> None:
        with builder.if_then(builder.not_(builder.icmp_unsigned(operator, found, wanted)), likely=False):
            builder.ret(_INT(fault))

    dtype, word = np.dtype(str(kind.dtype)), _WORD.width // 8
    expect("==", _field(builder, box, _HEAD - word, _POINTER), ndarray)
    expect("==", _field(builder, box, _Array.nd.offset, _INT), _INT(kind.ndim))
    flags = _INT(_CONTIGUOUS_AND_ALIGNED)
    expect("==", builder.and_(_field(builder, box, _Array.flags.offset, _INT), flags), flags)
    descriptor = _field(builder, box, _Array.descr.offset, _POINTER)
    letter = _field(builder, descriptor, _Descriptor.type.offset, _BYTE)
    spellings = [_BYTE(ord(c)) for c in "?bBiIlLqQd" if np.dtype(c) == dtype]  # int64 has two
    other = builder.icmp_unsigned("==", letter, spellings[-1])
    expect("==", builder.select(other, spellings[0], letter), spellings[0])
    swapped = ord(np.dtype(float).newbyteorder().byteorder)
    expect("!=", _field(builder, descriptor, _Descriptor.byteorder.offset, _BYTE), _BYTE(swapped))

    dimensions = _field(builder, box, _Array.dimensions.offset, _POINTER)
    shape = [_field(builder, dimensions, axis * word, _WORD) for axis in range(kind.ndim)]
    strides = [_WORD(dtype.itemsize)]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    data = _field(builder, box, _Array.data.offset, array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def _entry(compiled: Any) -> Any:
    """`int32 entry(ndarray type, result *, arguments...)`: 0, a bad argument's position, or -1 on a raise."""
    context, result, kinds = compiled.target_context, compiled.signature.return_type, compiled.signature.args
    module = context.create_module("entry")
    callee = ir.Function(module, context.call_conv.get_function_type(result, kinds), compiled.fndesc.mangled_name)
    passed = [_POINTER if isinstance(k, types.Array) else context.get_data_type(k) for k in kinds]
    entry = ir.Function(module, ir.FunctionType(_INT, [_POINTER, _POINTER, *passed]), ENTRY_SYMBOL)
    builder = ir.IRBuilder(entry.append_basic_block())
    ndarray, out, *given = entry.args
    arguments = [
        _unbox(context, builder, ndarray, value, kind, position)
        if isinstance(kind, types.Array)
        else context.data_model_manager[kind].from_data(builder, value)
        for position, (value, kind) in enumerate(zip(given, kinds, strict=True), 1)
    ]
    status, value = context.call_conv.call_function(builder, callee, result, kinds, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        builder.ret(_INT(-1))
    if result != types.void:
        value = context.data_model_manager[result].as_data(builder, value)
        builder.store(value, builder.bitcast(out, value.type.as_pointer()))
    builder.ret(_INT(0))
    return llvm.parse_assembly(str(module))


def _compile(function: Callable[..., Any], signature: Any) -> Any:
    # People set NUMBA_DISABLE_JIT to debug code of their own, but kernels cannot run as Python.
    disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        dispatcher = numba.njit(signature, no_cpython_wrapper=True, **_OPTIONS)(function)
    finally:
        numba.config.DISABLE_JIT = disabled
    (compiled,) = dispatcher.overloads.values()
    return compiled


def standalone(function: Callable[..., Any], parameters: Sequence[tuple[str, int]], result: str) -> Any:
    register_natives()
    kinds = [types.Array(getattr(types, name), n, "C") if n else getattr(types, name) for name, n in parameters]
    compiled = _compile(function, getattr(types, result)(*kinds))
    module = llvm.parse_assembly(compiled.library.get_llvm_str())
    module.link_in(_entry(compiled))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY_SYMBOL and not value.name.startswith("llvm."):
            value.linkage = "internal"
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_strip_dead_prototype_pass()
    passes.run(module, llvm.create_pass_builder(target_machine(), llvm.create_pipeline_tuning_options()))
    outside = [v.name for v in (*module.functions, *module.global_variables) if v.is_declaration]
    if needed := [name for name in outside if _RUNTIME.match(name)]:
        raise TypeError(f"{function.__name__} needs Numba's runtime, which kernels lack: {', '.join(needed)}")
    if compiled.library.has_dynamic_globals:
        raise TypeError(f"{function.__name__} holds an address of this process, so it cannot be cached")
    return module
