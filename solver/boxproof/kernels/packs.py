"""Packs: eight doubles that every operation treats at once.

A pack is an LLVM vector, so code written on packs is SIMD code whatever the optimiser makes of its loops.
Packs take + - * /, `abs` and comparisons, with floats standing for eight copies; comparisons give masks,
which take & | ~. The functions here exist only inside kernels: `intrinsics` holds their instructions.
"""

from collections.abc import Callable, Sequence
from typing import Any

from .compiled import Bools, Floats

WIDTH = 8
Pack = Floats  # for the type checker, since NumPy's operators read the same
Mask = Bools
Real = Pack | float

natives: list[tuple[Callable[..., Any], str, Any]] = []  # not yet shown to Numba: function, recipe, detail


def _native(recipe: str, detail: Any = None) -> Callable[..., Any]:
    def native(*arguments: Any) -> Any:
        raise TypeError(f"'{recipe}' works only inside a kernel")

    natives.append((native, recipe, detail))
    return native


splat: Callable[[float], Pack] = _native("splat")
load: Callable[[Floats, int], Pack] = _native("load")  # at an offset from the array's first element
store: Callable[[Floats, int, Pack], None] = _native("store")
where: Callable[[Mask, Real, Real], Pack] = _native("where")
any_lane: Callable[[Mask], bool] = _native("any_lane")

# If either argument is NaN, these two give the second.
smaller: Callable[[Real, Real], Pack] = _native("pick", "<")
larger: Callable[[Real, Real], Pack] = _native("pick", ">")

fma: Callable[[Real, Real, Real], Pack] = _native("llvm", "fma")  # a * b + c, rounded once
square_root: Callable[[Pack], Pack] = _native("llvm", "sqrt")
nearest_integer: Callable[[Pack], Pack] = _native("llvm", "rint")
power_of_two: Callable[[Pack], Pack] = _native("power_of_two")  # of an integer in [-1022, 1023]
binary_exponent: Callable[[Pack], Pack] = _native("binary_exponent")  # floor(log2(x)), for normal x > 0


def libm(name: str) -> Callable[[Pack], Pack]:
    """A function of the C library, called on each lane in turn."""
    return _native("libm", name)


def polynomial(coefficients: Sequence[float]) -> Callable[[Pack], Pack]:
    """Horner's rule with one rounding a step. The constant term comes first."""
    return _native("polynomial", tuple(coefficients))


def switch(names: str, cases: Sequence[Callable[..., Any] | None]) -> Callable[..., Any]:
    """A function of the parameters `names` that calls the case whose index is its first argument.

    A case receives the arguments that its own parameters name. The index reaches it as a constant, so a loop
    given as every case is compiled once for each index. Where the case is None, the result is all zeros.
    """
    return _native("switch", (names.split(), tuple(cases)))
