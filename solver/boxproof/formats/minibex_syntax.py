"""The grammar of Minibex: from text to a syntax tree."""

import re
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple, NoReturn

from boxproof_check.errors import ProblemError, printable

from .source import quoted

MAX_DEPTH = 150
MAX_TOKENS = 2_000_000

_TOKEN = re.compile(
    r"""(?:[\s\u200b\ufeff]++ | //[^\n]*+ | /\*.*?\*/)*+
    ( (?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)? | \#[0-9a-fA-F]+ | [^\W\d]\w*
    | <= | >= | == | \*\* | /\*.* | . | \Z )""",
    re.VERBOSE | re.DOTALL,
)
_SPELLINGS = {
    "−": "-", "–": "-", "×": "*", "·": "*", "**": "^", "≤": "<=", "≥": ">=", "==": "=", "π": "pi", "∞": "oo",
    "’": "'", "minimise": "minimize", "maximise": "maximize",
}  # fmt: skip
_GOALS = ("minimize", "maximize")
_KEYWORDS = {"constants", "variables", "function", "return", "constraints", "for", "end", *_GOALS}
_RELATIONS = ("=", "<=", ">=", "<", ">", "in")
_END = ""


class Syntax(NamedTuple):
    """A node of the tree. Expressions, with their `parts`:

    number, name   `text`
    sum, product   the operands; `text` has the operator before each, starting with + or - or with *
    power          base, exponent
    transpose      the operand
    call           `text` is ( or [; what is called or indexed, then the arguments
    range          first and last index, or nothing for all
    row, column    the entries
    interval       its two ends
    series         first, last, summand; `text` is the counter

    Statements, most with a name in `text`:

    constant, variable, parameter   a `row` of dimensions, then the value or domain if there is one
    function       a `row` of parameters, its assignments, its result
    relation       two sides; `text` is the operator. With an undeclared name on the left, an assignment
    loop           first, last, then the statements
    goal           the objective; `text` is minimize or maximize
    """

    kind: str
    at: int  # offset in the file
    text: str = ""
    parts: tuple["Syntax", ...] = ()


class Place:
    """Words errors and notices about one file."""

    def __init__(self, text: str, origin: str) -> None:
        self._text, self._origin = text, printable(origin)
        self.notices: dict[str, str] = {}

    def _located(self, at: int, message: str) -> str:
        line, column = self._text.count("\n", 0, at) + 1, at - self._text.rfind("\n", 0, at)
        return f"{self._origin}:{line}:{column}: {message}"

    def fail(self, at: int, message: str) -> NoReturn:
        raise ProblemError(self._located(at, message)) from None

    def notice(self, at: int, message: str) -> None:
        """Only the first place is named, so that a loop cannot flood the terminal."""
        if message not in self.notices:
            self.notices[message] = self._located(at, message)


class Parser:
    def __init__(self, text: str, place: Place) -> None:
        self._place, self._matches = place, _TOKEN.finditer(text)
        self._depth = self._at = 0
        self._token = _END
        if len(text) > MAX_TOKENS and (excess := next(islice(_TOKEN.finditer(text), MAX_TOKENS, None), None)):
            place.fail(excess.start(1), f"the file has more than {MAX_TOKENS:,} numbers, names and signs")
        self._advance()

    def _advance(self) -> str:
        passed, match = self._token, next(self._matches, None)
        if match is None:
            return passed
        token, self._at = match[1], match.start(1)
        if len(token) > 2:
            if token.startswith("/*"):
                self._place.fail(self._at, "this comment is never closed by '*/'")
            if _SPELLINGS.get(token.lower(), token.lower()) in _KEYWORDS:
                token = token.lower()
        elif token == "/*":
            self._place.fail(self._at, "this comment is never closed by '*/'")
        self._token = _SPELLINGS.get(token, token)
        return passed

    def _accept(self, *tokens: str) -> bool:
        found = self._token in tokens
        if found:
            self._advance()
        return found

    def _unexpected(self, wanted: str) -> NoReturn:
        found = quoted(self._token) if self._token else "the end of the file"
        self._place.fail(self._at, f"expected {wanted}, found {found}")

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            operand_follows = self._at_name() or self._token[:1].isdigit()
            self._unexpected(f"'{token}' or an operator such as '*'" if operand_follows else f"'{token}'")

    def _at_name(self) -> bool:
        return self._token.isidentifier() and self._token not in _KEYWORDS and self._token != "in"

    def _name(self) -> str:
        if not self._at_name():
            self._unexpected("a name")
        return self._advance()

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self._place.fail(self._at, f"nested more than {MAX_DEPTH} levels deep")

    def _separated(self, item: Callable[[], Syntax], separator: str = ",") -> list[Syntax]:
        items = [item()]
        while self._accept(separator):
            items.append(item())
        return items

    def _end_statement(self, *separators: str) -> None:
        if not self._accept(*separators) and self._token not in _KEYWORDS and self._token != _END:
            self._expect(";")
        while self._accept(";"):
            pass

    def program(self) -> list[Syntax]:
        statements = []
        if self._accept("constants"):
            while self._accept("*") or self._at_name():  # a star lets C++ code change the constant
                statements.append(self._declaration("constant"))
                self._end_statement(";")
        while self._token == "function":
            statements.append(self._function())
        if not self._accept("variables"):
            self._unexpected("'variables'")
        while True:
            statements.append(self._declaration("variable"))
            self._end_statement(";", ",")
            if not self._at_name():
                break
        while self._token == "function":
            statements.append(self._function())
        if self._token in _GOALS:
            statements.append(Syntax("goal", self._at, self._advance(), (self._expression(),)))
            self._end_statement(";")
        self._accept("constraints")
        self._accept(";")
        statements += self._statements()
        if self._accept("end"):
            self._accept(";")
        if self._token != _END:
            self._unexpected("the end of the file")
        return statements

    def _declaration(self, kind: str) -> Syntax:
        at, name, sizes = self._at, self._name(), []
        while self._accept("["):
            sizes.append(self._expression())
            self._expect("]")
        if len(sizes) > 2:
            self._place.fail(at, f"{quoted(name)} has more than two dimensions")
        parts = [Syntax("row", at, "", tuple(sizes))]
        if kind != "parameter" and (self._accept("in", "In", "IN") or (kind == "constant" and self._accept("="))):
            parts.append(self._expression())
        elif kind == "constant":
            self._unexpected("'=' and the constant's value")
        elif kind == "variable" and self._token not in (";", ",", _END, *_KEYWORDS):
            self._unexpected(f"'in' or ';' after the variable {quoted(name)}")
        return Syntax(kind, at, name, tuple(parts))

    def _function(self) -> Syntax:
        self._advance()
        at, name = self._at, self._name()
        self._expect("(")
        parts = [Syntax("row", at, "", tuple(self._separated(lambda: self._declaration("parameter"))))]
        self._expect(")")
        while not self._accept("return"):
            if not self._at_name():
                self._unexpected("an assignment or 'return'")
            target = Syntax("name", self._at, self._advance())
            self._expect("=")
            parts.append(Syntax("relation", target.at, "=", (target, self._expression())))
            self._expect(";")
        parts.append(self._expression())
        self._accept(";")
        self._expect("end")
        self._accept(";")
        return Syntax("function", at, name, tuple(parts))

    def _statements(self) -> list[Syntax]:
        statements = []
        while self._token not in ("end", _END):
            if self._token == "for":
                statements.append(self._loop())
                self._accept(";")
                continue
            statement = self._relation(self._expression())
            if statement.kind == "call" and statement.parts[0].text == "integer":
                self._place.fail(statement.at, "integer(...) is not supported: variables must be continuous")
            if statement.kind != "relation":
                self._unexpected("an operator, or one of =, <=, >= and in")
            statements.append(statement)
            self._end_statement(";")
        return statements

    def _counter(self) -> tuple[str, Syntax, Syntax]:
        name = self._name()
        self._expect("=")
        first = self._expression()
        self._expect(":")
        return name, first, self._expression()

    def _loop(self) -> Syntax:
        at = self._at
        self._advance()
        self._descend()
        name, first, last = self._counter()
        self._expect(";")
        body = self._statements()
        self._expect("end")
        self._depth -= 1
        return Syntax("loop", at, name, (first, last, *body))

    def _relation(self, left: Syntax) -> Syntax:
        if self._token not in _RELATIONS:
            return left
        relation = Syntax("relation", self._at, self._advance(), (left, self._expression()))
        if self._token in _RELATIONS:
            self._place.fail(self._at, "Minibex has no chains of comparisons; write 'e in [a, b]'")
        return relation

    def _sign(self) -> str:
        """Any run of signs, as one."""
        negative = False
        while self._token in ("+", "-"):
            negative ^= self._advance() == "-"
        return "-" if negative else "+"

    def _expression(self) -> Syntax:
        self._descend()
        at, signs, parts = self._at, [self._sign()], [self._product()]
        while self._token in ("+", "-"):
            signs.append(self._sign())
            parts.append(self._product())
        self._depth -= 1
        return parts[0] if signs == ["+"] else Syntax("sum", at, "".join(signs), tuple(parts))

    def _product(self) -> Syntax:
        at, operators, parts = self._at, ["*"], [self._power()]
        while self._token in ("*", "/"):
            operators.append(self._advance())
            parts.append(self._signed(operators[-1]) if self._token in ("+", "-") else self._power())
        return parts[0] if len(parts) == 1 else Syntax("product", at, "".join(operators), tuple(parts))

    def _signed(self, operator: str) -> Syntax:
        """A signed operand. The sign covers one power, where Ibex lets it cover the rest of the product."""
        self._descend()
        at = self._at
        operand = Syntax("sum", at, self._sign(), (self._power(),))
        self._depth -= 1
        if operator != "*" and self._token in ("*", "/"):
            usual, ibex = f"(a{operator}-b)*c", f"a{operator}(-b*c)"
            self._place.notice(at, f"a{operator}-b*c is read as {usual}, though Ibex computes {ibex}")
        return operand

    def _power(self) -> Syntax:
        depth, base = self._depth, self._operand()
        while self._token in ("^", "'"):
            if self._token == "^" and self._depth > depth and base.kind == "power":
                self._place.notice(self._at, "a^b^c is read as (a^b)^c, as Minibex defines it")
            self._descend()
            if self._advance() == "'":
                base = self._indexed(Syntax("transpose", base.at, "", (base,)))
            else:
                exponent = self._signed("^") if self._token in ("+", "-") else self._operand()
                base = Syntax("power", base.at, "", (base, exponent))
        self._depth = depth
        return base

    def _operand(self) -> Syntax:
        at, token = self._at, self._token
        if token[:1].isdigit() or (token[:1] in ".#" and len(token) > 1):
            return Syntax("number", at, self._advance().replace("−", "-"))
        if self._accept("("):
            parts = [self._relation(self._expression())]
            separator = ";" if self._token == ";" else ","
            while self._accept(separator):
                parts.append(self._expression())
            self._expect(")")
            kind = "column" if separator == ";" else "row"
            return self._indexed(parts[0] if len(parts) == 1 else Syntax(kind, at, "", tuple(parts)))
        if self._accept("[", "<"):
            return self._interval(at, token)
        if not self._at_name():
            self._unexpected("a number, a name or '('")
        if self._advance() == "sum" and self._accept("("):
            name, first, last = self._counter()
            self._expect(",")
            summand = self._expression()
            self._expect(")")
            return Syntax("series", at, name, (first, last, summand))
        return self._indexed(Syntax("name", at, token))

    def _interval(self, at: int, bracket: str) -> Syntax:
        """[low, high], or <centre, radius>."""
        ends = self._separated(self._expression)
        if len(ends) != 2 or self._token == ";":
            self._place.fail(at, "an interval has two ends with a comma between; decimals take a point")
        self._expect("]" if bracket == "[" else ">")
        if bracket == "<":
            ends = [Syntax("sum", at, signs, tuple(ends)) for signs in ("+-", "++")]
        return Syntax("interval", at, "", tuple(ends))

    def _indexed(self, operand: Syntax) -> Syntax:
        depth = self._depth
        while self._token in ("(", "["):
            self._descend()
            bracket = self._advance()
            arguments = self._separated(self._argument)
            self._expect(")" if bracket == "(" else "]")
            operand = Syntax("call", operand.at, bracket, (operand, *arguments))
        self._depth = depth
        return operand

    def _argument(self) -> Syntax:
        at = self._at
        if self._accept(":"):
            return Syntax("range", at)
        first = self._expression()
        return Syntax("range", at, "", (first, self._expression())) if self._accept(":") else first
