"""What the tests of the interval machine share."""

import math

import mpmath
import numpy as np
from flint import fmpq

from boxproof.kernels import Builder, contract, run
from boxproof_check.graph import FUNCTIONS, Graph

INF = math.inf
WHOLE = (-INF, INF)


def _lowered(expression, arity):
    graph, builder = Graph(), Builder()
    root = expression(graph, *map(graph.variable, range(arity)))
    return builder, builder.lower(graph, [root], [builder.input(i) for i in range(arity)])[root]


def arrays(boxes):
    """From a list of boxes, each a list of (lo, hi), to the machine's two arrays."""
    lo, hi = np.array(boxes, float).transpose(2, 1, 0)
    return lo, hi


def enclose_all(expression, boxes):
    """(lo, hi, status) on each box, for `expression(graph, *variables)`."""
    builder, value = _lowered(expression, len(boxes[0]))
    lo, hi, status = run(builder.program([value]), *arrays(boxes))
    return list(zip(lo[0].tolist(), hi[0].tolist(), status.tolist(), strict=True))


def enclose(expression, *box):
    return enclose_all(expression, [box])[0][:2]


def narrow(expression, box, target, rounds=1):
    """The box after HC4, or None if it is empty."""
    builder, value = _lowered(expression, len(box))
    lo, hi, empty = contract(builder.contractor([value]), *arrays([box]), [target[0]], [target[1]], rounds)
    return None if empty[0] else list(zip(lo[:, 0].tolist(), hi[:, 0].tolist(), strict=True))


def function(name):
    return lambda graph, *arguments: graph.apply(name, *arguments)


def power(p, q=1):
    return lambda graph, x: graph.power(x, fmpq(p, q))


def is_valid(lo, hi):
    return lo <= hi and lo < INF and hi > -INF


def real(rational):
    return mpmath.mpf(int(rational.p)) / int(rational.q)


def _apply(op, arguments, data):
    if op == "sum":
        return real(data[0]) + mpmath.fsum(real(c) * a for c, a in zip(data[1:], arguments, strict=True))
    if op == "power":
        (base,) = arguments
        if (base == 0 and data < 0) or (base < 0 and data.q != 1):
            return None
        return base ** (int(data.p) if data.q == 1 else real(data))
    if op == "pow":
        base, exponent = arguments
        return base**exponent if base > 0 or (base == 0 and exponent >= 0) else None
    plain = {"mul": mpmath.fmul, "min": min, "max": max, "abs": abs, "pi": lambda: +mpmath.pi}
    value = (plain.get(op) or getattr(mpmath, op))(*arguments)
    return value if isinstance(value, mpmath.mpf) and mpmath.isfinite(value) else None


def exact(graph, root, point, limit=INF):
    """The value to 400 bits, or None where undefined. Raises OverflowError if a node passes the limit."""
    values = {}
    with mpmath.workprec(400):
        for node in graph.reachable([root]):
            op, args, data = graph.nodes[node]
            value = mpmath.mpf(point[data]) if op == "var" else _apply(op, [values[a] for a in args], data)
            if value is None:
                return None
            if abs(value) > limit or 0 < abs(value) < 1 / limit:
                raise OverflowError
            values[node] = value
    return values[root]


def random_expression(random, graph, variables, steps):
    """The last of some random operations, each on earlier ones."""
    pool = [*map(graph.variable, range(variables)), graph.pi()]

    def pick():
        return random.choice(pool[-3:] if random.random() < 0.5 else pool)

    def coefficient():
        return random.choice([fmpq(1), fmpq(-1), fmpq(random.randint(-30, 30), random.randint(1, 10))])

    for _ in range(steps):
        kind = random.randrange(6)
        if kind < 2:
            terms = [(coefficient(), pick()) for _ in range(random.randint(1, 4))]
            node = graph.sum(terms, random.choice([fmpq(0), coefficient()]))
        elif kind == 2:
            node = graph.multiply(pick(), pick())
        elif kind == 3:
            node = graph.power(pick(), random.choice([2, 3, 4, -1, -2, -3, fmpq(3, 2), fmpq(-1, 3)]))
        elif kind == 4:
            node = graph.apply(random.choice(sorted(FUNCTIONS)), pick())
        else:
            node = graph.apply(random.choice(["min", "max", "pow"]), pick(), pick())
        pool.append(node)
    return pool[-1]


def random_box(random, variables):
    """A box, with ends that are often round or infinite, and a point in it."""
    box, point = [], []
    for _ in range(variables):
        x = random.choice([random.uniform(-3, 3), random.uniform(0, 1), float(random.randint(-2, 2))])
        below, above = (random.choice([0, 0, 1e-9, 0.01, 0.3, 1, 1, abs(x), 5, INF]) for _ in range(2))
        box.append((x - below, x + above))
        point.append(x)
    return box, point
