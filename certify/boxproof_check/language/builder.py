"""The meaning of expressions: names are looked up, loops written out, and the graph is built."""

import operator
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise

from flint import arb, ctx, fmpq

from ..graph import Graph, Node, TooLarge
from .document import suggestion
from .syntax import REDUCTIONS, Tree

MAX_STEPS = 3_000_000
PRECISION = 256  # bits, to decide questions about constants that are not rational
TESTS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
TESTS |= {"<": operator.lt, ">": operator.gt, "!=": operator.ne}

Index = tuple[int, ...]
Scope = dict[str, int]  # the values of the loop indices


def element_name(name: str, index: Index) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name


class Builder:
    """Parameters, variables and definitions are all tables from indices to nodes; a scalar's index is ()."""

    def __init__(self) -> None:
        self.graph = Graph()
        self.tables: dict[str, dict[Index, int]] = {"pi": {(): self.graph.pi()}}
        self.balls: dict[int, arb] = {}  # an enclosure of each node without variables
        self.inspected = 0
        self.steps = 0

    def spend(self, steps: int, place: Tree) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise place.error(f"written out, the problem is larger than the limit of {MAX_STEPS:,} steps")

    def reserve(self, trees: Sequence[Tree], clauses: Sequence[Tree], scope: Scope) -> None:
        """Pay for the trees under the clauses before building them, so that too much is refused at once."""
        size, loops, pending = 0, [], list(trees)
        while pending:
            size, tree = size + 1, pending.pop()
            if tree.op == "loop":
                loops.append(tree)
            else:
                pending += tree.args
        for inner in self.scopes(clauses, scope, size):
            self.spend(0 if clauses else size, trees[0])
            for loop in loops:
                self.reserve(loop.args[:1], loop.args[1:], inner)

    def scopes(self, clauses: Sequence[Tree], scope: Scope, price: int = 0) -> Iterator[Scope]:
        """Each assignment of the loop indices, the last one running fastest."""
        if not clauses:
            yield scope
            return
        clause = clauses[0]
        if price:
            self.reserve(clause.args, (), scope)
        if clause.op == "if":
            self.spend(price, clause)
            if self.holds(clause.args[0], scope):
                yield from self.scopes(clauses[1:], scope, price)
            return
        if clause.data in scope or clause.data in self.tables:
            raise clause.error(f"'{clause.data}' already has a meaning; give the loop index another name")
        first, last = (self.integer(end, scope) for end in clause.args)
        self.spend(price * max(0, last - first + 1), clause)
        for value in range(first, last + 1):
            yield from self.scopes(clauses[1:], scope | {clause.data: value}, price)

    def holds(self, tree: Tree, scope: Scope) -> bool:
        if tree.op != "compare":
            raise tree.error("expected a comparison, such as i != j")
        sides = pairwise([self.rational(side, scope) for side in tree.args])
        return all(TESTS[relation](a, b) for relation, (a, b) in zip(tree.data, sides, strict=True))

    def rational(self, tree: Tree, scope: Scope) -> fmpq:
        if (value := self.graph.rational(self.node(tree, scope))) is None:
            raise tree.error("expected a rational constant, made of numbers, parameters and loop indices")
        return value

    def integer(self, tree: Tree, scope: Scope) -> int:
        value = self.rational(tree, scope)
        if value.q != 1 or value.height_bits() > 60:
            raise tree.error(f"expected a whole number below the limit of 2^60, found {value}")
        return int(value.p)

    def constant(self, tree: Tree, scope: Scope) -> int:
        if self.graph.varies[node := self.node(tree, scope)]:
            raise tree.error("a bound must be constant; put what depends on variables under 'subject_to'")
        return node

    def node(self, tree: Tree, scope: Scope) -> int:
        if tree.op == "name":
            return self.look_up(tree, scope)
        if tree.op == "compare":
            raise tree.error("a comparison belongs under 'subject_to'")
        if tree.op in REDUCTIONS and tree.args[0].op == "loop":
            body, *clauses = tree.args[0].args
            args = [self.node(body, inner) for inner in self.scopes(clauses, scope)]
        else:
            args = [self.node(argument, scope) for argument in tree.args]
        try:
            node = self.combine(tree, args)
        except TooLarge as error:
            raise tree.error(f"past a limit: {error}") from None
        self.inspect(tree)
        return node

    def look_up(self, tree: Tree, scope: Scope) -> int:
        name = tree.data
        if name in scope and not tree.args:
            return self.graph.constant(scope[name])
        if name not in self.tables:
            hint = "; write exp(1) for e" if name == "e" else suggestion(name, [*scope, *self.tables])
            raise tree.error(f"unknown name '{name}'{hint or '; a name must be declared before it is used'}")
        table, index = self.tables[name], tuple(self.integer(k, scope) for k in tree.args)
        if index not in table:
            ends = dict.fromkeys(element_name(name, end(table)) for end in (min, max) if table)
            hint = "; indices start at 1" if 0 in index else ""
            known = " .. ".join(ends) or "no element"
            raise tree.error(f"'{element_name(name, index)}' does not exist: there is {known}{hint}")
        return table[index]

    def combine(self, tree: Tree, args: list[int]) -> int:
        graph, op = self.graph, tree.op
        if op == "number":
            return graph.constant(tree.data)
        if op in ("+", "sum"):
            return graph.sum(zip(tree.data or [1] * len(args), args, strict=True))
        if op in ("*", "prod"):
            if op == "*":
                args = [graph.power(a, -1) if o == "/" else a for o, a in zip(tree.data, args, strict=True)]
            return reduce(graph.multiply, args) if args else graph.constant(1)
        if op in ("min", "max"):
            if not args:
                raise tree.error(f"{op} of an empty range has no value")
            return reduce(lambda a, b: graph.apply(op, a, b), args)
        if op == "^":
            self.inspect(tree)
            if (exponent := graph.rational(args[1])) is not None:
                return graph.power(args[0], exponent)
            if not graph.varies[args[1]] and self.balls[args[1]].contains_integer():
                raise tree.error("cannot tell whether this exponent is an integer; write it as a number")
            return graph.apply("pow", *args)
        if op == "log10":
            return graph.divide(graph.apply("log", *args), graph.apply("log", graph.constant(10)))
        return graph.apply("log" if op == "ln" else op, *args)

    def inspect(self, place: Tree) -> None:
        """Enclose the new constants, and refuse one that is not shown to be defined."""
        for k in range(self.inspected, len(self.graph.nodes)):
            if not self.graph.varies[k]:
                node = self.graph.nodes[k]
                with ctx.workprec(PRECISION):
                    self.balls[k] = _enclose(node, [self.balls[a] for a in node.args])
                if node.is_partial() and not self.balls[k].is_finite():
                    name = "division or power" if node.op in ("power", "pow") else node.op
                    raise place.error(f"this {name} of constants is undefined, or too nearly so to tell")
        self.inspected = len(self.graph.nodes)


def _enclose(node: Node, args: list[arb]) -> arb:
    """The value of an operation on constants; not finite if it may be undefined."""
    if node.op == "sum":
        return sum((c * a for c, a in zip(node.data[1:], args, strict=True)), arb(node.data[0]))
    if node.op == "mul":
        return args[0] * args[1]
    if node.op == "power" and node.data.q == 1:
        return args[0] ** int(node.data.p)
    if node.op in ("power", "pow"):
        return args[0] ** (args[1] if node.op == "pow" else arb(node.data)) if args[0] >= 0 else arb.nan()
    return abs(args[0]) if node.op == "abs" else getattr(arb, node.op)(*args)
