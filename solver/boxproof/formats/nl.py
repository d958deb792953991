"""Translates AMPL's .nl files, as AMPL, Pyomo and JuMP write them in text form."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from boxproof_check.errors import ProblemError, printable
from boxproof_check.graph import TooLarge
from boxproof_check.language import decode

from .nl_syntax import Lines
from .source import Translation, quoted, read_bytes
from .terms import MAX_VARIABLES, Term
from .writing import Bounds, Draft

_INTEGER = r"(?:0|-?[1-9][0-9]{0,8})"
_ELEMENT = re.compile(rf"(.+)\[({_INTEGER}(?:,{_INTEGER}){{0,15}})\]")


def translate_nl_file(path: Path) -> Translation:
    data = read_bytes(path)
    if re.match(rb"[bzh] ?[0-9]", data):
        advice = "write it as text (in AMPL, 'write gmodel;')"
        raise ProblemError(f"{printable(str(path))}:1:1: binary .nl files are not supported; {advice}")
    columns, rows = (_read_names(path.with_suffix(suffix)) for suffix in (".col", ".row"))
    return translate_nl(decode(data, str(path)), str(path), path.stem, columns, rows)


def _read_names(path: Path) -> list[str]:
    if not path.is_file():
        return []
    lines = decode(read_bytes(path), str(path)).split("\n", 2 * MAX_VARIABLES)
    return [line.strip() for line in lines if line.strip()]


def translate_nl(
    text: str, origin: str, name: str, columns: Sequence[str] = (), rows: Sequence[str] = ()
) -> Translation:
    """`columns` names the variables and `rows` the constraints, in the order of the file."""
    draft = Draft(name)
    lines = Lines(text, origin, draft.terms)
    try:
        return _Reader(lines, draft, columns, rows).translation()
    except TooLarge as error:
        lines.fail(str(error))


class _Reader:
    def __init__(self, lines: Lines, draft: Draft, columns: Sequence[str], rows: Sequence[str]) -> None:
        self._lines, self._draft, self._terms = lines, draft, draft.terms
        self._columns, self._rows = columns, rows
        self._notices: dict[str, str] = {}  # by topic, so that each is given once
        self._header()
        self._declare()
        self._bodies: dict[tuple[str, int], Term] = {}  # nonlinear parts, by segment
        self._linear: dict[tuple[str, int], list[Term]] = {}
        self._entries = {"J": 0, "G": 0}
        self._ranges: list[Bounds] = []
        self._start: dict[int, float] = {}
        self._seen: set[tuple[str, int]] = set()

    def _counts(self, least: int) -> list[int]:
        self._lines.next("a line of the header")
        counts = [self._lines.count(k) for k in range(max(least, len(self._lines.fields)))]
        return counts + [0] * 6

    def _header(self) -> None:
        lines = self._lines
        if not lines.advance() or lines.key != "g":
            lines.fail("this is not an .nl file in text form, which starts with 'g'")
        self._size, self._constraints, self._objectives, _, _, logical, *_ = self._counts(3)
        if self._size == 0:
            lines.fail("the model has no variables", 0)
        if self._size > MAX_VARIABLES:
            lines.fail(f"there are more than {MAX_VARIABLES:,} variables", 0)
        if self._size + self._constraints + self._objectives > len(lines):
            lines.fail("the file is too short for this many variables and constraints; is it complete?", 0)
        if logical:
            lines.fail("logical constraints are not supported", 5)
        if self._objectives != 1:
            several = f"only the first of {self._objectives} objectives is used"
            none = "there is no objective, so any feasible point is optimal"
            self._notices["O"] = lines.located(several if self._objectives else none, 2)
        if self._columns and len(self._columns) != self._size:
            counts = f"{len(self._columns)} names for {self._size} variables"
            self._notices["col"] = lines.located(f"the .col file is ignored: it has {counts}", 0)
            self._columns = ()
        if len(self._rows) not in (self._constraints, self._constraints + self._objectives):
            self._rows = ()
        if any(self._counts(2)[2:4]):
            lines.fail("complementarity constraints are not supported", 2)
        self._counts(2)
        in_constraints, in_objectives, in_both, *_ = self._counts(2)
        self._counts(2)
        binary, integer, *nonlinear = self._counts(2)
        # The discrete variables of each group are its last ones.
        ends = (self._size, in_both, in_constraints, max(in_constraints, in_objectives))
        self._refuse_integers(list(zip(ends, (binary + integer, *nonlinear), strict=False)))
        self._promised = dict(zip("JG", self._counts(2), strict=False))
        self._counts(2)
        self._counts(2)

    def _refuse_integers(self, groups: Sequence[tuple[int, int]]) -> None:
        if total := sum(count for _, count in groups):
            first = sorted(k for end, count in groups for k in range(end - count, end)[:5] if 0 <= k < self._size)
            names = [quoted(self._columns[k] if self._columns else f"x[{k + 1}]") for k in first[:5]]
            listed = ", ".join(names) + (f" and {total - len(names)} more" if total > len(names) else "")
            self._lines.fail(f"integer and binary variables are not supported: {listed}", 0)

    def _declare(self) -> None:
        """Names with whole numbers for indices, such as x[0] and x[3], stay elements of one table."""
        families: dict[tuple[str, int], dict[tuple[int, ...], int]] = {}
        for column in range(self._size):
            name = self._columns[column] if self._columns else f"x[{column + 1}]"
            match = _ELEMENT.fullmatch(name)
            index = tuple(map(int, match[2].split(","))) if match else ()
            members = families.setdefault((match[1] if match else name, len(index)), {})
            if members.setdefault(index, column) != column:
                self._lines.fail(f"the .col file names two variables {quoted(name)}")
        self._order: list[int] = []  # the column of each translated variable
        self._symbols: dict[int, Term] = {}
        for (name, _), members in families.items():
            indices = sorted(members)
            columns = [members[index] for index in indices]
            variables = self._draft.declare(name, indices, [(None, None)] * len(columns))
            self._symbols.update(zip(columns, variables, strict=True))
            self._order += columns

    def translation(self) -> Translation:
        while self._lines.advance():
            self._segment()
        self._require_complete()
        if self._objectives:
            self._draft.objective = self._whole("O", "G", 0)
        for k, (lower, upper) in enumerate(self._ranges):
            self._draft.constrain_between(lower, self._whole("C", "J", k), upper, self._rows[k] if self._rows else "")
        return Translation(self._draft.text(), tuple(self._notices.values()), self._starting_point())

    def _require_complete(self) -> None:
        """A file that was cut short between two segments would otherwise read as another problem."""
        needed = [("b", 0), *([("r", 0)] if self._constraints else [])]
        needed += [("C", k) for k in range(self._constraints)] + [("O", k) for k in range(self._objectives)]
        for key, index in needed:
            if (key, index) not in self._seen:
                self._lines.fail(f"segment {key}{index if key in 'CO' else ''} is missing; is the file complete?")
        for key, found in self._entries.items():
            if found < self._promised[key]:
                counts = f"{found} of the {self._promised[key]} entries that the header announces"
                self._lines.fail(f"the {key} segments hold {counts}; is the file complete?")

    def _whole(self, nonlinear: str, linear: str, index: int) -> Term:
        return self._joined(self._bodies[nonlinear, index], self._linear.get((linear, index), []))

    def _joined(self, body: Term, linear: Sequence[Term]) -> Term:
        return self._terms.sum(linear if body.value == 0 else [body, *linear])

    def _starting_point(self) -> list[float] | None:
        """As in AMPL, a variable without a starting value starts at 0."""
        return [self._start.get(column, 0.0) for column in self._order] if self._start else None

    def _once(self, index: int = 0) -> int:
        if (self._lines.key, index) in self._seen:
            self._lines.fail(f"this {self._lines.key} segment appears twice")
        self._seen.add((self._lines.key, index))
        return index

    def _segment(self) -> None:
        lines, key = self._lines, self._lines.key
        if key in ("C", "O", "J", "G"):
            index = self._once(lines.count(0, self._constraints if key in "CJ" else self._objectives))
            if key == "O" and index == 0:
                self._draft.maximize = lines.count(1, 2) == 1
            if key in "CO":
                self._bodies[key, index] = lines.expression(self._symbol)
            else:
                self._entries[key] += lines.count(1)
                self._linear[key, index] = self._linear_part(lines.count(1))
        elif key == "V":
            self._defined_variable()
        elif key == "r":
            self._once()
            self._ranges = [self._range() for _ in range(self._constraints)]
        elif key == "b":
            if ("b", 0) in self._seen:
                self._notices.setdefault("b", lines.located("these bounds replace those above"))
            self._seen.add(("b", 0))
            bounds = [self._range(for_variable=True) for _ in range(self._size)]
            self._draft.bounds = [bounds[column] for column in self._order]
        elif key == "x":
            self._starting_values()
        elif key in ("d", "k", "S"):  # dual values, the Jacobian's layout and suffixes do not change the problem
            if key == "S" and lines.field(2) in ("sos", "sosno"):
                lines.fail("special ordered sets (SOS) are not supported", 2)
            for _ in range(lines.count(1 if key == "S" else 0)):
                lines.next(f"an entry of the {key} segment")
        elif key == "F":
            lines.fail(f"the imported function {quoted(lines.field(3))} is not supported", 3)
        else:
            lines.fail(f"expected the start of a segment, found {quoted(key + ' '.join(lines.fields))}")

    def _symbol(self) -> Term:
        index = self._lines.count(0)
        if index not in self._symbols:
            self._lines.fail(f"variable {index} does not exist, or is used before it is defined", 0)
        return self._symbols[index]

    def _linear_part(self, count: int) -> list[Term]:
        """A coefficient of 0 only marks a variable of the nonlinear part."""
        terms = []
        for _ in range(count):
            self._lines.next("a variable and its coefficient")
            self._lines.width(2)
            variable, coefficient = self._symbol(), self._lines.decimal(1)
            if coefficient.value != 0 or variable.op != "variable":
                terms.append(self._terms.scale(coefficient, variable))
        return terms

    def _defined_variable(self) -> None:
        index = self._lines.count(0)
        if index in self._symbols:
            self._lines.fail(f"variable {index} is defined twice", 0)
        linear = self._linear_part(self._lines.count(1))
        value = self._joined(self._lines.expression(self._symbol), linear)
        self._symbols[index] = self._terms.make("named", (value,), f"v{index}")

    def _range(self, for_variable: bool = False) -> Bounds:
        lines = self._lines
        lines.next("a line of bounds")
        kind = lines.count(0, 6)
        if kind == 5:
            lines.fail("complementarity constraints are not supported", 0)
        lines.width((3, 2, 2, 1, 2)[kind])
        if kind == 4:
            return lines.decimal(1), lines.decimal(1)
        lower = self._end(1, "-") if kind in (0, 2) else None
        upper = self._end(2 - kind, "") if kind in (0, 1) else None
        if for_variable and lower and upper and _exceeds(lower, upper):
            lines.fail("the lower bound is above the upper bound", 1)
        return lower, upper

    def _end(self, field: int, sign: str) -> Term | None:
        infinite = self._lines.field(field).lower().removeprefix("+") in (sign + "inf", sign + "infinity")
        return None if infinite else self._lines.decimal(field)

    def _starting_values(self) -> None:
        lines = self._lines
        for _ in range(lines.count(0)):
            lines.next("a variable and its starting value")
            column = lines.count(0, self._size)
            try:
                value = float(lines.fields[-1])
            except ValueError:
                lines.fail(f"expected a number with a decimal point, found {quoted(lines.fields[-1])}", 1)
            if math.isfinite(value):
                self._start[column] = value


def _exceeds(a: Term, b: Term) -> bool:
    return a.value is not None and b.value is not None and bool(a.value > b.value)
