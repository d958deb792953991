"""Exact identities between expressions."""

from collections.abc import Iterable, Sequence
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from .errors import well_formed
from .graph import MAX_BITS, ONE, ZERO, Graph

MAX_DEGREE = 256
MAX_WORK = 5_000_000  # of one expansion, in the units of a graph's meter
Atom = tuple[int, int]  # a node, and 1 for its value or -1 for its reciprocal


def flatten(graph: Graph, root: int) -> tuple[fmpq, dict[int, fmpq]]:
    """The root as a constant plus coefficients times nodes that are not sums."""
    order = graph.reachable([root])
    constant, terms = ZERO, {root: ONE}
    for k in reversed(order):
        op, args, data = graph.nodes[k]
        if op == "sum" and k in terms:
            weight = terms.pop(k)
            well_formed(weight.height_bits() <= MAX_BITS, "a coefficient is too large")
            constant += weight * data[0]
            for argument, coefficient in zip(args, data[1:], strict=True):
                terms[argument] = terms.get(argument, ZERO) + weight * coefficient
    return constant, {k: c for k, c in terms.items() if c != 0}


def factors(graph: Graph, root: int) -> dict[int, fmpq]:
    """The root as a product of powers of other nodes, which it is wherever all of them are positive."""
    exponents = {root: ONE}
    for k in reversed(graph.reachable([root])):
        op, args, data = graph.nodes[k]
        if op in ("mul", "power") and k in exponents:
            exponent = exponents.pop(k) * (data if op == "power" else 1)
            well_formed(exponent.height_bits() <= MAX_BITS, "an exponent is too large")
            for argument in args:
                exponents[argument] = exponents.get(argument, ZERO) + exponent
    return exponents


def polynomials(graph: Graph, roots: Sequence[int], opaque: Iterable[int]) -> tuple[list[Any], list[Atom]]:
    """The roots as polynomials over shared atoms: the opaque nodes, and whatever cannot be expanded."""
    atoms: dict[int, tuple[Atom, int]] = {k: ((k, 1), 1) for k in opaque}
    for k in graph.reachable(roots, atoms):
        op, args, data = graph.nodes[k]
        if k in atoms or op in ("sum", "mul"):
            continue
        if op != "power" or data.q != 1 or abs(data) > MAX_DEGREE:
            atoms[k] = (k, 1), 1
        elif data < 0:
            atoms[k] = (args[0], -1), -int(data.p)
    order = graph.reachable(roots, atoms)
    names = sorted({atoms[k][0] for k in order if k in atoms})
    work = 0

    def spend(more: int) -> None:
        nonlocal work
        well_formed((work := work + more) <= MAX_WORK, "a polynomial is too large to expand")
        graph.meter.charge(more)

    def product(a: Any, b: Any) -> Any:
        spend(len(a) * len(b) * (len(names) + 20) // 4)
        result = a * b
        small = result.total_degree() <= MAX_DEGREE and all(c.height_bits() < 4000 for c in result.coeffs())
        well_formed(small, "a polynomial is too large to expand")
        return result

    spend(len(names) ** 2 // 4)
    ring = fmpq_mpoly_ctx.get(("a", max(len(names), 1)), "lex")
    generator, found = dict(zip(names, ring.gens(), strict=False)), dict[int, Any]()
    for k in order:
        op, args, data = graph.nodes[k]
        if k in atoms:
            found[k] = generator[atoms[k][0]] ** atoms[k][1]
        elif op == "sum":
            found[k] = ring.constant(data[0])
            for a, coefficient in zip(args, data[1:], strict=True):
                found[k] += product(found[a], ring.constant(coefficient))
        else:
            found[k] = found[args[0]]
            for a in args[1:] if op == "mul" else args * (int(data.p) - 1):
                found[k] = product(found[k], found[a])
    return [found[k] for k in roots], names
