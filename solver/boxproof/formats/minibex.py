"""Translates Minibex, the modelling language of Ibex, by running its loops and functions on terms."""

import math
import struct
from collections import ChainMap
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from boxproof_check.errors import ProblemError
from boxproof_check.graph import TooLarge
from boxproof_check.language.document import suggestion

from .minibex_syntax import Parser, Place, Syntax
from .minibex_values import (
    MAX_STEPS,
    Algebra,
    Infinity,
    Interval,
    Matrix,
    Value,
    as_integer,
    as_term,
    describe,
    entries,
    shape,
)
from .source import Translation, quoted
from .terms import MAX_VARIABLES, UNARY, Term
from .writing import Draft, grid

_ARITIES = dict.fromkeys((*UNARY, "ln", "inf", "mid", "sup", "floor", "ceil", "sign"), 1) | {"pow": 2}
_UNSUPPORTED = ("atan2", "chi", "diff", "integer", "sinc", "atanhc", "atanhccc", "cross", "trace")


class _Function(NamedTuple):
    syntax: Syntax
    scope: "_Scope"  # what was declared before it, so it cannot call itself
    results: dict[tuple[Value, ...], Value]


_Scope = ChainMap[str, Value | _Function]


class _Misplaced(Exception):
    """An error on its way out of the tree, with the offset of the innermost node."""


def translate_minibex(text: str, origin: str, name: str) -> Translation:
    place = Place(text, origin)
    reader = _Reader(place, Draft(name))
    try:
        reader.run(Parser(text, place).program())
        return Translation(reader.draft.text(), tuple(place.notices.values()))
    except TooLarge as error:
        place.fail(0, str(error))
    except _Misplaced as error:
        place.fail(*error.args)
    except RecursionError:
        place.fail(reader.statement_at, "functions and brackets are nested too deeply")


def _least_steps(syntax: Syntax) -> int:
    """The size of a tree, without the bodies of its loops, which may be empty."""
    parts = syntax.parts[:2] if syntax.kind in ("loop", "series") else syntax.parts
    return (syntax.kind != "call") + sum(map(_least_steps, parts))


class _Reader:
    def __init__(self, place: Place, draft: Draft) -> None:
        self.draft, self.statement_at = draft, 0
        self._place, self._terms, self._algebra = place, draft.terms, Algebra(draft.terms)
        self._variables = 0
        self._order: dict[str, int] = {}  # of the global declarations
        self._visible: float = math.inf  # a function sees only the declarations before it
        self._repeats = 1  # how often the enclosing loops run
        self._unused: dict[str, int] = {}  # assignments among the constraints that nothing has read yet

    def run(self, statements: Sequence[Syntax]) -> None:
        constants: _Scope = ChainMap()
        scope = constants.new_child()
        for statement in statements:
            self._statement(statement, constants if statement.kind in ("constant", "function") else scope)
        for name, at in list(self._unused.items())[:3]:
            self._place.notice(at, f"{quoted(name)} is not a variable, so this defines it and constrains nothing")
        if self.draft.objective is None:
            self._place.notice(0, "there is no objective, so any feasible point is optimal")

    def _statement(self, syntax: Syntax, scope: _Scope) -> None:
        self.statement_at = syntax.at
        kind, _, name, parts = syntax
        try:
            if kind == "relation":
                self._relation(syntax, scope)
            elif kind == "loop":
                for inner in self._iterations(syntax, scope):
                    for statement in parts[2:]:
                        self._statement(statement, inner)
            elif kind == "goal":
                self.draft.objective = as_term(self._value(parts[0], scope))
                self.draft.maximize = name == "maximize"
            else:
                self._declare(syntax, scope)
        except (ProblemError, TooLarge) as error:
            raise _Misplaced(syntax.at, str(error)) from None

    def _size(self, declaration: Syntax, scope: _Scope) -> tuple[int, int]:
        sizes = [as_integer(self._value(size, scope)) for size in declaration.parts[0].parts]
        if any(size < 1 for size in sizes):
            raise ProblemError(f"the size of {quoted(declaration.text)} must be at least 1")
        rows, columns = [*sizes, 1, 1][:2]
        return rows, columns

    def _declare(self, syntax: Syntax, scope: _Scope) -> None:
        kind, _, name, parts = syntax
        if name in self._order:
            raise ProblemError(f"{quoted(name)} is declared twice")
        if kind == "function":
            scope[name] = _Function(syntax, scope, {})
        else:
            size = self._size(syntax, scope)
            given = self._value(parts[1], scope) if len(parts) > 1 else Interval(None, None)
            value = self._algebra.filled(size, given)
            scope[name] = self._named(name, value) if kind == "constant" else self._variable(syntax, value)
        self._order[name] = len(self._order)

    def _variable(self, syntax: Syntax, domain: Value) -> Value:
        (rows, columns), count = shape(domain), len(entries(domain))
        self._variables += count
        if self._variables > MAX_VARIABLES:
            raise TooLarge(f"there are more than {MAX_VARIABLES:,} variables")
        bounds = [x if isinstance(x, Interval) else (as_term(x), as_term(x)) for x in entries(domain)]
        if any(end and not end.is_constant for pair in bounds for end in pair):
            raise ProblemError(f"the domain of {quoted(syntax.text)} must be constant")
        sizes = () if not syntax.parts[0].parts else (rows, columns) if min(rows, columns) > 1 else (count,)
        return self._algebra.matrix(rows, columns, self.draft.declare(syntax.text, grid(sizes), bounds))

    def _named(self, name: str, value: Value) -> Value:
        return self._terms.make("named", (value,), name) if isinstance(value, Term) else value

    def _relation(self, syntax: Syntax, scope: _Scope) -> None:
        operator, (left, right) = syntax.text, syntax.parts
        if operator == "=" and left.kind == "name" and left.text not in scope and left.text not in ("pi", "oo"):
            scope[left.text] = self._named(left.text, self._value(right, scope))
            self._unused.setdefault(left.text, left.at)
            return
        if operator in ("<", ">"):
            self._place.notice(syntax.at, f"the strict inequality '{operator}' is read as '{operator}='")
            operator += "="
        a, b = self._value(left, scope), self._value(right, scope)
        if operator == "in" or (isinstance(b, Term) and b.value == 0):
            b = self._algebra.filled(shape(a), b)
        if shape(a) != shape(b):
            raise ProblemError(f"cannot compare {describe(shape(a))} with {describe(shape(b))}")
        self._algebra.spend(len(entries(a)))
        for x, y in zip(entries(a), entries(b), strict=True):
            if operator in ("<=", ">="):
                self.draft.constrain(as_term(x), operator, as_term(y))
            elif isinstance(y, Interval):
                self.draft.constrain_between(y.lower, as_term(x), y.upper)
            else:
                self.draft.constrain(as_term(x), "==", as_term(y))

    def _iterations(self, syntax: Syntax, scope: _Scope) -> Iterator[_Scope]:
        first, last = (as_integer(self._value(end, scope)) for end in syntax.parts[:2])
        outer, count = self._repeats, max(last - first + 1, 0)
        body = sum(map(_least_steps, syntax.parts[2:]))
        self._algebra.spend(0 if count else body)
        work = count * (1 + body)
        # Inner loops often shorten as the outer ones advance, hence the margin.
        if self._algebra.steps + work > MAX_STEPS or outer * work > 4 * MAX_STEPS:
            raise TooLarge(f"this loop expands to more than {MAX_STEPS:,} steps")
        self._repeats *= count
        inner = scope.new_child()
        for counter in range(first, last + 1):
            self._algebra.spend(1)
            inner.maps[0] = {syntax.text: self._terms.integer(counter)}
            yield inner
        self._repeats = outer

    def _value(self, syntax: Syntax, scope: _Scope) -> Value:
        kind, at, text, parts = syntax
        algebra = self._algebra
        try:
            algebra.spend(1)
            if kind == "number":
                return self._hexadecimal(text) if text[0] == "#" else self._terms.number(text)
            if kind == "name":
                return self._symbol(text, scope)
            if kind == "call":
                return self._call(syntax, scope)
            if kind == "series":
                summands = [self._value(parts[2], inner) for inner in self._iterations(syntax, scope)]
                return algebra.sum(summands, "+" * len(summands)) if summands else self._terms.integer(0)
            if kind in ("range", "relation"):
                raise ProblemError(f"expected a value, found a {kind}")
            values = [self._value(part, scope) for part in parts]
            if kind == "sum":
                return algebra.sum(values, text)
            if kind == "product":
                product = values[0]
                for operator, value in zip(text[1:], values[1:], strict=True):
                    product = (algebra.multiply if operator == "*" else algebra.divide)(product, value)
                return product
            if kind == "power":
                return self._terms.power(*map(as_term, values))
            if kind == "interval":
                return algebra.interval(*values)
            if kind == "transpose":
                return algebra.transpose(*values)
            if kind == "column":
                return algebra.stack(values)
            return algebra.transpose(algebra.stack([algebra.transpose(value) for value in values]))
        except (ProblemError, TooLarge) as error:
            raise _Misplaced(at, str(error)) from None

    def _hexadecimal(self, text: str) -> Term:
        """A double, given by its bits."""
        number = struct.unpack(">d", bytes.fromhex(text[1:].zfill(16)))[0] if len(text) <= 17 else math.nan
        if not math.isfinite(number):
            raise ProblemError(f"{quoted(text)} is not a finite double")
        return self._terms.number(str(Decimal(number)))

    def _find(self, name: str, scope: _Scope) -> Value | _Function | None:
        for names in scope.maps:
            if name in names:
                hidden = names is scope.maps[-1] and self._order[name] >= self._visible
                return None if hidden else names[name]
        return None

    def _symbol(self, name: str, scope: _Scope) -> Value:
        value = self._find(name, scope)
        if isinstance(value, _Function):
            raise ProblemError(f"the function {quoted(name)} needs its arguments")
        if value is not None:
            self._unused.pop(name, None)
            return value
        if name.lower() == "pi":
            return self._terms.make("pi")
        if name == "oo":
            return Infinity.ABOVE
        if name.lower() in ("inf", "infinity"):
            raise ProblemError(f"unknown name {quoted(name)}; Minibex writes infinity as 'oo'")
        raise ProblemError(f"unknown name {quoted(name)}{suggestion(name, list(scope))}")

    def _call(self, syntax: Syntax, scope: _Scope) -> Value:
        target, *arguments = syntax.parts
        if target.kind == "name" and syntax.text == "(":
            found = self._find(target.text, scope)
            if found is None or isinstance(found, _Function):
                values = tuple([self._value(argument, scope) for argument in arguments])
                return self._apply(found, values) if found else self._builtin(target.text, values, scope)
        indices: list[tuple[int, int] | None] = []
        for argument in arguments:
            ends = argument.parts if argument.kind == "range" else (argument,)
            positions = [as_integer(self._value(end, scope)) for end in ends]
            indices.append((positions[0], positions[-1]) if positions else None)
        if syntax.text == "[":
            self._place.notice(syntax.at, "x[i] counts from 0 in Minibex, and is x[i+1] in the translation")
        return self._algebra.select(self._value(target, scope), indices, 1 if syntax.text == "(" else 0)

    def _apply(self, function: _Function, arguments: tuple[Value, ...]) -> Value:
        name, (parameters, *assignments, result) = function.syntax.text, function.syntax.parts
        if len(arguments) != len(parameters.parts):
            raise ProblemError(f"{quoted(name)} takes {len(parameters.parts)} arguments, not {len(arguments)}")
        self._algebra.spend(sum(len(entries(argument)) + 4 for argument in arguments))
        if arguments not in function.results:
            visible, self._visible = self._visible, self._order[name]
            scope = function.scope.new_child()
            for parameter, argument in zip(parameters.parts, arguments, strict=True):
                size = self._size(parameter, scope)
                if 1 in size and shape(argument) == size[::-1]:
                    argument = self._algebra.transpose(argument)
                if shape(argument) != size:
                    wanted = f"{describe(size)} for {quoted(parameter.text)}"
                    raise ProblemError(f"{quoted(name)} takes {wanted}, not {describe(shape(argument))}")
                scope[parameter.text] = argument
            for target, value in (assignment.parts for assignment in assignments):
                scope[target.text] = self._named(target.text, self._value(value, scope))
            function.results[arguments] = self._value(result, scope)
            self._visible = visible
        return function.results[arguments]

    def _builtin(self, spelling: str, values: Sequence[Value], scope: _Scope) -> Value:
        name, terms = spelling.lower(), self._terms
        if name in ("min", "max"):
            return terms.extreme(name, [as_term(value) for value in values])
        if name in _UNSUPPORTED:
            raise ProblemError(f"the function {quoted(name)} is not supported")
        if name not in _ARITIES:
            known = [*sorted(_ARITIES), "min", "max", *(other for other in scope if other != spelling)]
            raise ProblemError(f"unknown function {quoted(spelling)}{suggestion(spelling, known)}")
        if len(values) != _ARITIES[name]:
            wanted = "two arguments" if name == "pow" else "one argument"
            raise ProblemError(f"{quoted(name)} takes {wanted}, not {len(values)}")
        if name == "pow":
            return terms.power(*map(as_term, values))
        if name in ("inf", "mid", "sup"):
            return self._point_of(name, values[0])
        if name in ("floor", "ceil", "sign"):
            number = as_term(values[0]).value
            if number is None:
                raise ProblemError(f"the function {quoted(name)} is not supported, except on a rational constant")
            return terms.number(str((number > 0) - (number < 0) if name == "sign" else getattr(number, name)()))
        return terms.apply("log" if name == "ln" else name, as_term(values[0]))

    def _point_of(self, name: str, value: Value) -> Value:
        if isinstance(value, Term) and value.is_constant:
            return value
        if isinstance(value, Term | Matrix | Infinity):
            raise ProblemError(f"{quoted(name)} takes a constant interval")
        lower, upper = value.lower or Infinity.BELOW, value.upper or Infinity.ABOVE
        if name == "mid":
            return self._terms.divide(self._terms.add(as_term(lower), as_term(upper)), self._terms.integer(2))
        return lower if name == "inf" else upper
