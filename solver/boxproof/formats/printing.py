"""Terms as formulas of the problem language, in time and space linear in their number."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

from boxproof_check.graph import TooLarge

from .source import MAX_BYTES
from .terms import NATIVE, Term, count_uses

RESERVED = NATIVE | {"ln", "min", "max", "sum", "prod", "pi", "inf", "for", "in", "if", "infinity", "π"}
_REPEATABLE = 80  # characters; a longer formula that is used twice gets a name
_DEEPEST = 24  # levels; a deeper formula gets a name, which keeps it within the language's nesting limit
_LONGEST_BOUND = 5_000

# How tightly a formula binds. SIGNED is a minus sign before a PRODUCT or anything tighter.
_SUM, _SIGNED, _PRODUCT, _POWER, _ATOM = range(5)


class Names:
    """Hands out distinct legal names, each as close as possible to the one wished for."""

    def __init__(self, wishes: Iterable[str]) -> None:
        self._promised = {wish for wish in wishes if _legal(wish) == wish}
        self._taken: set[str] = set()
        self._counters: dict[str, int] = {}

    def claim(self, wish: str) -> str:
        name = _legal(wish)
        if name in self._taken or (name != wish and name in self._promised):
            return self.numbered(name.rstrip("_") + "_")
        self._taken.add(name)
        return name

    def numbered(self, stem: str) -> str:
        while True:
            self._counters[stem] = self._counters.get(stem, 0) + 1
            name = f"{stem}{self._counters[stem]}"
            if name not in self._taken and name not in self._promised:
                self._taken.add(name)
                return name


def _legal(wish: str) -> str:
    name = unicodedata.normalize("NFKC", wish)[:100]
    if not (name.isidentifier() and re.fullmatch(r"\w+", name)):
        name = "_".join(re.findall(r"\w+", re.sub(r"(?<=[\[,])-(?=\d)", "m", name)))
        name = "".join(c for c in name if f"v{c}".isidentifier())
        name = name if name.isidentifier() else "v" + name
    return name + "_" if name.lower() in RESERVED else name


class _Formula(NamedTuple):
    text: str
    binding: int = _ATOM
    depth: int = 0

    def bound(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


class Printer:
    """Prints the roots. Named, deep and long shared terms go to `definitions`, each before its uses.

    Without `names` nothing is defined, since bounds cannot refer to definitions.
    """

    def __init__(self, roots: Iterable[Term], variable: Callable[[Term], str], names: Names | None) -> None:
        self._characters = 0
        self.definitions: dict[str, str] = {}
        self._names, self._variable = names, variable
        self._formulas: dict[Term, _Formula] = {}
        uses = count_uses(roots)
        # A link is printed by the chain that it is in; printing it alone too would take quadratic time.
        self._links = {link for term in uses for link in _possible_links(term) if uses[link] == 1}
        for term, count in uses.items():
            if term not in self._links:
                self._formulas[term] = self._shortened(term, self._formula(term), count)

    def __getitem__(self, root: Term) -> str:
        return self._formulas[root].text

    def _shortened(self, term: Term, formula: _Formula, uses: int) -> _Formula:
        self._characters += len(formula.text)
        require_short(self._characters // 10)  # a character is copied once for each bracket around it
        if self._names is None:
            if len(formula.text) > _LONGEST_BOUND:
                raise TooLarge(f"written out, a bound is longer than {_LONGEST_BOUND:,} characters")
            return formula
        if term.op == "named":
            name = self._names.claim(term.data)
        elif formula.depth > _DEEPEST or (uses > 1 and term.args and len(formula.text) > _REPEATABLE):
            name = self._names.numbered("t")
        else:
            return formula
        self.definitions[name] = formula.text
        return _Formula(name)

    def _formula(self, term: Term) -> _Formula:
        op = term.op
        if not term.args:
            return _Formula(self._variable(term) if op == "variable" else term.data or op)
        if op == "sum":
            return self._sum(term)
        if op in ("*", "/"):
            return self._product(term)
        args = [self._formulas[argument] for _, argument in self._flattened(term)]
        if op == "named":
            return args[0]
        depth = 1 + max(argument.depth for argument in args)
        if op == "^":
            return _Formula(f"{args[0].bound(_ATOM)}^{args[1].bound(_ATOM)}", _POWER, depth)
        return _Formula(f"{op}({_joined(', ', [argument.text for argument in args])})", _ATOM, depth)

    def _flattened(self, term: Term) -> Iterable[tuple[str, Term]]:
        """The arguments with their signs, those of a link standing in its place."""
        pending = [("+", term)]
        while pending:
            sign, part = pending.pop()
            if part is term or part in self._links:
                signs = part.data if part.op == "sum" else "+" * len(part.args)
                pending.extend(zip(reversed(signs), reversed(part.args), strict=True))
            else:
                yield sign, part

    def _sum(self, term: Term) -> _Formula:
        pieces, depth = [], 0
        for sign, part in self._flattened(term):
            formula = self._formulas[part]
            depth = max(depth, formula.depth)
            if formula.binding == _SIGNED:
                pieces += ["-" if sign == "+" else "+", formula.text[1:]]
            else:
                pieces += [sign, formula.text if not pieces and sign == "+" else formula.bound(_PRODUCT)]
        text = pieces[0].strip("+") + _joined(" ", pieces[1:])
        binding = _SUM if len(pieces) > 2 else _SIGNED if pieces[0] == "-" else _PRODUCT
        return _Formula(text, binding, depth + 1)

    def _product(self, term: Term) -> _Formula:
        pieces, depth = [], 0
        while True:
            left, right = term.args
            pieces += [self._formulas[right].bound(_POWER), term.op]
            depth = max(depth, self._formulas[right].depth)
            if left not in self._links:
                break
            term = left
        first = self._formulas[left]
        text = first.bound(_SIGNED) + _joined("", pieces[::-1])
        return _Formula(text, _SIGNED if first.binding == _SIGNED else _PRODUCT, max(depth, first.depth) + 1)


def require_short(characters: int) -> None:
    if characters > MAX_BYTES:
        raise TooLarge(f"written out, the problem is longer than {MAX_BYTES:,} characters")


def _joined(separator: str, pieces: list[str]) -> str:
    require_short(sum(map(len, pieces)))
    return separator.join(pieces)


def _possible_links(term: Term) -> Iterable[Term]:
    """The arguments that continue the term's chain of operations, and so need no brackets."""
    if term.op == "sum":
        return [a for sign, a in zip(term.data, term.args, strict=True) if sign == "+" and a.op == "sum"]
    if term.op in ("min", "max"):
        return [argument for argument in term.args if argument.op == term.op]
    return term.args[:1] if term.op in ("*", "/") and term.args[0].op in ("*", "/") else ()
