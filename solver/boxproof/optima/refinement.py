"""Polishes a local minimiser to any number of digits, by Newton's method on its active set.

Residuals are in mpmath and the Jacobian in doubles, so each step gains about as many digits as a double has.
"""

import operator
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from mpmath.ctx_mp import MPContext

from boxproof_check.derivatives import gradient
from boxproof_check.graph import Graph
from boxproof_check.model import Problem

from ..branching.incumbent import Incumbent
from ..evolution import multipliers
from ..kernels import run
from ..kernels.compiled import Floats
from ..proof.claims import bound_entry, bound_node, text

_PLAIN: dict[str, Any] = {"mul": operator.mul, "pow": operator.pow, "min": min, "max": max, "abs": abs}
MAX_UNKNOWNS = 3000
ON_BOUND = 1e-11  # relative; a local solver may stop just short of a bound


class Refined(NamedTuple):
    entries: list[str]  # as a witness
    at_bound: dict[int, bool]  # the variables that are, and whether at the upper one
    weights: dict[int, str]  # of the active constraints, by row
    slopes: list[float]  # of the Lagrangian


def _values(mp: Any, graph: Graph, roots: Sequence[int], point: Sequence[Any]) -> dict[int, Any]:
    def number(q: Any) -> Any:
        return mp.mpf(int(q.p)) / int(q.q)

    values: dict[int, Any] = {}
    for k in graph.reachable(roots):
        op, args, data = graph.nodes[k]
        arguments = [values[a] for a in args]
        if op == "sum":
            values[k] = number(data[0]) + mp.fdot(map(number, data[1:]), arguments)
        elif op == "power":
            values[k] = arguments[0] ** (int(data.p) if data.q == 1 else number(data))
        elif op in ("var", "pi"):
            values[k] = point[data] if op == "var" else +mp.pi
        else:
            values[k] = (_PLAIN.get(op) or getattr(mp, op))(*arguments)
        if not isinstance(values[k], mp.mpf):
            raise ArithmeticError("the point has left the domain")
    return values


class _Conditions:
    """The Karush-Kuhn-Tucker equations, with the active set that a point in doubles shows."""

    def __init__(self, problem: Problem, incumbent: Incumbent, point: Floats, places: int) -> None:
        self.model, self.mp = incumbent.model, MPContext()  # mpmath's global precision is not ours to set
        model, mp = self.model, self.mp
        mp.dps = places + 40
        lower, upper = model.inner
        gaps = np.array((point - lower, upper - point))
        near = gaps.min(0) <= ON_BOUND * np.minimum(np.maximum(np.abs(point), 1.0), np.abs(upper - lower))
        self.at_bound = {i: bool(gaps[1, i] < gaps[0, i]) for i in np.flatnonzero(near).tolist()}
        self.free = [i for i in range(model.n) if i not in self.at_bound]
        self.x = [mp.mpf(t) for t in point.tolist()]
        for i, is_upper in self.at_bound.items():
            if (node := bound_node(problem, i, is_upper)) is not None:
                self.x[i] = _values(mp, problem.graph, [node], [])[node]
        found = multipliers(incumbent.landscape, point) if model.constrained else np.empty(0)
        significant = 1e-9 * np.abs(found).max(initial=0.0)
        self.weights = {j: mp.mpf(w) for j, w in enumerate(found.tolist(), 1) if abs(w) > significant}
        # Each active constraint is met with a margin, so that rounding the point keeps it feasible.
        eq_eps, margin = mp.mpf(str(incumbent.options.eq_eps)), mp.mpf(10) ** (5 - places)
        self.targets = {
            j: mp.sign(w) * (eq_eps * bool(np.isfinite(model.limits[0, j])) - margin) for j, w in self.weights.items()
        }
        self.gradients = {j: gradient(model.graph, model.rows[j]) for j in (0, *self.weights)}

    def residuals(self) -> tuple[list[Any], list[Any]]:
        """The Lagrangian's slopes, and how far each active constraint is from its target."""
        model, slopes = self.model, [self.mp.zero] * self.model.n
        roots = [model.rows[j] for j in self.weights] + [k for found in self.gradients.values() for k in found.values()]
        values = _values(self.mp, model.graph, roots, self.x)
        for j, found in self.gradients.items():
            for i, k in found.items():
                slopes[i] += self.weights.get(j, 1) * values[k]
        return slopes, [values[model.rows[j]] - target for j, target in self.targets.items()]

    def inverse(self) -> Floats:
        programs, n, x = self.model.programs, self.model.n, np.array([[float(t)] for t in self.x])
        weights, matrix = np.zeros(len(self.model.rows)), np.zeros((n + len(self.model.rows),) * 2)
        weights[[0, *self.weights]] = [1.0, *map(float, self.weights.values())]
        program, (rows, i, j) = programs.hessians()
        np.add.at(matrix, (i, j), np.where(weights[rows] != 0.0, weights[rows] * run(program, x, x)[0][:, 0], 0.0))
        program, (rows, i) = programs.slopes()
        matrix[n + rows, i] = run(program, x, x)[0][:, 0]
        unknowns = self.free + [n + j for j in self.weights]
        matrix = (matrix + np.tril(matrix, -1).T)[np.ix_(unknowns, unknowns)]
        if not np.isfinite(matrix).all():
            raise ArithmeticError("the Hessian is not finite")
        scale = 1.0 / np.sqrt(np.abs(matrix).max(axis=0, initial=1e-300))
        scales: Floats = scale * scale[:, None]
        return np.linalg.pinv(matrix * scales, 1e-13, hermitian=True) * scales

    def solve(self, places: int) -> list[Any]:
        mp, last, inverse = self.mp, self.mp.inf, np.empty((0, 0))
        for step in range(12 + places // 3):
            slopes, misses = self.residuals()
            residual = [slopes[i] for i in self.free] + misses
            size = max(map(abs, residual), default=mp.zero)
            if size < mp.mpf(10) ** (-places - 15) or (step > 3 and size > last / 2):
                break
            inverse, last = self.inverse() if step < 3 else inverse, size
            change = (inverse @ np.array([float(r / size) for r in residual])).tolist()
            for i, delta in zip(self.free, change, strict=False):
                self.x[i] -= delta * size
            for j, delta in zip(list(self.weights), change[len(self.free) :], strict=True):
                self.weights[j] -= delta * size
        return slopes


def refined(problem: Problem, incumbent: Incumbent, point: Floats, places: int) -> Refined | None:
    """With so many decimal places. None where the problem is not smooth enough."""
    try:
        conditions = _Conditions(problem, incumbent, point, places)
        if len(conditions.free) > MAX_UNKNOWNS:
            return None
        slopes, mp = conditions.solve(places), conditions.mp
    except (ArithmeticError, ValueError, TypeError):  # mpmath's ways of leaving the real numbers
        return None

    def written(value: Any) -> str:
        return text(Decimal(f"{int(mp.nint(value * mp.mpf(10) ** places))}e-{places}"))

    at_bound = conditions.at_bound
    entries = [
        bound_entry(problem, i, at_bound[i]) if i in at_bound else written(t) for i, t in enumerate(conditions.x)
    ]
    weights = {j: text(Decimal(mp.nstr(w, places + 20))) for j, w in conditions.weights.items()}
    return Refined(entries, at_bound, weights, [float(slope) for slope in slopes])
