"""The sections of a problem file."""

import os
import re
from collections.abc import Iterator, Mapping
from itertools import count, pairwise, product
from math import prod
from pathlib import PurePath

from flint import ctx

from ..errors import ProblemError, printable
from ..graph import TooLarge
from ..model import Constraint, Problem, Variable
from .builder import MAX_STEPS, PRECISION, Builder, Index, Scope, element_name
from .document import MAX_SIZE, Item, decode, load, suggestion
from .syntax import TOKEN, Parser, Tree

SECTIONS = "name description source parameters require variables define minimize maximize subject_to"
ALIASES = {"minimise": "minimize", "maximise": "maximize", "constraints": "subject_to"}
MAX_NAME = 200
BOUNDS = "bounds such as [0, 1.5], with points for decimals, and quotes around a bound that has a comma"


def read_problem(path: str | os.PathLike[str], overrides: Mapping[str, str] = {}) -> Problem:
    origin = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_SIZE + 1)
    except OSError as error:
        raise ProblemError(printable(f"{origin}: cannot read the file: {error.strerror}")) from None
    if len(data) > MAX_SIZE:
        raise ProblemError(printable(f"{origin}: the file is larger than the limit of {MAX_SIZE:,} bytes"))
    return parse_problem(decode(data, origin), overrides, origin)


def parse_problem(text: str, overrides: Mapping[str, str] = {}, origin: str = "problem") -> Problem:
    document, reader = load(text, origin), _Reader()
    found, absent = _fields(document, SECTIONS), Item(origin, [], 0, 0)
    if len(text) > MAX_STEPS and TOKEN.subn("", text)[1] > MAX_STEPS:
        raise document.error(f"the text has more symbols than the limit of {MAX_STEPS:,}")
    if ("minimize" in found) == ("maximize" in found):
        raise found.get("maximize", document).error("a problem needs one of 'minimize' and 'maximize'")
    texts = (found.get(key, absent).expect("scalar", "text").text for key in SECTIONS.split()[:3])
    name, description, source = (printable(" ".join(words.split())) for words in texts)
    graph, maximize = reader.graph, "maximize" in found
    try:
        parameters = reader.read_parameters(found.get("parameters", absent), overrides)
        reader.read_requirements(found.get("require", absent), parameters)
        # Parse and price the expressions first, so that a problem past the limit is refused before any work.
        definitions = list(reader.parse_definitions(found.get("define", absent)))
        goal = reader.expression(found["maximize" if maximize else "minimize"])
        comparisons = list(reader.parse_constraints(found.get("subject_to", absent)))
        if not (variables := tuple(reader.read_variables(found.get("variables", absent)))):
            raise found.get("variables", document).error("a problem needs 'variables', such as x: [0, 1]")
        for head, body, clauses in definitions:
            for scope in reader.scopes(clauses, {}):
                reader.store(head, reader.index(head, scope), reader.node(body, scope))
        objective = graph.scale(-1, reader.node(goal, {})) if maximize else reader.node(goal, {})
        constraints = [c for tree, clauses in comparisons for c in reader.constraints(tree, clauses)]
    except (TooLarge, RecursionError) as error:
        raise document.error(f"past a limit: {error}") from None
    # Whatever was written must be defined, even if it is unused or the graph has simplified it away.
    kept = set(graph.partial([objective, *(constraint.node for constraint in constraints)]))
    lost = [k for k in graph.partial() if graph.varies[k] and k not in kept]
    constraints += [Constraint(k, "defined", f"the domain of a {graph.nodes[k].op}") for k in lost]
    heading = text, dict(overrides), name or PurePath(origin).stem, description, source, parameters
    return Problem(*heading, graph, variables, objective, maximize, tuple(constraints))


def _fields(item: Item, names: str) -> dict[str, Item]:
    known, found = names.split(), {}
    for key, value in item.pairs(f"'key: value' pairs, with keys among: {', '.join(known)}"):
        name = re.sub("[ -]", "_", key.text.lower())
        if (name := ALIASES.get(name, name)) not in known:
            hint = suggestion(name, known) or f"; the keys are {', '.join(known)}"
            raise key.error(f"unknown key '{key.text}'{hint}")
        if name in found:
            raise key.error(f"'{name}' is repeated")
        found[name] = value
    return found


def _leaves(item: Item, index: Index = ()) -> list[tuple[Index, Item]]:
    """The entries of nested lists, each with its position counted from 1."""
    if item.kind != "list":
        return [(index, item)]
    return [leaf for k, entry in enumerate(item.items, 1) for leaf in _leaves(entry, (*index, k))]


class _Reader(Builder):
    def expression(self, item: Item, reserve: bool = True) -> Tree:
        tree, clauses = Parser(item).statement()
        if clauses:
            raise clauses[0].error("here a loop must stand inside sum( ), prod( ), min( ) or max( )")
        if reserve:
            self.reserve([tree], (), {})
        return tree

    def declare(self, key: Item) -> tuple[Tree, tuple[Tree, ...]]:
        """A key: a name, perhaps with indices and clauses. Several keys may each give part of one table."""
        head, clauses = Parser(key).statement()
        if head.op != "name" or head.data == "pi" or len(head.data) > MAX_NAME:
            raise key.error(f"'{key.text}' cannot be a name; use up to {MAX_NAME} letters, digits and '_'")
        return head, clauses

    def store(self, head: Tree, index: Index, node: int) -> None:
        table = self.tables.setdefault(head.data, {})
        if index in table or len(next(iter(table), index)) != len(index):
            raise head.error(f"'{element_name(head.data, index)}' clashes with an earlier declaration")
        table[index] = node

    def read_parameters(self, section: Item, overrides: Mapping[str, str]) -> dict[str, str]:
        shown, pairs = {}, list(section.pairs("parameters such as n: 4"))
        known = [key.text for key, _ in pairs]
        if unknown := ", ".join(sorted(set(overrides) - set(known))):
            raise section.error(f"unknown parameter '{unknown}'; known are: {', '.join(known) or 'none'}")
        for key, value in pairs:
            head, clauses = self.declare(key)
            if head.args or clauses or head.data in self.tables:
                raise key.error("a parameter needs a new, plain name; give several values as a list")
            if key.text in overrides:
                value = load(overrides[key.text], f"-p {key.text}")
            table = {index: self.node(self.expression(leaf), {}) for index, leaf in _leaves(value)}
            self.tables[head.data] = table
            if () in table:
                exact = self.graph.rational(table[()])
                shown[head.data] = str(exact) if exact is not None and exact.q == 1 else value.text.strip()
        return shown

    def read_requirements(self, section: Item, parameters: Mapping[str, str]) -> None:
        for item in section.expect("list", "a list of conditions on parameters, such as [n >= 2]").items:
            if not self.holds(self.expression(item), {}):
                values = ", ".join(f"{name} = {value}" for name, value in parameters.items())
                raise item.error(f"this problem requires {item.text}, but has {values}")

    def read_variables(self, section: Item) -> Iterator[Variable]:
        numbers, parameters = count(), set(self.tables)
        for key, value in section.pairs("variables such as x: [0, 1]"):
            head, clauses = self.declare(key)
            fields = _fields(value, "size bounds") if value.kind == "mapping" else {"bounds": value}
            pair = fields.get("bounds", value).expect("list", BOUNDS).items
            if len(pair) != 2 or pair[0].kind != "scalar" or pair[1].kind != "scalar":
                raise value.error(f"expected {BOUNDS}; name list parameters for bounds that differ: [lo, hi]")
            if head.data in parameters:
                raise key.error(f"'{head.data}' is already a parameter")
            sides = self.side(pair[0], "-"), self.side(pair[1], r"\+?")
            sizes = [self.expression(leaf) for _, leaf in _leaves(fields["size"])] if "size" in fields else []
            axes = [range(1, self.integer(size, {}) + 1) for size in sizes]
            if "size" in fields and (not axes or min(a.stop for a in axes) < 1 or head.args or clauses):
                raise fields["size"].error("a size must be 0 or more, and goes with a plain name")
            copies = prod(max(1, len(axis)) for axis in axes)
            self.reserve([head, *sizes, *filter(None, sides)], clauses, {}, copies)
            for scope, position in product(self.scopes(clauses, {}), product(*axes)):
                index = position or self.index(head, scope)
                low, high = (self.bound(side, scope, index, axes) if side else None for side in sides)
                name = element_name(head.data, index)
                if low is not None and high is not None and self.exceeds(low, high):
                    raise value.error(f"the lower bound of {name} is above its upper bound")
                self.store(head, index, self.graph.variable(next(numbers)))
                yield Variable(name, low, high)

    def side(self, item: Item, sign: str) -> Tree | None:
        infinite = re.fullmatch(rf"{sign} *(\.?inf|infinity|∞)", item.text, re.IGNORECASE)
        return None if infinite and infinite[1] not in self.tables else self.expression(item, reserve=False)

    def bound(self, side: Tree, scope: Scope, index: Index, axes: list[range]) -> int:
        """A bare list parameter gives each element its own bound."""
        table = self.tables.get(side.data, {}) if side.op == "name" and not side.args else {}
        is_list = bool(index and table and () not in table)
        if is_list and (index not in table or (axes and len(table) != prod(map(len, axes)))):
            raise side.error(f"'{side.data}' must be a list with the size of the variable")
        if self.graph.varies[node := table[index] if is_list else self.node(side, scope)]:
            raise side.error("a bound must be constant; put what depends on variables under 'subject_to'")
        return node

    def exceeds(self, a: int, b: int) -> bool:
        p, q = self.graph.rational(a), self.graph.rational(b)
        with ctx.workprec(PRECISION):
            return bool(self.ball(a) > self.ball(b) if p is None or q is None else p > q)

    def parse_definitions(self, section: Item) -> Iterator[tuple[Tree, Tree, tuple[Tree, ...]]]:
        for key, value in section.pairs("definitions such as r: sqrt(x^2 + y^2)"):
            (head, outer), (body, inner) = self.declare(key), Parser(value).statement()
            self.reserve([head, body], outer + inner, {})
            yield head, body, outer + inner

    def parse_constraints(self, section: Item) -> Iterator[tuple[Tree, tuple[Tree, ...]]]:
        for item in section.expect("list", "a list of constraints, each line starting with '- '").items:
            tree, clauses = Parser(item).statement()
            if tree.op != "compare":
                raise item.error("a constraint needs <=, >= or ==")
            if not set(tree.data) <= {"<=", ">=", "=="}:
                raise tree.error("a strict inequality may leave no minimum; write <= or >=, with a margin")
            self.reserve([tree], clauses, {})
            yield tree, clauses

    def constraints(self, tree: Tree, clauses: tuple[Tree, ...]) -> Iterator[Constraint]:
        label = printable(" ".join(tree.item.text[:60].split())) + ("..." if tree.item.text[60:] else "")
        for scope in self.scopes(clauses, {}):
            where = "".join(f", {name[:20]} = {value}" for name, value in scope.items())
            sides = pairwise([self.node(side, scope) for side in tree.args])
            for relation, (a, b) in zip(tree.data, sides, strict=True):
                node = self.graph.subtract(b, a) if relation == ">=" else self.graph.subtract(a, b)
                yield Constraint(node, "==" if relation == "==" else "<=", label + where)
