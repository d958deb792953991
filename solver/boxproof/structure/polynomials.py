"""Other forms of a polynomial, in which its atoms occur less often: collected factors and completed squares."""

from collections import Counter
from collections.abc import Iterable
from itertools import product

from flint import fmpq

from boxproof_check.algebra import Atom, polynomials
from boxproof_check.errors import Rejected
from boxproof_check.graph import Graph

Monomial = tuple[tuple[Atom, int], ...]
Polynomial = dict[Monomial, fmpq]
MAX_TERMS = 600
MAX_CANCELLATION = 10**4  # of the constant that completing a square adds and takes away


class Occurrences:
    """How often variables occur in a node written out as a tree. Each repeat loosens an enclosure."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.counts = graph, list[int]()

    def __call__(self, node: int) -> int:
        for op, args, _ in self.graph.nodes[len(self.counts) : node + 1]:
            self.counts.append(1 if op == "var" else min(sum(self.counts[a] for a in args), 10**12))
        return self.counts[node]


def _expanded_size(graph: Graph, root: int, opaque: Iterable[int]) -> int:
    """A bound on the number of terms, found without expanding."""
    sizes, stop = dict[int, int](), set(opaque)
    for k in graph.reachable([root], stop):
        op, args, data = graph.nodes[k]
        if k in stop or not (op in ("sum", "mul") or (op == "power" and data.q == 1 and data > 0)):
            sizes[k] = 1
        elif op == "sum":
            sizes[k] = sum(sizes[a] for a in args) + (data[0] != 0)
        else:
            sizes[k] = sizes[args[0]] * sizes[args[1]] if op == "mul" else sizes[args[0]] ** min(int(data.p), 20)
        sizes[k] = min(sizes[k], MAX_TERMS + 1)
    return sizes[root]


def expand(graph: Graph, root: int, opaque: list[int]) -> Polynomial | None:
    if _expanded_size(graph, root, opaque) > MAX_TERMS:
        return None
    try:
        (polynomial,), atoms = polynomials(graph, [root], opaque)
    except Rejected:
        return None
    return {tuple((a, int(e)) for a, e in zip(atoms, powers, strict=False) if e): c for powers, c in polynomial.terms()}


class Factoriser:
    def __init__(self, graph: Graph, occurrences: Occurrences) -> None:
        self.graph, self.occurrences = graph, occurrences

    def _power(self, atom: Atom, exponent: int) -> int:
        return self.graph.power(atom[0], atom[1] * exponent)

    def _product(self, monomial: Monomial) -> int:
        node = self.graph.constant(1)
        for atom, exponent in monomial:
            node = self.graph.multiply(node, self._power(atom, exponent))
        return node

    def node_for(self, polynomial: Polynomial) -> int:
        """Horner's scheme on the atom whose repeats cost most, again and again."""
        graph, left, terms, constant = self.graph, dict(polynomial), list[tuple[fmpq | int, int]](), fmpq(0)
        while True:
            counts = Counter(atom for monomial in left for atom, _ in monomial)
            savings = {atom: (count - 1) * self.occurrences(atom[0]) for atom, count in counts.items()}
            if not any(savings.values()):
                return graph.sum(terms + [(c, self._product(monomial)) for monomial, c in left.items()], constant)
            atom = max(savings, key=savings.__getitem__)
            group = {monomial: left.pop(monomial) for monomial in list(left) if atom in dict(monomial)}
            lowest = min(dict(monomial)[atom] for monomial in group)
            b, a = group.get(((atom, lowest),)), group.get(((atom, 2 * lowest),))
            if len(group) == 2 and a is not None and b is not None and abs(b * b / (4 * a)) < MAX_CANCELLATION:
                terms.append((a, graph.power(graph.sum([(1, self._power(atom, lowest))], b / (2 * a)), 2)))
                constant -= b * b / (4 * a)
            else:
                quotient = {_divided(monomial, atom, lowest): c for monomial, c in group.items()}
                terms.append((1, graph.multiply(self._power(atom, lowest), self.node_for(quotient))))


def sum_of_squares(graph: Graph, polynomial: Polynomial) -> int | None:
    """A convex quadratic as squares, each with one atom fewer than the last, and what is linear in the rest."""
    left, terms = dict(polynomial), list[tuple[fmpq | int, int]]()
    if any(sum(e for _, e in monomial) > 2 for monomial in left):
        return None
    factoriser = Factoriser(graph, Occurrences(graph))
    while square := next((m for m, c in left.items() if len(m) == 1 and m[0][1] == 2 and c > 0), None):
        atom, a = square[0][0], left.pop(square)
        rest = {_divided(m, atom, 1): left.pop(m) / (2 * a) for m in list(left) if atom in dict(m)}
        terms.append((a, graph.power(factoriser.node_for({((atom, 1),): fmpq(1), **rest}), 2)))
        for (m, c), (other, d) in product(rest.items(), repeat=2):
            monomial = tuple(sorted((Counter(dict(m)) + Counter(dict(other))).items()))
            left[monomial] = left.get(monomial, fmpq(0)) - a * c * d
        left = {m: c for m, c in left.items() if c != 0}
    convex = terms and all(sum(e for _, e in monomial) < 2 for monomial in left)
    return graph.sum([*terms, (1, factoriser.node_for(left))]) if convex else None


def _divided(monomial: Monomial, atom: Atom, exponent: int) -> Monomial:
    powers = ((other, e - exponent * (other == atom)) for other, e in monomial)
    return tuple((other, e) for other, e in powers if e)
