"""Compiled passes over a tape, in plain floating point.

Nothing here is rigorous: these numbers only steer local searches, whose results are then judged by
intervals. Instruction k reads the instructions `code[k, 1]` and `code[k, 2]` and the numbers `data[k]`.
The variables are the first instructions.
"""

import math

from ..kernels.compiled import Floats, Ints, helper, kernel

VARIABLE, CONSTANT, LINEAR, MUL, SQUARE, POWER, POW, MIN, MAX = range(9)
SQRT, ABS, EXP, LOG, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH = range(9, 22)

# The columns of a table: the value, an estimate of its rounding error, and its partial derivatives.
VALUE, NOISE, DA, DB, DAA, DAB, DBB = range(7)

ULP = 2.0**-52
STEEP = 1e16  # stands for an infinite slope, which would turn a product with zero into NaN


@helper
def _unary(op: int, x: float, p: float) -> tuple[float, float, float]:
    """The value, slope and curvature of a function of one argument; the value is NaN off its domain."""
    if op in (SQRT, POWER):
        if x == 0.0:
            if p < 0.0:
                return math.nan, 0.0, 0.0
            return 0.0, STEEP if p < 1.0 else 0.0, 0.0
        v = math.sqrt(x) if op == SQRT else x**p
        return v, p * v / x, p * (p - 1.0) * (v / x) / x
    if op == ABS:
        return abs(x), 1.0 if x > 0.0 else -1.0 if x < 0.0 else 0.0, 0.0
    if op == EXP:
        v = math.exp(x)
        return v, v, v
    if op == LOG:
        return (math.log(x), 1.0 / x, -1.0 / x / x) if x > 0.0 else (math.nan, 0.0, 0.0)
    if op in (SIN, COS):
        s, c = math.sin(x), math.cos(x)
        return (s, c, -s) if op == SIN else (c, -s, -c)
    if op == TAN:
        v = math.tan(x)
        return v, 1.0 + v * v, 2.0 * v * (1.0 + v * v)
    if op in (ASIN, ACOS):
        slope = 1.0 / math.sqrt(1.0 - x * x) if abs(x) < 1.0 else STEEP
        bend = x * slope**3 if abs(x) < 1.0 else 0.0
        return (math.asin(x), slope, bend) if op == ASIN else (math.acos(x), -slope, -bend)
    if op == ATAN:
        slope = 1.0 / (1.0 + x * x)
        return math.atan(x), slope, -2.0 * x * slope * slope
    if op in (SINH, COSH):
        s, c = math.sinh(x), math.cosh(x)
        return (s, c, s) if op == SINH else (c, s, c)
    v = math.tanh(x)
    return v, 1.0 - v * v, -2.0 * v * (1.0 - v * v)


@kernel("boolean(int64[:, ::1], float64[:, ::1], float64[::1], float64[:, ::1])")
def forward(code: Ints, data: Floats, point: Floats, table: Floats) -> bool:
    """Fill the table at a point. False if some operation is undefined there."""
    for k in range(len(code)):
        op, a, b = code[k, 0], code[k, 1], code[k, 2]
        da = db = daa = dab = dbb = noise = 0.0
        if op == VARIABLE:
            v = point[k]
        elif op == CONSTANT:
            v = data[k, 0]
        else:
            x, y = table[a, VALUE], table[b, VALUE]
            if op == LINEAR:
                da, db = data[k, 0], data[k, 1]
                v = da * x + db * y
            elif op == MUL:
                v, da, db, dab = x * y, y, x, 1.0
            elif op == SQUARE:
                v, da, daa = x * x, 2.0 * x, 2.0
            elif op in (MIN, MAX):
                v, da, db = (x, 1.0, 0.0) if (x <= y) == (op == MIN) else (y, 0.0, 1.0)
            elif op == POW:
                v = x**y if x > 0.0 or (x == 0.0 and y >= 0.0) else math.nan
                if x > 0.0:
                    log = math.log(x)
                    da, db = y * v / x, v * log
                    daa, dab, dbb = (y - 1.0) * da / x, (v + y * db) / x, db * log
            else:
                v, da, daa = _unary(op, x, data[k, 0])
            if math.isnan(v):
                return False
            noise = abs(da) * table[a, NOISE] + abs(db) * table[b, NOISE]
            if abs(da) == STEEP:
                noise = math.sqrt(table[a, NOISE])
        table[k, VALUE], table[k, NOISE] = v, noise + ULP * abs(v)
        table[k, DA], table[k, DB], table[k, DAA], table[k, DAB], table[k, DBB] = da, db, daa, dab, dbb
    return True


@kernel("void(int64[:, ::1], float64[:, ::1], int64[::1], float64[:, ::1], float64[::1])")
def jacobian(code: Ints, table: Floats, roots: Ints, rows: Floats, adjoint: Floats) -> None:
    """Fill each row with the gradient of a root. `adjoint` is work space, all zeros."""
    size = rows.shape[1]
    for i in range(len(roots)):
        adjoint[roots[i]] = 1.0
        for k in range(roots[i], size - 1, -1):
            weight = adjoint[k]
            if weight != 0.0:
                adjoint[code[k, 1]] += weight * table[k, DA]
                adjoint[code[k, 2]] += weight * table[k, DB]
                adjoint[k] = 0.0
        for j in range(size):
            rows[i, j] = adjoint[j]
            adjoint[j] = 0.0


@kernel("void(int64[:, ::1], float64[:, ::1], int64[::1], float64[::1], float64[:, ::1], float64[:, ::1])")
def curvature(code: Ints, table: Floats, roots: Ints, weights: Floats, vectors: Floats, work: Floats) -> None:
    """Multiply each row of `vectors`, in place, by the Hessian of the weighted sum of the roots.

    `work` is three rows of zeros.
    """
    count, size = len(code), vectors.shape[1]
    adjoint, tangent, second = work[0], work[1], work[2]
    for i in range(len(roots)):
        adjoint[roots[i]] += weights[i]
    for k in range(count - 1, size - 1, -1):
        if adjoint[k] != 0.0:
            adjoint[code[k, 1]] += adjoint[k] * table[k, DA]
            adjoint[code[k, 2]] += adjoint[k] * table[k, DB]
    for i in range(len(vectors)):
        for k in range(size):
            tangent[k] = vectors[i, k]
        for k in range(size, count):
            tangent[k] = table[k, DA] * tangent[code[k, 1]] + table[k, DB] * tangent[code[k, 2]]
        for k in range(count - 1, size - 1, -1):
            a, b, weight, carried = code[k, 1], code[k, 2], adjoint[k], second[k]
            ta, tb = weight * tangent[a], weight * tangent[b]
            second[a] += carried * table[k, DA] + table[k, DAA] * ta + table[k, DAB] * tb
            second[b] += carried * table[k, DB] + table[k, DAB] * ta + table[k, DBB] * tb
            second[k] = 0.0
        for k in range(size):
            vectors[i, k] = second[k]
            second[k] = 0.0
