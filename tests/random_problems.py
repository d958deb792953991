"""Random expressions as problem text, with their values from mpmath."""

import operator

import mpmath

UNARY = "sqrt abs exp log sin cos tan asin acos atan sinh cosh tanh".split()  # noqa: SIM905
EXPONENTS = [2, 2, 2, 3, 4, -1, -2, -3, 1.5, 0.25, -0.5]
CONSTANTS = [0.25, 0.5, 1, 1, 2, 3, -1, -0.5]
_TOTAL = {"+": operator.add, "-": operator.sub, "*": operator.mul, "min": min, "max": max, "abs": abs}


class Undefined(Exception):
    """Or so large that mpmath cannot be trusted."""


def apply(op, a, b=None, largest=1e15):
    arguments = (a,) if b is None else (a, b)
    outside = {
        "sqrt": a < 0,
        "log": a <= 0,
        "asin": abs(a) > 1,
        "acos": abs(a) > 1,
        "/": b == 0,
        "^": op == "^" and ((a == 0 and b < 0) or (a < 0 and b != int(b))),
        "pow": op == "pow" and (a < 0 or (a == 0 and b < 0)),
    }
    if outside.get(op) or max(map(abs, arguments)) > largest:
        raise Undefined
    if op in ("/", "^", "pow"):
        return a / b if op == "/" else a**b
    return (_TOTAL.get(op) or getattr(mpmath, op))(*arguments)


def expression(rng, n, depth):
    """A variable's index, or (op, arguments...), in which a constant is ("c", value). It always varies."""
    if depth == 0 or rng.random() < 0.1:
        return rng.randrange(n)
    a, kind = expression(rng, n, depth - 1), rng.random()
    if kind < 0.3:
        return rng.choice(UNARY), a
    if kind < 0.45:
        return "^", a, ("c", rng.choice(EXPONENTS))
    op = rng.choice(["+", "+", "-", "-", "*", "*", "*", "/", "min", "max", "pow"])
    if op == "pow":  # an exponent that cannot cancel to a constant
        return op, a, ("+", ("atan", rng.randrange(n)), ("c", rng.choice([0, 1])))
    b = ("c", rng.choice(CONSTANTS)) if kind < 0.6 else a if kind < 0.63 else expression(rng, n, depth - 1)
    return (op, a, b) if rng.random() < 0.5 else (op, b, a)


def text(tree, names="xyzw"):
    if isinstance(tree, int):
        return names[tree]
    op, *args = tree
    if op == "c":
        return f"({args[0]})"
    parts = [text(a, names) for a in args]
    return f"{op}({', '.join(parts)})" if op.isalpha() and op != "pow" else f"({op.replace('pow', '^').join(parts)})"


def value(tree, point):
    if isinstance(tree, int):
        return mpmath.mpf(point[tree])
    op, *args = tree
    return mpmath.mpf(args[0]) if op == "c" else apply(op, *(value(a, point) for a in args))


def _exact(ball):
    mantissa, exponent = ball.man_exp()
    return mpmath.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def ends_of(x):
    """The outermost points of an interval of two arb balls."""
    with mpmath.workprec(3000):
        return tuple(
            _exact(ball.mid()) + side * _exact(ball.rad()) if ball.is_finite() else side * mpmath.inf
            for ball, side in zip(x, (-1, 1), strict=True)
        )


def holds(x, number):
    """Up to the error of mpmath at 300 bits."""
    (low, high), error = ends_of(x), (1 + abs(number)) * 1e-55
    return low <= number + error and number - error <= high
