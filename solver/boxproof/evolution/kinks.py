"""Minima on a kink or on the edge of a domain, where Newton's method only crawls.

Around a point the problem is replaced by one smooth piece of it: each `abs`, `min` and `max` keeps one
branch, with a constraint that keeps that branch true, and a root at its edge is pinned there.
"""

from dataclasses import replace

import numpy as np

from ..kernels.compiled import Bools, Floats, Ints
from .sqp import Sqp
from .sweeps import ABS, ACOS, ASIN, CONSTANT, LINEAR, MAX, MIN, POWER, SQRT, VALUE
from .tape import Probe, Tape

CLOSE = 1e-5  # of the argument's range over a plausible step
MAX_SWITCHES = 300  # each becomes a dense row, as does each variable
MAX_PIECES = 12


def descend_pieces(tape: Tape, here: Probe, iterations: int) -> list[tuple[Tape, Floats]]:
    """Better points than a smooth method's last, if it ended at a kink or an edge.

    Each comes with a tape whose rows must hold for it to be feasible.
    """
    ops = tape.code[:, 0]
    kinks = np.flatnonzero((ops == ABS) | (ops == MIN) | (ops == MAX))
    roots = (ops == SQRT) | ((ops == POWER) & (tape.data[:, 0] > 0.0) & (tape.data[:, 0] % 1.0 != 0.0))
    edges = np.flatnonzero(roots | (ops == ASIN) | (ops == ACOS))
    if not 0 < len(kinks) + len(edges) <= MAX_SWITCHES or len(tape.lower) > MAX_SWITCHES:
        return []
    switched = _with_switches(tape, here, kinks, edges)
    if (probe := switched.probe(here.point)) is None:
        return []
    count = len(tape.low)
    gaps = switched.rows(probe)[0][count:]
    close = np.abs(gaps) <= CLOSE * (np.abs(switched.jacobian(probe)[1 + count :]) @ tape.scale(here.point))
    if not close.any():
        return []
    signs = np.where(gaps < 0.0, -1.0, 1.0)
    found, best = [], np.inf
    for _ in range(MAX_PIECES):
        piece = _piece(switched, kinks, edges, signs, close[len(kinks) :])
        solver, start = Sqp(piece), piece.probe(here.point)
        start = None if start is None else solver.restore(start, iterations)
        end = None if start is None else piece.probe(solver.descend(start, iterations)[-1])
        if end is None or end.value >= best - end.noise:
            break
        here, best = end, end.value
        inside = np.where(np.arange(len(piece.low)) < count + len(kinks), -np.inf, 0.0)
        low, high = np.concatenate((tape.low, inside[count:])), switched.high
        found.append((replace(piece, low=low, high=high), end.point))
        pressed = np.flatnonzero(solver.multipliers[count : count + len(kinks)])
        if not len(pressed):
            break
        signs[pressed] *= -1.0
    return found


def _with_switches(tape: Tape, here: Probe, kinks: Ints, edges: Ints) -> Tape:
    """The tape with a free row for each kink, whose sign picks the branch, and for each edge's distance."""
    one = len(tape.lower)  # the constant that follows the variables
    code, data = [], []
    for op, a, b in tape.code[np.concatenate((kinks, edges))].tolist():
        code.append((LINEAR, a, b if op in (MIN, MAX) else one))
        if op in (ASIN, ACOS):
            data.append((-1.0 if here.table[a, VALUE] > 0.0 else 1.0, 1.0))
        else:
            data.append((1.0, -1.0 if op in (MIN, MAX) else 0.0))
    free = np.full(len(code), np.inf)
    return replace(
        tape,
        code=np.vstack((tape.code, code)),
        data=np.vstack((tape.data, data)),
        roots=np.concatenate((tape.roots, len(tape.code) + np.arange(len(code)))),
        low=np.concatenate((tape.low, -free)),
        high=np.concatenate((tape.high, free)),
    )


def _piece(switched: Tape, kinks: Ints, edges: Ints, signs: Floats, pinned: Bools) -> Tape:
    code, data, low, high = switched.code.copy(), switched.data.copy(), switched.low.copy(), switched.high.copy()
    first = len(low) - len(signs)
    for row, k in enumerate(kinks.tolist(), first):
        op, sign = code[k, 0], signs[row - first]
        code[k, 0] = LINEAR
        data[k] = (sign, 0.0) if op == ABS else (1.0, 0.0) if (sign > 0.0) == (op == MAX) else (0.0, 1.0)
        (low if sign > 0.0 else high)[row] = 0.0
    for place in np.flatnonzero(pinned).tolist():
        k, row = edges[place], first + len(kinks) + place
        end = -data[switched.roots[1 + row], 0]
        data[k, 0] = np.arcsin(end) if code[k, 0] == ASIN else np.arccos(end) if code[k, 0] == ACOS else 0.0
        code[k] = CONSTANT, 0, 0
        low[row] = high[row] = 0.0
    return replace(switched, code=code, data=data, low=low, high=high)
