"""Lower bounds on a weighted sum of rows, over the candidates in a box."""

from collections.abc import Callable, Sequence

from flint import arb

from . import intervals as iv
from .errors import require, well_formed
from .functions import Standing
from .goal import Box, Goal
from .intervals import HALF, NULL, ZERO, Interval
from .steps import Form, Weight
from .tangent import Linear, Tangent, least

Weights = Sequence[tuple[int, arb]]  # row, weight
Matrix = dict[tuple[int, int], Interval]  # symmetric: the entries (i, j) with j <= i
MAX_ELIMINATIONS, MAX_ENTRIES = 3_000_000, 100_000


def natural(goal: Goal, box: Box, weights: Weights, form: Form) -> arb:
    values, total = goal.over(tuple([goal.rows[j].node for j, _ in weights]), box), ZERO
    for j, w in weights:
        total += least(w, values[goal.rows[j].node])
    return total


def _slopes(goal: Goal, box: Box, weights: Weights) -> dict[int, Interval]:
    total: dict[int, Interval] = {}
    for j, w in weights:
        node = goal.rows[j].node
        require(goal.standing((node,), box) <= Standing.KINKED, f"{goal.rows[j].label} may be undefined here")
        gradient = goal.gradient(node)
        values = goal.over(tuple(gradient.values()), box)
        for i, k in gradient.items():
            total[i] = iv.add(total.get(i, NULL), iv.multiply((w, w), values[k]))
    return total


def _offset(goal: Goal, box: Box, form: Form, i: int) -> Interval:
    centre = goal.coordinate(i, form.centre[i])
    return iv.subtract(goal.interval(i, box[i]), (centre, centre))


def mean_value(goal: Goal, box: Box, weights: Weights, form: Form) -> arb:
    """The sum is Lipschitz on the box, which holds the segment from the centre to any of its points."""
    total = ZERO
    for i, slope in _slopes(goal, box, weights).items():
        total += iv.multiply(slope, _offset(goal, box, form, i))[0]
    for j, w in weights:
        node = goal.rows[j].node
        total += w * goal.at((node,), form.centre)[node]
    return total


def monotone(goal: Goal, box: Box, weights: Weights, form: Form) -> arb:
    """Moving a variable downhill to its end never raises the sum, so the natural form may be taken there."""
    slopes, corner = _slopes(goal, box, weights), box.copy()
    for i, direction in enumerate(form.centre):
        if direction:
            low, high = slopes.get(i, NULL)
            require(high <= ZERO if direction > 0 else low >= ZERO, f"not monotone in {goal.names[i]}")
            corner[i] = (box[i][direction > 0], box[i][direction > 0])
    return natural(goal, corner, weights, form)


def second_order(goal: Goal, box: Box, weights: Weights, form: Form) -> arb:
    """If H + diag(shifts) is positive definite on the box, Taylor's theorem gives, with d = x - centre,

        F(x) >= F(centre) + the sum over i of (gradient_i(centre) * d_i - shift_i * d_i^2 / 2).

    F adds penalty * u^2 for each constraint, where u is its distance from the end of its range that the
    weight presses on. That is at most |weight * u|, which the constraint's slack pays for.
    """
    value, rho = ZERO, arb(form.penalty)
    gradient: dict[int, arb] = {}
    matrix: Matrix = {}
    require(rho >= ZERO, "the penalty is negative")
    for j, w in weights:
        node, limits, label = goal.rows[j]
        require(goal.standing((node,), box) == Standing.SMOOTH, f"{label} may not be smooth here")
        first, second = goal.gradient(node), goal.hessian(node)
        at = goal.at((node, *first.values()), form.centre)
        value += w * at[node]
        rate, factor = w, (w, w)
        if j and not rho.is_zero():
            well_formed(len(matrix) + len(first) ** 2 // 2 <= MAX_ENTRIES, "the penalty's Hessian is too large")
            limit = limits[bool(w > ZERO)]
            over = goal.over((node, *first.values()), box)
            slack = iv.absolute(iv.subtract(iv.meet(over[node], limits), (limit, limit)))[1]
            require(rho * slack <= abs(w), f"the penalty on {label} is too large")
            u, twice = at[node] - limit, (2 * rho, 2 * rho)
            value, rate = value + rho * u * u, w + 2 * rho * u
            factor = iv.add(factor, iv.multiply(twice, iv.subtract(over[node], (limit, limit))))
            for i, a in first.items():
                scaled = iv.multiply(twice, over[a])
                for m, b in first.items():
                    if m <= i:
                        matrix[i, m] = iv.add(matrix.get((i, m), NULL), iv.multiply(scaled, over[b]))
        for i, k in first.items():
            gradient[i] = gradient.get(i, ZERO) + rate * at[k]
        over = goal.over(tuple(second.values()), box)
        for entry, k in second.items():
            matrix[entry] = iv.add(matrix.get(entry, NULL), iv.multiply(factor, over[k]))
    shifts = {i: arb(form.shifts[i]) for i in gradient if box[i][0] < box[i][1]}
    require_positive_definite(matrix, shifts, box)
    for i, shift in shifts.items():
        value += _parabola(gradient[i], -shift * HALF, _offset(goal, box, form, i))
    return value


def _parabola(slope: arb, bend: arb, d: Interval) -> arb:
    """The least of slope * t + bend * t^2 for t in d."""
    left, right = d[0] * (slope + bend * d[0]), d[1] * (slope + bend * d[1])
    if bend <= ZERO:
        return left.min(right)
    if slope + 2 * bend * d[0] >= ZERO:
        return left
    return right if slope + 2 * bend * d[1] <= ZERO else -slope * slope / (4 * bend)


def require_positive_definite(matrix: Matrix, shifts: dict[int, arb], box: Box) -> None:
    """Of every matrix in the enclosure plus diag(shifts), on the variables that have a shift.

    An entry's radius r goes to the diagonal, since 2 r |x y| <= r s x^2 + r y^2 / s for any s > 0; s is the
    ratio of the two widths. What is left is a narrow matrix, whose pivots must all be positive.
    """
    rows: dict[int, dict[int, arb]] = {i: {i: shift} for i, shift in shifts.items()}
    for (i, j), (low, high) in matrix.items():
        if i == j and i in rows:
            rows[i][i] += low
        elif i in rows and j in rows:
            radius, ratio = (high - low) * HALF, (arb(box[j][1]) - box[j][0]) / (arb(box[i][1]) - box[i][0])
            rows[i][j] = (low + high) * HALF
            rows[i][i] -= radius * ratio
            rows[j][j] -= radius / ratio
    work = 0
    for i in sorted(rows, reverse=True):
        pivot, row = rows[i].pop(i), rows.pop(i)
        work += len(row) ** 2
        require(pivot > ZERO, "the Hessian may be indefinite")
        well_formed(work <= MAX_ELIMINATIONS, "the Hessian is too large")
        for j, entry in row.items():
            target, share = rows[j], entry / pivot
            for m, other in row.items():
                if m <= j:
                    target[m] = target.get(m, ZERO) - share * other


_CONSTANT_FORMS = {"natural": natural, "mean-value": mean_value, "monotone": monotone, "second-order": second_order}


def prepare(goal: Goal, box: Box, form: Form, rows: Sequence[int]) -> Callable[[Weights], Linear]:
    """A form, ready for any weights on these rows."""
    if form.name != "tangent":
        return lambda weights: (_CONSTANT_FORMS[form.name](goal, box, weights, form), {})
    tangent = Tangent(goal, box, tuple([goal.rows[j].node for j in rows]), form.centre)

    def below(weights: Weights) -> Linear:
        by_node: dict[int, arb] = {}
        for j, w in weights:
            node = goal.rows[j].node
            by_node[node] = by_node[node] + w if node in by_node else w
        return tangent.below(by_node)

    return below


def combine(goal: Goal, box: Box, forms: list[Form], combinations: list[list[Weight]]) -> list[Linear]:
    """For each combination of weights, a linear function that is <= 0 at every candidate in the box."""
    require(not goal.transfers, "a block with transfers takes no multipliers")
    rows = sorted({row for weights in combinations for _, row, _ in weights})
    prepared, result = [prepare(goal, box, form, rows) for form in forms], []
    for combination in combinations:
        constant, gradient = ZERO, dict[int, arb]()
        for f, below in enumerate(prepared):
            weights = [(row, arb(w)) for index, row, w in combination if index == f]
            for row, w in weights:
                limit = goal.rows[row].range[bool(w > ZERO)]
                require(limit.is_finite(), f"the multiplier of {goal.rows[row].label} has the wrong sign")
                constant -= w * limit
            part, slopes = below(weights) if weights else (ZERO, {})
            constant += part
            gradient |= {i: gradient.get(i, ZERO) + slope for i, slope in slopes.items()} if gradient else slopes
        result.append((constant, gradient))
    return result


def lowest(goal: Goal, box: Box, linear: Linear) -> arb:
    """A lower bound on a linear function plus the goal's transfers."""
    total, gradient = linear
    for i in goal.transfers:
        total += goal.transfer(i).minimum(gradient.get(i, ZERO), box[i])
    for i, slope in gradient.items():
        if i not in goal.transfers:
            total += least(slope, goal.interval(i, box[i]))
    return total
