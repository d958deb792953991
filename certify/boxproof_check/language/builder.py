"""The meaning of expressions: names are looked up, loops written out, and the graph is built."""

import operator
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from flint import arb, ctx, fmpq

from ..errors import ProblemError
from ..graph import MAX_BITS, Graph, Node, TooLarge
from .document import suggestion
from .syntax import REDUCTIONS, Tree, parse_number

MAX_STEPS = 3_000_000
LARGEST = arb((1, MAX_BITS))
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
        self.number = cache(lambda text: self.graph.constant(parse_number(text)))
        self.balls: dict[int, arb] = {}  # an enclosure of each constant that is not rational
        self.weights: list[int] = []  # the further steps that each use of a node costs, for its long numbers
        self.steps = 0

    def spend(self, steps: int, place: Tree) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise place.error(f"written out, the problem is larger than the limit of {MAX_STEPS:,} steps")

    def reserve(self, trees: Sequence[Tree], clauses: Sequence[Tree], scope: Scope, copies: int = 1) -> None:
        """Pay for the trees under the clauses before building them, so that too much is refused at once."""
        size, loops, pending = 2, [], list(trees)
        while pending:
            size, tree = size + 1, pending.pop()
            if tree.op == "loop":
                loops.append(tree)
            else:
                pending += tree.args
        self.spend(size * copies, trees[0])
        for inner in self.scopes(clauses, scope, size * copies):
            for loop in loops:
                self.reserve(loop.args[:1], loop.args[1:], inner, copies)

    def scopes(self, clauses: Sequence[Tree], scope: Scope, price: int = 0) -> Iterator[Scope]:
        """Each assignment of the loop indices, the last running fastest. Each one costs the price."""
        if not clauses:
            yield scope
            return
        clause = clauses[0]
        if price:
            self.reserve(clause.args, (), scope)
        if clause.op == "if":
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

    def index(self, name: Tree, scope: Scope) -> Index:
        return tuple(self.integer(k, scope) for k in name.args)

    def node(self, tree: Tree, scope: Scope) -> int:
        if tree.op == "name":
            return self.admit(self.look_up(tree, scope), tree)
        if tree.op == "compare":
            raise tree.error("a comparison belongs under 'subject_to'")
        if tree.op in REDUCTIONS and tree.args[0].op == "loop":
            body, *clauses = tree.args[0].args
            args = [self.node(body, inner) for inner in self.scopes(clauses, scope)]
        else:
            args = [self.node(argument, scope) for argument in tree.args]
        try:
            return self.admit(self.combine(tree, args), tree)
        except TooLarge as error:
            raise tree.error(f"past a limit: {error}") from None

    def look_up(self, tree: Tree, scope: Scope) -> int:
        name = tree.data
        if name in scope and not tree.args:
            return self.number(str(scope[name]))
        if name not in self.tables:
            hint = "; write exp(1) for e" if name == "e" else suggestion(name, [*scope, *self.tables])
            rule = "; a name must be declared before it is used, and a range can use only parameters"
            raise tree.error(f"unknown name '{name}'{hint or rule}")
        table, index = self.tables[name], self.index(tree, scope)
        if index not in table:
            ends = dict.fromkeys(element_name(name, end(table)) for end in (min, max) if table)
            hint = "; indices start at 1" if 0 in index else ""
            known = " .. ".join(ends) or "no element"
            raise tree.error(f"'{element_name(name, index)}' does not exist: there is {known}{hint}")
        return table[index]

    def combine(self, tree: Tree, args: list[int]) -> int:
        graph, op = self.graph, tree.op
        if op == "number":
            try:
                return self.number(tree.data)
            except ProblemError as error:
                raise tree.error(str(error)) from None
        operands = zip(tree.data or [""] * len(args), args, strict=True)
        if op in ("+", "sum"):
            return graph.sum((-1 if sign == "-" else 1, term) for sign, term in operands)
        if op in ("*", "prod", "min", "max"):
            if not args and op != "prod":
                raise tree.error(f"{op} of an empty range has no value")
            node = args[0] if args else graph.constant(1)
            for symbol, operand in list(operands)[1:]:
                times = graph.divide if symbol == "/" else graph.multiply
                node = graph.apply(op, node, operand) if op in ("min", "max") else times(node, operand)
                self.admit(node, tree)
            return node
        if op == "^":
            if (exponent := graph.rational(args[1])) is not None:
                return graph.power(args[0], exponent)
            if not graph.varies[args[1]] and self.balls[args[1]].contains_integer():
                raise tree.error("cannot tell whether this exponent is an integer; write it as a number")
            return graph.apply("pow", *args)
        if op == "log10":
            return graph.divide(graph.apply("log", *args), graph.apply("log", graph.constant(10)))
        return graph.apply("log" if op == "ln" else op, *args)

    def ball(self, node: int) -> arb:
        return self.balls[node] if node in self.balls else arb(self.graph.rational(node))

    def admit(self, result: int, place: Tree) -> int:
        """Enclose the constants among the new nodes, and refuse one that may be undefined or is huge."""
        for k in range(len(self.weights), len(self.graph.nodes)):
            node = self.graph.nodes[k]
            bits = [c.height_bits() for c in node.data] if node.op == "sum" else []
            self.weights.append(sum(b // 16 for b in bits if b > 1200))
            if not self.graph.varies[k] and self.graph.rational(k) is None:
                with ctx.workprec(PRECISION):
                    ball = self.balls[k] = _enclose(node, [self.ball(a) for a in node.args])
                if node.is_partial() and not ball.is_finite():
                    name = "division or power" if node.op in ("power", "pow") else node.op
                    raise place.error(f"this {name} of constants is undefined, or too nearly so to tell")
                if not abs(ball) < LARGEST:
                    raise place.error(f"this constant is larger than the limit of 2^{MAX_BITS}")
        self.spend(self.weights[result], place)
        return result


def _enclose(node: Node, args: list[arb]) -> arb:
    """The value of an operation on constants; not finite if it may be undefined."""
    if node.op == "sum":
        return sum((c * a for c, a in zip(node.data[1:], args, strict=True)), arb(node.data[0]))
    if node.op == "mul":
        return args[0] * args[1]
    if node.op == "power" and node.data.q == 1:
        n = int(node.data.p)  # arb's power of a ball around 0 is not finite
        return arb(0, args[0].abs_upper() ** n) if n > 0 and args[0].contains(0) else args[0] ** n
    if node.op in ("power", "pow"):
        return args[0] ** (args[1] if node.op == "pow" else arb(node.data)) if args[0] >= 0 else arb.nan()
    return abs(args[0]) if node.op == "abs" else getattr(arb, node.op)(*args)
