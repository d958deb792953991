"""NumPy's real ufuncs as terms."""

from collections.abc import Callable

from .terms import Term, Terms


# Adding 0 and multiplying by 1 are how Python and NumPy start a sum or a product; they are left out.
def _add(terms: Terms, a: Term, b: Term) -> Term:
    return b if a.value == 0 else a if b.value == 0 else terms.add(a, b)


def _multiply(terms: Terms, a: Term, b: Term) -> Term:
    if b.value is not None and b.value in (0, 1, -1):
        a, b = b, a
    return a if a.value == 0 and b.op == "variable" else terms.scale(a, b)


def _power(terms: Terms, base: Term, exponent: Term) -> Term:
    """The square of a norm is the sum of squares, which is smooth at 0 and has the same domain."""
    if base.op == "sqrt" and exponent.value == 2 and _is_sum_of_squares(base.args[0]):
        return base.args[0]
    return terms.power(base, exponent)


def _is_sum_of_squares(term: Term) -> bool:
    while term.op == "sum" and term.data == "++" and _is_square(term.args[1]):
        term = term.args[0]
    return _is_square(term)


def _is_square(term: Term) -> bool:
    return (term.op == "^" and term.args[1].value == 2) or (term.op == "*" and term.args[0] is term.args[1])


def _formula(name: str) -> Callable[[Terms, Term], Term]:
    return lambda terms, x: terms.apply(name, x)


def _log_sum_exp(terms: Terms, a: Term, b: Term) -> Term:
    return terms.apply("log", terms.add(terms.apply("exp", a), terms.apply("exp", b)))


def _radians(terms: Terms, x: Term) -> Term:
    return terms.divide(terms.multiply(x, terms.make("pi")), terms.integer(180))


def _degrees(terms: Terms, x: Term) -> Term:
    return terms.divide(terms.multiply(x, terms.integer(180)), terms.make("pi"))


# By the name of NumPy's ufunc.
OPERATIONS: dict[str, Callable[..., Term]] = {
    **{name: _formula(name) for name in ("sqrt", "exp", "log", "log10")},
    **{name: _formula(name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": _formula(f"a{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **dict.fromkeys(("absolute", "fabs"), _formula("abs")),
    **dict.fromkeys(("power", "float_power"), _power),
    **dict.fromkeys(("positive", "conjugate"), lambda terms, x: x),
    **dict.fromkeys(("radians", "deg2rad"), _radians),
    **dict.fromkeys(("degrees", "rad2deg"), _degrees),
    "add": _add,
    "subtract": Terms.subtract,
    "multiply": _multiply,
    "divide": Terms.divide,
    "negative": Terms.negate,
    "square": _formula("sqr"),
    "reciprocal": lambda terms, x: terms.divide(terms.integer(1), x),
    "exp2": lambda terms, x: terms.power(terms.integer(2), x),
    "expm1": lambda terms, x: terms.subtract(terms.apply("exp", x), terms.integer(1)),
    "log1p": lambda terms, x: terms.apply("log", terms.add(terms.integer(1), x)),
    "log2": lambda terms, x: terms.divide(terms.apply("log", x), terms.apply("log", terms.integer(2))),
    "logaddexp": _log_sum_exp,
    "hypot": lambda terms, a, b: terms.apply("sqrt", terms.add(terms.apply("sqr", a), terms.apply("sqr", b))),
}
