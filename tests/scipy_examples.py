"""The problems that SciPy's manual solves with differential_evolution, shgo and dual_annealing."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen


class Example(NamedTuple):
    function: Any
    bounds: Any
    constraints: Any
    minimum: float  # as documented
    minimizer: list[float]  # as documented
    tolerance: float = 1e-8  # how far the true minimum may be from the documented one


def ackley(x):
    radial = -0.2 * np.sqrt(0.5 * (x[0] ** 2 + x[1] ** 2))
    ripple = 0.5 * (np.cos(2.0 * np.pi * x[0]) + np.cos(2.0 * np.pi * x[1]))
    return -20.0 * np.exp(radial) - np.exp(ripple) + 20.0 + np.e


def eggholder(x):
    y = x[1] + 47.0
    return -y * np.sin(np.sqrt(abs(x[0] / 2.0 + y))) - x[0] * np.sin(np.sqrt(abs(x[0] - y)))


def rastrigin(x):
    return np.sum(x * x - 10 * np.cos(2 * np.pi * x)) + 10 * np.size(x)


def feed_cost(x):
    return 24.55 * x[0] + 26.75 * x[1] + 39 * x[2] + 40.50 * x[3]


def feed_fat(x):
    return 2.3 * x[0] + 5.6 * x[1] + 11.1 * x[2] + 1.3 * x[3] - 5


def feed_protein(x):
    spread = np.sqrt(0.28 * x[0] ** 2 + 0.19 * x[1] ** 2 + 20.5 * x[2] ** 2 + 0.62 * x[3] ** 2)
    return 12 * x[0] + 11.9 * x[1] + 41.8 * x[2] + 52.1 * x[3] - 21 - 1.645 * spread


def feed_total(x):
    return x[0] + x[1] + x[2] + x[3] - 1


SQUARE = Bounds([0.0, 0.0], [2.0, 2.0])
# SciPy's polishing stops a little inside the constraint, so its value is above the minimum.
ON_THE_LINE = (0.0011352416852625719, [0.96632622, 0.93367155], 1e-7)

EXAMPLES = {
    "rosenbrock": Example(rosen, [(0, 2)] * 5, (), 0.0, [1.0] * 5),
    "rosenbrock-unbounded": Example(rosen, [(None, None)] * 4, (), 0.0, [1.0] * 4),
    "rosenbrock-linear": Example(rosen, SQUARE, LinearConstraint([[1, 1]], -np.inf, 1.9), *ON_THE_LINE),
    "rosenbrock-nonlinear": Example(
        rosen, SQUARE, NonlinearConstraint(lambda x: np.array(x[0] + x[1]), -np.inf, 1.9), *ON_THE_LINE
    ),
    "ackley": Example(ackley, [(-5, 5), (-5, 5)], (), 0.0, [0.0, 0.0]),
    "eggholder": Example(eggholder, [(-512, 512)] * 2, (), -959.6406627208397, [512.0, 404.23180824]),
    "rastrigin": Example(rastrigin, [(-5.12, 5.12)] * 10, (), 0.0, [0.0] * 10),
    "cattle-feed": Example(
        feed_cost,
        [(0, 1.0)] * 4,
        ({"type": "ineq", "fun": feed_fat}, {"type": "ineq", "fun": feed_protein}, {"type": "eq", "fun": feed_total}),
        29.894378159142136,
        [0.6355216, 0.0, 0.3127019, 0.05177655],
        1e-5,  # the minimizer has seven digits, and the equality is relaxed
    ),
}
