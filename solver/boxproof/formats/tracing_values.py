"""Stand-ins for numbers and arrays, which record what a function does to them.

Invariant: an operation either yields the term for its result or raises TraceError. A refusal is also kept
on the tape, so a function that catches the exception and carries on is refused all the same.
"""

import math
import numbers
import operator
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial
from types import FrameType
from typing import Any, NoReturn

import numpy as np

from boxproof_check.errors import ProblemError

from .terms import Term, Terms
from .tracing_operations import OPERATIONS

BRANCH = (
    "the function branches on a variable (if, and, or, built-in max or min, np.where, sorting, a chain such "
    "as 0 <= a <= 1); use np.maximum, np.minimum, np.clip or np.abs, or move the condition to `constraints`, "
    "one comparison at a time. If it only compares or takes maxima of an np.array, use np.stack for that"
)
CONVERSION = (
    "a variable is turned into a plain number (float(x), the math module, dtype=float, astype, storing in a "
    "float array); use np.sin for math.sin and so on, leave out the conversion, and fill np.zeros_like(x)"
)
STEP = "rounding, % and // are discontinuous and cannot be certified; solve each continuous piece on its own"
_RELATIONS = {
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "==", "not_equal": "!=",
}  # fmt: skip
_ALTERNATIVES = {
    "fmax": "use np.maximum",
    "fmin": "use np.minimum",
    "cbrt": "write x ** Fraction(1, 3), for x >= 0",
    "arctan2": "use np.arctan(y / x), for x > 0",
    "sign": "write x / np.abs(x), for x other than 0",
    **dict.fromkeys(("isnan", "isinf", "isfinite"), "leave out the test: undefined points are excluded anyway"),
    **dict.fromkeys(("floor", "ceil", "rint", "trunc", "remainder", "fmod", "floor_divide", "heaviside"), STEP),
}
_LIBRARIES = ("numpy", "scipy", "boxproof", "fractions", "numbers", "statistics")


class TraceError(ProblemError):
    """A Python function does something that the problem language cannot express."""


def users_line(frame: FrameType) -> str | None:
    """The file and line that a frame is at, unless it belongs to a library."""
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return None if package in _LIBRARIES else f"{frame.f_code.co_filename}:{frame.f_lineno}"


class Tape:
    """What the traced values of one problem share."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.refusal: TraceError | None = None

    def forget_refusal(self) -> None:
        self.refusal = None

    def refuse(self, reason: str) -> NoReturn:
        frame: FrameType | None = sys._getframe()
        while frame and not users_line(frame):
            frame = frame.f_back
        error = TraceError(f"{users_line(frame) if frame else 'function'}: cannot be traced: {reason}")
        self.refusal = self.refusal or error
        raise error

    def term(self, value: object) -> Term:
        """A float stands for the decimal that `repr` prints."""
        if isinstance(value, Traced):
            if value.tape is not self:
                self.refuse("it uses a value kept from an earlier call; compute everything from its argument")
            return value.term
        if isinstance(value, Comparison):
            self.refuse(BRANCH)
        if isinstance(value, numbers.Rational):
            numerator, denominator = (self.terms.integer(int(k)) for k in (value.numerator, value.denominator))
            return numerator if value.denominator == 1 else self.terms.divide(numerator, denominator)
        if isinstance(value, numbers.Real | Decimal):
            if not math.isfinite(value):
                self.refuse(f"it computes with {value}; use finite numbers, and bounds or constraints for limits")
            return self.terms.number(str(value) if isinstance(value, Decimal) else repr(float(value)))
        if isinstance(value, np.bool_):
            return self.terms.integer(int(bool(value)))
        self.refuse(f"expected a real number, found {type(value).__name__}; use real arithmetic only")

    def apply(self, operation: Callable[..., Term], *operands: object) -> "Traced":
        """`operation` takes the maker of terms, then one term for each operand."""
        try:
            return Traced(self, operation(self.terms, *map(self.term, operands)))
        except TraceError:
            raise
        except ValueError as error:  # a limit, or a constant that is undefined
            self.refuse(str(error))

    def extreme(self, op: str, a: object, b: object) -> object:
        neutral = math.inf if op == "min" else -math.inf
        for one, other in ((a, b), (b, a)):
            if isinstance(one, numbers.Real) and not isinstance(one, Traced) and one == neutral:
                return other
        return self.apply(lambda terms, *pair: terms.extreme(op, pair), a, b)

    def compare(self, a: object, relation: str, b: object) -> "Comparison":
        return Comparison(self, ((a, relation, b),))


def _operator(name: str, reflected: bool = False) -> Callable[["Traced", Any], Any]:
    """The method for a binary operator, given the name of its ufunc."""
    operation, relation = OPERATIONS.get(name), _RELATIONS.get(name, "")

    def method(self: "Traced", other: Any) -> Any:
        a, b = (other, self) if reflected else (self, other)
        if other is None or isinstance(other, str):
            return NotImplemented
        if hasattr(other, "__len__"):
            return getattr(np, name)(a, b)
        return self.tape.apply(operation, a, b) if operation else self.tape.compare(a, relation, b)

    return method


def _function(name: str) -> Callable[..., "Traced"]:
    return lambda self, *others: self.tape.apply(OPERATIONS[name], self, *others)


def _refusal(reason: str) -> Callable[..., NoReturn]:
    def method(self: "Traced | Comparison", *args: object, **keywords: object) -> NoReturn:
        self.tape.refuse(reason)

    return method


class Traced:
    """A real number that may depend on the variables. It behaves like a NumPy scalar."""

    __slots__ = ("tape", "term")
    shape, ndim, size, imag = (), 0, 1, 0

    def __init__(self, tape: Tape, term: Term) -> None:
        self.tape, self.term = tape, term

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __neg__, __pos__, __abs__ = _function("negative"), _function("positive"), _function("absolute")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")
    __bool__ = _refusal(BRANCH)
    __float__ = __int__ = __complex__ = _refusal(CONVERSION)
    __hash__ = _refusal("a variable is a key of a cache, a set or a dictionary; pass the uncached function")
    __round__ = __floor__ = __ceil__ = __trunc__ = round = _refusal(STEP)
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __divmod__ = __rdivmod__ = _refusal(STEP)
    astype = _refusal(CONVERSION)

    def item(self) -> "Traced":
        return self

    copy = squeeze = item
    real = property(item)

    def __getattr__(self, name: str) -> Any:
        """On an array of objects, NumPy computes `np.sin` by calling each element's method `sin`."""
        if name in OPERATIONS:
            return partial(self.tape.apply, OPERATIONS[name], self)
        if name in ("sum", "prod", "mean", "min", "max", "clip", "reshape", "ravel", "flatten"):
            return getattr(np.array(self, dtype=object).view(TracedArray), name)
        raise AttributeError(f"a traced number has no attribute '{name}'")

    def __deepcopy__(self, memo: object) -> "Traced":
        return self

    def __repr__(self) -> str:
        return "<traced number>"

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        return _dispatch(self.tape, ufunc, method, inputs, keywords)

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        return _call(function, args, keywords)


numbers.Real.register(Traced)  # for np.isscalar, and functions that check their arguments


class Comparison:
    """Relations that must all hold. It can be a constraint, but it has no truth value."""

    __slots__ = ("relations", "tape")

    def __init__(self, tape: Tape, relations: tuple[tuple[object, str, object], ...]) -> None:
        self.tape, self.relations = tape, relations

    def __and__(self, other: object) -> "Comparison":
        if not isinstance(other, Comparison):
            self.tape.refuse(BRANCH)
        return Comparison(self.tape, self.relations + other.relations)

    __bool__ = __float__ = __int__ = __hash__ = __or__ = __ror__ = __xor__ = __invert__ = _refusal(BRANCH)
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = astype = _refusal(BRANCH)
    __eq__ = __ne__ = _refusal(BRANCH)


class TracedArray(np.ndarray[Any, Any]):
    """An array of objects, whose comparisons, maxima and constant elements are traced too."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        return _dispatch(_tape_of(inputs), ufunc, method, inputs, keywords)

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        return _call(function, args, keywords)


def _as_numbers(value: Any) -> Any:
    """An array of objects that are all constants, as an ordinary array."""
    return np.array(value.tolist()) if isinstance(value, np.ndarray) and value.dtype == object else value


def _tape_of(inputs: Iterable[Any]) -> Tape | None:
    for operand in inputs:
        array = np.asarray(operand)
        for element in array.flat if array.dtype == object else ():
            if isinstance(element, Traced | Comparison):
                return element.tape
    return None


def _plain(value: Any) -> Any:
    """The value in a form that NumPy does not hand back to this module."""
    return np.asarray(value) if isinstance(value, Traced | TracedArray) else value


def _wrapped(result: Any) -> Any:
    if type(result) is np.ndarray and result.dtype == object:
        return result.view(TracedArray) if result.ndim else result[()]
    return result


def _elementwise(tape: Tape, ufunc: np.ufunc) -> Any:
    """A ufunc on objects that traces what the given one computes."""
    name = ufunc.__name__
    if name in ("matmul", "vecdot", "matvec", "vecmat", "bitwise_and"):
        return ufunc  # NumPy builds these from the elements' operators
    if name == "logical_and":
        return np.frompyfunc(operator.and_, 2, 1, identity=None)
    if name == "clip":
        return np.frompyfunc(lambda x, low, high: tape.extreme("min", tape.extreme("max", x, low), high), 3, 1)
    if name in ("maximum", "minimum"):
        return np.frompyfunc(partial(tape.extreme, name[:3]), 2, 1, identity=None)
    if name in _RELATIONS:
        return np.frompyfunc(lambda a, b: tape.compare(a, _RELATIONS[name], b), 2, 1)
    if name in OPERATIONS:
        return np.frompyfunc(partial(tape.apply, OPERATIONS[name]), ufunc.nin, 1, identity=ufunc.identity)
    if name.startswith(("logical_", "bitwise_", "invert")):
        tape.refuse(BRANCH)
    advice = _ALTERNATIVES.get(name, "write it with arithmetic, powers, exp, log and trigonometric functions")
    tape.refuse(f"the problem language has no '{name}'; {advice}")


def _dispatch(tape: Tape | None, ufunc: np.ufunc, method: str, inputs: Any, keywords: dict[str, Any]) -> Any:
    arrays, out = [_plain(operand) for operand in inputs], keywords.get("out", ())
    if out:
        keywords["out"] = tuple(map(_plain, out))
    if tape is None:  # an array such as np.zeros_like(x), which holds only constants so far
        arrays = [_as_numbers(array) for array in arrays]
        if method == "at":
            arrays[0] = _plain(inputs[0])
        result = getattr(ufunc, method)(*arrays, **keywords)
        if isinstance(result, np.ndarray) and result.dtype.kind in "fi":
            result = result.astype(object)  # variables may yet be stored in it
    else:
        if any(array.dtype != object for array in out):
            tape.refuse(CONVERSION + "; write a = a + x for a += x")
        if keywords.pop("dtype", None) not in (None, object, float, np.float64, np.dtype(object), bool):
            tape.refuse(CONVERSION)
        if ufunc is np.logical_and and not all(isinstance(x, Comparison) for a in arrays for x in np.ravel(a)):
            tape.refuse(BRANCH)
        result = getattr(_elementwise(tape, ufunc), method)(*arrays, **keywords)
    return out[0] if out else _wrapped(result)


def _call(function: Any, args: Any, keywords: Any) -> Any:
    """Most of NumPy's functions work on objects as they are, through ufuncs and the elements' operators."""
    if function is np.linalg.norm:
        return _norm(*args, **keywords)
    if function in (np.linalg.inv, np.linalg.det, np.linalg.solve, np.linalg.cholesky) and not _tape_of(args):
        return function(*map(_as_numbers, args), **keywords)
    if function is np.nan_to_num and (tape := _tape_of(args[:1])):  # on objects it would do nothing
        tape.refuse("np.nan_to_num gives undefined points a value; leave it out, and they are excluded")
    if function in (np.max, np.min, np.amax, np.amin) and args and isinstance(args[0], Traced):
        return args[0]
    return _wrapped(getattr(function, "_implementation", function)(*args, **keywords))


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = np.asarray(x).view(TracedArray)
    is_matrix = x.ndim == 2 if axis is None else np.size(axis) == 2
    if ord is None or ord == ("fro" if is_matrix else 2):
        return np.sqrt(np.sum(x**2, axis=axis, keepdims=keepdims))
    tape = _tape_of([x])
    if tape is None:
        return np.linalg.norm(np.array(x.tolist()), ord, axis, keepdims)
    if is_matrix or isinstance(ord, str) or ord == 0:
        tape.refuse(f"this norm (ord={ord}) is not supported; use a vector norm or the Frobenius norm")
    if ord in (math.inf, -math.inf, 1):
        reduce = np.sum if ord == 1 else np.max if ord > 0 else np.min
        return reduce(np.abs(x), axis=axis, keepdims=keepdims)
    return np.sum(np.abs(x) ** ord, axis=axis, keepdims=keepdims) ** tape.apply(Terms.divide, 1, ord)
