"""Derivatives as further nodes of the graph, by the adjoint method.

Invariant: where every operation under a root is SMOOTH, these nodes are its derivatives. Where some are
only KINKED, the enclosures of the first derivatives hold every slope on a neighbourhood of the box.
"""

from .functions import HALF, function_of
from .graph import ONE, Graph


def slopes(graph: Graph, k: int) -> list[int]:
    """The derivative of one operation by each of its arguments."""
    node = graph.nodes[k]
    if node.op == "sum":
        return [graph.constant(coefficient) for coefficient in node.data[1:]]
    if len(node.args) == 1:
        return [function_of(node).slope(graph, node.args[0], k)]
    a, b = node.args
    if node.op == "mul":
        return [b, a]
    if node.op == "pow":
        return [graph.multiply(k, graph.divide(b, a)), graph.multiply(k, graph.apply("log", a))]
    side = graph.apply("sign", graph.subtract(a, b) if node.op == "max" else graph.subtract(b, a))
    return [graph.sum([(HALF, side)], HALF), graph.sum([(-HALF, side)], HALF)]


def adjoints(graph: Graph, root: int) -> dict[int, int]:
    """The derivative of the root by each node under it that depends on a variable."""
    terms = {root: [(ONE, graph.constant(1))]}
    result = {}
    for k in reversed(graph.reachable([root])):
        if graph.varies[k]:
            graph.meter.charge(5)  # this visit is a slow one
            weight = result[k] = graph.sum(terms.pop(k))
            op, args, data = graph.nodes[k]
            if op == "sum":
                shares = [(coefficient, weight) for coefficient in data[1:]]
            else:
                shares = [(ONE, graph.multiply(weight, slope)) for slope in slopes(graph, k)] if args else []
            for argument, share in zip(args, shares, strict=True):
                terms.setdefault(argument, []).append(share)
    return result


def gradient(graph: Graph, root: int) -> dict[int, int]:
    """By variable; one that is absent has derivative 0."""
    found = adjoints(graph, root)
    return {graph.nodes[k].data: node for k, node in sorted(found.items()) if graph.nodes[k].op == "var"}


def hessian(graph: Graph, root: int) -> dict[tuple[int, int], int]:
    """The entries (i, j) with j <= i; one that is absent is 0."""
    rows = gradient(graph, root).items()
    return {(i, j): node for i, slope in rows for j, node in gradient(graph, slope).items() if j <= i}
