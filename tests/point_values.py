"""The nodes of a problem at a point, in mpmath."""

import mpmath

FUNCTIONS = {"abs": abs, "min": min, "max": max, "mul": mpmath.fmul, "pow": mpmath.power}


def values_at(problem, point):
    """The value of every node, by node."""
    values = []
    with mpmath.workdps(50):
        for op, args, data in problem.graph.nodes:
            arguments = [values[k] for k in args]
            if op == "var":
                values.append(mpmath.mpf(point[data]))
            elif op == "sum":
                values.append(mpmath.fdot(map(_real, data), [1, *arguments]))
            elif op == "power":
                values.append(arguments[0] ** _real(data) if arguments[0] or data > 0 else mpmath.nan)
            else:
                values.append((FUNCTIONS.get(op) or getattr(mpmath, op))(*arguments))
    return values


def bounds_of(problem):
    values = values_at(problem, [1] * len(problem.variables))
    return [tuple(k if k is None else float(values[k]) for k in v[1:]) for v in problem.variables]


def _real(rational):
    return mpmath.mpf(int(rational.p)) / int(rational.q)
