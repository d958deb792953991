"""A problem under construction, and its text in the problem language."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, product
from typing import NamedTuple

from boxproof_check.errors import printable

from .printing import Names, Printer, require_short
from .terms import Term, Terms

_WIDTH = 100
_LINE = re.compile(rf".{{1,{_WIDTH}}}$|.{{20,{_WIDTH}}}(?= [-+<>=])|.{{1,{_WIDTH}}}(?= )|\S+")

Index = tuple[int, ...]
Bounds = tuple[Term | None, Term | None]  # None is no bound


class _Row(NamedTuple):
    sides: tuple[Term, ...]
    relation: str
    label: str


def grid(sizes: Sequence[int]) -> list[Index]:
    """The indices of an array, counted from 1, row after row. A scalar has the one index ()."""
    return list(product(*(range(1, size + 1) for size in sizes)))


class Draft:
    def __init__(self, name: str) -> None:
        self.name, self.terms = name, Terms()
        self.bounds: list[Bounds] = []  # of each variable, in the order of declaration
        self.objective: Term | None = None
        self.maximize = False
        self._declarations: list[tuple[str, Sequence[Index]]] = []
        self._rows: list[_Row] = []

    def declare(self, name: str, indices: Sequence[Index], bounds: Sequence[Bounds]) -> list[Term]:
        position = len(self._declarations)
        self._declarations.append((name, indices))
        self.bounds += bounds
        return [self.terms.make("variable", (), (position, index)) for index in indices]

    def constrain(self, left: Term, relation: str, right: Term, label: str = "") -> None:
        self._rows.append(_Row((left, right), relation, label))

    def constrain_between(self, lower: Term | None, body: Term, upper: Term | None, label: str = "") -> None:
        if lower and upper:
            if lower is upper or (lower.value is not None and lower.value == upper.value):
                self.constrain(body, "==", lower, label)
            else:
                self._rows.append(_Row((lower, body, upper), "<=", label))
        elif lower:
            self.constrain(body, ">=", lower, label)
        elif upper:
            self.constrain(body, "<=", upper, label)
        else:  # it must still be defined
            self.constrain(self.terms.multiply(self.terms.integer(0), body), "<=", self.terms.integer(1), label)

    def text(self) -> str:
        """Raises TooLarge if the problem language would refuse it for its length."""
        lines, size = [], 0
        for line in self._lines():
            lines.append(line)
            size += len(line) + 1
            require_short(size)
        return "\n".join(lines) + "\n"

    def _lines(self) -> Iterator[str]:
        names = Names(name for name, _ in self._declarations)
        spelled = [names.claim(name) for name, _ in self._declarations]
        objective = self.objective or self.terms.integer(0)
        formulas = Printer(
            [objective, *(side for row in self._rows for side in row.sides)],
            lambda variable: _element(spelled[variable.data[0]], variable.data[1]),
            names,
        )
        yield f"name: {_scalar(self.name)}"
        yield "variables:"
        yield from self._variables(spelled, names.claim("i"))
        if formulas.definitions:
            yield "define:"
        for name, formula in formulas.definitions.items():
            yield from _folded(f"  {name}:", formula)
        yield from _folded("maximize:" if self.maximize else "minimize:", formulas[objective])
        if self._rows:
            yield "subject_to:"
        for sides, relation, label in self._rows:
            yield from _folded("  -", f" {relation} ".join(formulas[side] for side in sides), label)

    def _variables(self, names: Sequence[str], counter: str) -> Iterator[str]:
        constants = Printer({end for pair in self.bounds for end in pair if end}, repr, None)

        def written(pair: Bounds) -> str:
            ends = (constants[pair[0]] if pair[0] else "-inf", constants[pair[1]] if pair[1] else "inf")
            return "[{}, {}]".format(*(f'"{end}"' if "," in end else end for end in ends))

        start = 0
        for name, (_, indices) in zip(names, self._declarations, strict=True):
            bounds = self.bounds[start : start + len(indices)]
            start += len(indices)
            if indices[0] and len(set(bounds)) == 1 and _is_grid(indices):
                size = indices[-1][0] if len(indices[-1]) == 1 else list(indices[-1])
                yield f"  {name}: {{size: {size}, bounds: {written(bounds[0])}}}"
                continue
            for run, pair in _runs(indices, bounds):
                if len(run) > 3:
                    element = _element(name, (*run[0][:-1], counter))
                    yield f"  {element} for {counter} in {run[0][-1]}..{run[-1][-1]}: {written(pair)}"
                else:
                    yield from (f"  {_element(name, index)}: {written(pair)}" for index in run)


def _is_grid(indices: Sequence[Index]) -> bool:
    return math.prod(indices[-1]) == len(indices) and min(indices[-1]) > 0 and list(indices) == grid(indices[-1])


def _runs(indices: Sequence[Index], bounds: Sequence[Bounds]) -> Iterator[tuple[list[Index], Bounds]]:
    """Stretches of elements with the same bounds, in which the last index counts up."""

    def stretch(k: int) -> tuple[Bounds, Index, int]:
        return bounds[k], indices[k][:-1], sum(indices[k][-1:]) - k

    for (pair, _, _), positions in groupby(range(len(indices)), stretch):
        yield [indices[k] for k in positions], pair


def _element(name: str, index: Iterable[int | str]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name


def _scalar(text: str) -> str:
    plain = re.fullmatch(r"\w[\w.-]*", text)
    return text if plain else json.dumps(printable(text), ensure_ascii=False)


def _folded(head: str, formula: str, label: str = "") -> Iterator[str]:
    comment = f"  # {printable(label[:_WIDTH])}" if label else ""
    if len(formula) <= _WIDTH:
        yield f"{head} {formula}{comment}"
        return
    yield f"{head} >-{comment}"
    indent = "    " if head.startswith(" ") else "  "
    yield from (indent + line.strip() for line in _LINE.findall(formula))
