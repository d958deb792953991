"""A copy of a function in which `np` keeps arrays traceable.

NumPy offers no hook in `np.asarray`, `np.array([...])` or `np.zeros`. Their results are ordinary arrays, on
which `np.maximum` and comparisons branch, and into which a traced value cannot be stored. A function that
fails for this reason is traced again as a copy whose global and enclosed names for NumPy are replaced.
The function itself, its module and NumPy are left as they are.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import CellType, FunctionType, MethodType
from typing import Any

import numpy as np

from .tracing_values import TracedArray

_DOUBLES = (None, float, np.float64, "float", "float64", "d")
_CONVERTERS = (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)
_CREATORS = (np.zeros, np.ones, np.empty)
_SELECTORS = (np.max, np.min, np.amax, np.amin, np.clip, np.all, np.ptp, np.linalg.norm)


def with_tracing_numpy(fun: Any) -> Any:
    """The copy, which also calls copies of the other functions of its module."""
    if isinstance(fun, partial):
        return partial(with_tracing_numpy(fun.func), *fun.args, **fun.keywords)
    if isinstance(fun, MethodType):
        return MethodType(with_tracing_numpy(fun.__func__), fun.__self__)
    if isinstance(fun, FunctionType):
        return _Module(fun.__globals__).replaced(fun)
    method = fun.__call__  # of an object that acts as a function
    return with_tracing_numpy(method) if isinstance(method, MethodType) else fun


class _Module:
    def __init__(self, original: dict[str, Any]) -> None:
        self._original, self._names = original, dict(original)
        self._copies: dict[FunctionType, FunctionType] = {}
        self._names.update({name: self.replaced(value) for name, value in self._names.items()})

    def replaced(self, value: Any) -> Any:
        if not (isinstance(value, FunctionType) and value.__globals__ is self._original):
            return _stand_in(value)
        if value not in self._copies:
            cells = value.__closure__ or ()
            own = tuple(CellType() if _needs_replacing(cell) else cell for cell in cells)
            copy = FunctionType(value.__code__, self._names, value.__name__, value.__defaults__, own)
            copy.__kwdefaults__, copy.__dict__ = value.__kwdefaults__, value.__dict__
            self._copies[value] = copy
            for old, new in zip(cells, own, strict=True):
                if new is not old:
                    new.cell_contents = self.replaced(old.cell_contents)
        return self._copies[value]


def _needs_replacing(cell: CellType) -> bool:
    with suppress(ValueError):  # the cell is empty
        return isinstance(cell.cell_contents, FunctionType) or cell.cell_contents is np
    return False


def _stand_in(value: Any) -> Any:
    if value is np:
        return _NumPy()
    if any(value is function for function in _CONVERTERS):
        return partial(_convert, value)
    if any(value is function for function in _CREATORS):
        return partial(_create, value)
    if isinstance(value, np.ufunc) or any(value is function for function in _SELECTORS):
        return _TakingLists(value)
    return value


class _NumPy:
    def __getattr__(self, name: str) -> Any:
        setattr(self, name, value := _stand_in(getattr(np, name)))
        return value


class _TakingLists:
    """A function, or a ufunc with its methods, for which a list of traced values is a traced array."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self._function(*map(_lifted, args), **keywords)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._function, name)
        return _TakingLists(value) if callable(value) else value


def _lifted(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray) and (array := np.asarray(value)).dtype == object:
        return array.view(TracedArray)
    return value


def _convert(converter: Any, value: Any, dtype: Any = None, **keywords: Any) -> Any:
    if dtype in _DOUBLES and np.asarray(value).dtype == object:
        return converter(value, **keywords).view(TracedArray)
    return converter(value, dtype, **keywords)


def _create(creator: Any, shape: Any, dtype: Any = None, **keywords: Any) -> Any:
    array = creator(shape, dtype, **keywords)
    return array.astype(object).view(TracedArray) if dtype in _DOUBLES else array
