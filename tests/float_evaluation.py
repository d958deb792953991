"""Evaluates a problem in plain floats, to compare a translation with its source."""

import math
import operator

OPERATIONS = {"mul": operator.mul, "pow": math.pow, "min": min, "max": max, "abs": abs}


def node_values(problem, point):
    """The value of every node of the graph; nan where it is undefined."""
    values = []
    for op, args, data in problem.graph.nodes:
        x = [values[a] for a in args]
        try:
            if any(map(math.isnan, x)):
                value = math.nan
            elif op in ("var", "pi"):
                value = math.pi if op == "pi" else float(point[data])
            elif op == "sum":
                value = math.fsum(int(c.p) / int(c.q) * y for c, y in zip(data, [1, *x], strict=True))
            elif op == "power":
                value = math.pow(x[0], int(data.p) / int(data.q))
            else:
                value = (OPERATIONS.get(op) or getattr(math, op))(*x)
        except (ValueError, OverflowError):
            value = math.nan
        values.append(value)
    return values


def objective(problem, point):
    """As written, so not negated under `maximize`."""
    return node_values(problem, point)[problem.objective] * (-1 if problem.maximize else 1)


def residuals(problem, point):
    """The kind and value of each constraint, which asks for `value <= 0` or `value == 0`."""
    values = node_values(problem, point)
    return [(constraint.kind, values[constraint.node]) for constraint in problem.constraints]


def bounds(problem):
    values = node_values(problem, [0] * len(problem.variables))
    return {
        name: (-math.inf if lower is None else values[lower], math.inf if upper is None else values[upper])
        for name, lower, upper in problem.variables
    }
