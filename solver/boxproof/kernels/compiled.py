"""The decorators that turn plain Python into machine code, once, on first use.

    @inline                 # a small callee, merged into its callers; @helper is one that stays a call
    def clip(x: float, limit: float) -> float: ...

    @kernel("int64(float64[:, ::1], int32[::1], float64)")
    def step(table: Floats, rows: Int32s, limit: float) -> int: ...

Numba compiles a kernel and its callees, without fastmath. The object code is cached, and later runs load it
without Numba, since importing that takes longer than solving a small problem. A call drops the GIL.

A kernel takes, by position, C-contiguous arrays and scalars of float64, int64, int32, uint8 or boolean. It
returns a scalar or `void`, and writes into arrays that the caller allocates. Any other array is a TypeError.

Inside, use loops, scalars, tuples, named tuples, array views, `math` and decorated callees. There is no
runtime, so nothing may allocate: no `np.empty`, array expressions, `a[:] = b`, lists, strings or `np.random`;
and no `math.frexp`, `ldexp` or `nextafter`. Indices are not checked, and `x / 0.0` is infinite.
Globals are frozen when compiling. Take them, and callees, only from files in the kernel's own folder: those
are what the cache key covers. Never import Numba in a kernel's file.
"""

import ctypes
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import update_wrapper
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import cache, linker

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Int32s = NDArray[np.int32]
Bytes = NDArray[np.uint8]
Bools = NDArray[np.bool_]

P = ParamSpec("P")
R = TypeVar("R")

_SCALARS: dict[str, Any] = {
    "float64": ctypes.c_double,
    "int64": ctypes.c_int64,
    "int32": ctypes.c_int32,
    "uint8": ctypes.c_uint8,
    "boolean": ctypes.c_bool,
}
_callees: list[tuple[Callable[..., Any], bool]] = []  # not yet shown to Numba, with whether to inline
_lock = threading.RLock()
_announce: Callable[[str], None] | None = None
_kernels: list["Kernel"] = []


class Parameter(NamedTuple):
    element: str
    dimensions: int  # 0 for a scalar


def on_compile(announce: Callable[[str], None] | None) -> None:
    """Have `announce` called with a kernel's name just before it is compiled."""
    global _announce
    _announce = announce


def compile_all(backward: bool = False) -> None:
    """Load every kernel of this package that has been imported, compiling those that the cache lacks."""
    for entry in _kernels[:: -1 if backward else 1]:
        entry.load()


def ensure_compiled() -> None:
    """So that compiling happens once, on two cores, and not in the middle of some later run."""
    with _lock:
        if all(entry.is_cached() for entry in _kernels):
            return
        modules = dict.fromkeys(entry.function.__module__ for entry in _kernels)
        # The cache's locks keep the two processes from compiling the same kernel.
        script = f"import {', '.join(modules)}, {__name__} as kernels; kernels.compile_all(backward=True)"
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        quiet = subprocess.DEVNULL
        with subprocess.Popen(
            [sys.executable, "-P", "-c", script], env=environment, stdout=quiet, stderr=quiet
        ) as other:
            try:
                compile_all()
            finally:
                other.kill()


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call a function, merging it into each caller."""
    _callees.append((function, True))
    return function


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call a function."""
    _callees.append((function, False))
    return function


def kernel(signature: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make an entry point. The signature is in Numba's notation."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        entry: Callable[..., R] = update_wrapper(Kernel(function, signature), function)
        return entry

    return decorate


class Kernel:
    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self.function = function
        self.name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        result, _, parameters = signature.partition("(")
        self.result = result.strip()
        self.parameters = [
            Parameter(element, axes.count(",") + 1 if axes else 0)
            for element, axes in re.findall(r"(\w+)\s*(\[[^]]*\])?", parameters)
        ]
        if unknown := ({self.result} - {"void"} | {p.element for p in self.parameters}) - set(_SCALARS):
            raise TypeError(f"{self.name}: unknown type '{min(unknown)}'; use one of {', '.join(_SCALARS)}")
        # Read now: a file that is edited later no longer describes the code that this process would compile.
        self._path = Path(function.__code__.co_filename)
        self._sources = cache.fingerprint(self._path) + cache.fingerprint(Path(__file__))
        self._result_type = _SCALARS.get(self.result, ctypes.c_int64)
        self._entry: Callable[..., Any] | None = None
        if function.__module__.partition(".")[0] == __name__.partition(".")[0]:
            _kernels.append(self)

    def is_cached(self) -> bool:
        return self._entry is not None or cache.find(self._path, self.name, self._sources) is not None

    def __call__(self, *arguments: Any) -> Any:
        entry = self._entry or self.load()
        if len(arguments) != len(self.parameters):
            raise TypeError(f"{self.name} takes {len(self.parameters)} arguments, not {len(arguments)}")
        result = None if self.result == "void" else self._result_type()
        if fault := entry(np.ndarray, result, *arguments):
            raise self._error(fault)
        return None if result is None else result.value

    def _error(self, fault: int) -> Exception:
        if fault < 0:
            return RuntimeError(f"{self.name} raised an exception")
        element, dimensions = self.parameters[fault - 1]
        return TypeError(f"{self.name}: argument {fault} must be a C-contiguous {dimensions}-D {element} array")

    def assembly(self) -> str:
        """The kernel's assembly code for this processor, compiled afresh."""
        with _lock:
            return str(linker.target_machine().emit_assembly(self._module()))

    def _module(self) -> Any:
        from . import codegen

        while _callees:
            codegen.register(*_callees.pop())
        return codegen.standalone(self.function, self.parameters, self.result)

    def _compile(self) -> bytes:
        if _announce is not None:
            _announce(self.name)
        return bytes(linker.target_machine().emit_object(self._module()))

    def load(self) -> Callable[..., Any]:
        with _lock:
            if self._entry is None:
                code = cache.fetch(self._path, self.name, self._sources, self._compile)
                types = [ctypes.py_object if p.dimensions else _SCALARS[p.element] for p in self.parameters]
                head = (ctypes.py_object, ctypes.POINTER(self._result_type))
                self._entry = ctypes.CFUNCTYPE(ctypes.c_int32, *head, *types)(linker.link(code))
            return self._entry
