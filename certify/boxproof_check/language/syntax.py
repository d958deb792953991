"""The grammar of expressions. Parsing gives a tree and looks up no name.

statement = sum {relation sum} clauses        clauses = {"for" name "in" sum ".." sum | "if" sum relation sum}
sum       = product {("+" | "-") product}     product = factor {("*" | "/") factor}
factor    = ("+" | "-") factor | atom ["^" factor]
atom      = number | "(" sum ")" | name {"[" sum {"," sum} "]"} | name "(" sum (clauses | {"," sum}) ")"
"""

import re
from itertools import islice
from typing import Any, NamedTuple

from flint import fmpq, fmpz

from ..errors import ProblemError, printable
from ..graph import FUNCTIONS
from .document import MIXED_COMMAS, Item, suggestion

MAX_DEPTH = 100
MAX_DIGITS = 5_000  # of a number, and the size of its decimal exponent
NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf"{NUMBER}|\w+|\.\.|\*\*|[<>=!]=|\S")
SPELLINGS = {"**": "^", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "π": "pi"}
SPELLINGS |= {"=": "==", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!="}
RELATIONS = ("<=", ">=", "==", "<", ">", "!=")
REDUCTIONS = ("sum", "prod", "min", "max")
CALLS = sorted([*FUNCTIONS, *REDUCTIONS, "ln", "log10"])
RESERVED = ("for", "in", "if", "pi", "π", "inf", "infinity")
HINTS = {
    ",": "a decimal comma must be a point, and numbers take no thousands separator",
    "|": "write abs(x) for |x|",
    "for": "a loop stands inside sum( ), prod( ), min( ) or max( ), or ends a constraint or definition",
    "": "is a bracket or a term missing? Inside [ ], quote an expression that has a comma",
}


def parse_number(text: str) -> fmpq:
    """The exact value of a signed decimal."""
    if not re.fullmatch(rf"[-+]?{NUMBER}", text):
        raise ProblemError(f"'{printable(text[:40])}' is not a number")
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.lstrip("+").partition(".")
    if len(text) > MAX_DIGITS or abs(scale := fmpz(exponent.lstrip("+") or 0)) > MAX_DIGITS:
        raise ProblemError(f"the digits and the exponent of a number have a limit of {MAX_DIGITS:,}")
    return fmpz(whole + fraction) * fmpq(10) ** int(scale - len(fraction))


class Tree(NamedTuple):
    """`op` is "number" or "name" (data is the text, args are indices), "+", "*" or "compare" (data are the
    operators), "^", a function, "for", "if", or "loop" (args are the body, then its clauses)."""

    op: str
    args: tuple["Tree", ...]
    data: Any
    item: Item
    token: int

    def error(self, message: str) -> ProblemError:
        found = next(islice(TOKEN.finditer(self.item.text), self.token, None), None)
        return self.item.error(message, found.start() if found else len(self.item.text.rstrip()) - 1)


class Parser:
    def __init__(self, item: Item) -> None:
        self.item, self.at = item.expect("scalar", "an expression"), 0
        self.tokens = [SPELLINGS.get(token, token) for token in TOKEN.findall(item.text)] + [""]
        self.mixed_commas = ", " in item.text and re.search(r", ?-?[0-9]+,[0-9]|\(-?[0-9]+,[0-9]", item.text)

    def tree(self, op: str, args: Any, data: Any, token: int) -> Tree:
        return Tree(op, tuple(args), data, self.item, token)

    def error(self, message: str, token: int) -> ProblemError:
        return self.tree("", (), None, token).error(message)

    def unexpected(self, wanted: str) -> ProblemError:
        token = self.tokens[self.at]
        hint = HINTS.get(token, "")
        if re.search("[²³¹⁰-ⁿ]", token):
            hint = "write a power with '^', as in x^2"
        elif not hint and (token == "(" or token[0].isalnum()) and self.tokens[self.at - 1] not in RESERVED:
            hint = "is a '*' missing, as in 2*x, or the brackets of a function?"
        found = f"'{token}'" if token else "the end"
        return self.error(f"expected {wanted}, found {found}{'; ' if hint else ''}{hint}", self.at)

    def take(self, *tokens: str) -> str:
        """Pass the next token and return it, if it is one of these."""
        if (token := self.tokens[self.at]) not in tokens:
            return ""
        self.at += 1
        return token

    def need(self, token: str) -> None:
        if not self.take(token):
            raise self.unexpected(f"'{token}'")

    def statement(self) -> tuple[Tree, tuple[Tree, ...]]:
        """The whole text: an expression or comparison, and the clauses that follow it."""
        parsed = self.comparison(0), self.clauses(0)
        if self.tokens[self.at]:
            raise self.unexpected("an operator")
        return parsed

    def comparison(self, depth: int) -> Tree:
        sides, relations, start = [self.sum(depth)], [], self.at
        while relation := self.take(*RELATIONS):
            relations.append(relation)
            sides.append(self.sum(depth))
        return self.tree("compare", sides, relations, start) if relations else sides[0]

    def clauses(self, depth: int) -> tuple[Tree, ...]:
        clauses: list[Tree] = []
        while word := self.take("for", "if"):
            start, depth = self.at, depth + 1
            if word == "if":
                clauses.append(self.tree("if", [self.comparison(depth)], None, start))
                continue
            name = self.name()
            self.need("in")
            first = self.sum(depth)
            self.need("..")
            clauses.append(self.tree("for", [first, self.sum(depth)], name, start))
        return tuple(clauses)

    def sum(self, depth: int) -> Tree:
        start, terms, signs = self.at, [self.product(depth)], ["+"]
        while sign := self.take("+", "-"):
            signs.append(sign)
            terms.append(self.product(depth))
        return self.tree("+", terms, signs, start) if len(terms) > 1 else terms[0]

    def product(self, depth: int) -> Tree:
        start, factors, operators = self.at, [self.factor(depth)], ["*"]
        while operator := self.take("*", "/"):
            operators.append(operator)
            factors.append(self.factor(depth))
        return self.tree("*", factors, operators, start) if len(factors) > 1 else factors[0]

    def factor(self, depth: int) -> Tree:
        start = self.at
        if depth > MAX_DEPTH:
            raise self.error(f"nested deeper than the limit of {MAX_DEPTH}; name parts under 'define'", start)
        if sign := self.take("+", "-"):
            return self.tree("+", [self.factor(depth + 1)], [sign], start)
        base, start = self.atom(depth + 1), self.at
        return self.tree("^", [base, self.factor(depth + 1)], None, start) if self.take("^") else base

    def atom(self, depth: int) -> Tree:
        start, token = self.at, self.tokens[self.at]
        if self.take("("):
            inner = self.sum(depth)
            self.need(")")
            return inner
        if "0" <= token.removeprefix(".")[:1] <= "9":
            return self.tree("number", (), self.take(token), start)
        name, indices = self.take("pi") or self.name(), []
        if self.take("("):
            return self.call(name, start, depth)
        while self.take("["):
            indices += self.arguments(depth)
            self.need("]")
        return self.tree("name", indices, name, start)

    def name(self) -> str:
        token = self.tokens[self.at]
        if token in RESERVED:
            raise self.error(f"'{token}' is a reserved word and cannot stand here", self.at)
        if not token.isidentifier():
            raise self.unexpected("a name or a number")
        return self.take(token)

    def arguments(self, depth: int) -> list[Tree]:
        arguments = [self.sum(depth)]
        while self.take(","):
            arguments.append(self.sum(depth))
        return arguments

    def call(self, name: str, start: int, depth: int) -> Tree:
        if (op := name.lower()) not in CALLS:
            hint = suggestion(name, CALLS) or "; a product needs '*', and an index [ ]"
            raise self.error(f"unknown function '{name}'{hint}", start)
        arguments, clauses = self.arguments(depth), self.clauses(depth)
        self.need(")")
        if len(arguments) > 1 and (clauses or op not in REDUCTIONS):
            raise arguments[1].error(f"{op} takes one argument here; a decimal comma must be a point")
        if len(arguments) == 1 and not clauses and op in REDUCTIONS:
            raise self.error(f"{op} needs several arguments or a loop: {op}(x[i] for i in 1..n)", start)
        if len(arguments) > 2 and self.mixed_commas:
            raise self.error(MIXED_COMMAS, start)
        loop = self.tree("loop", [*arguments, *clauses], None, start)
        return self.tree(op, [loop] if clauses else arguments, None, start)
