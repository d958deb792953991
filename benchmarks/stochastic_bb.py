"""Repeat the experiment of Madsen and Zilinskas (2000), and count how often each search succeeds.

    python benchmarks/stochastic_bb.py [--seeds 10] [--option NAME=VALUE] [--populations] [PROBLEM ...]

Each problem goes to `search` as a black box with a gradient, under the default settings and budget. A run
is ended as soon as it has evaluated a point at every global minimiser, which is the moment that the report
counts. The search itself is never told the minimum.
"""

import argparse
import contextlib
import json
import math
import statistics
from typing import NamedTuple

import numpy as np

from boxproof.evolution import search
from boxproof.evolution.subjects import Modelled
from boxproof.formats import load

TOLERANCE = 1e-6  # times max(1, |minimum|)
DISTINCT = 0.05  # the least distance between two minimisers


class Case(NamedTuple):
    name: str
    size: int | None
    minimum: float
    minimisers: int = 1
    printed: tuple[int, int] | None = None  # Table 2: calls of the function and gradient for all minimisers

    @property
    def label(self) -> str:
        return self.name if self.size is None else f"{self.name} {self.size}"

    @property
    def parameters(self) -> dict[str, int] | None:
        return None if self.size is None else {"n": self.size}

    def is_reached_by(self, value: float) -> bool:
        return value <= self.minimum + TOLERANCE * max(1.0, abs(self.minimum))


MADSEN = [
    Case("rosenbrock", None, 0.0, 1, (27, 23)),
    Case("mccormick", None, -1.9132229550, 1, (11, 10)),
    Case("box-betts", None, 0.0, 1, (6, 6)),
    Case("paviani", None, -45.7784697074, 1, (14, 11)),
    Case("generalized-rosenbrock", None, 0.0, 1, (359, 346)),
    Case("goldstein-price", None, 3.0, 1, (75, 51)),
    Case("shekel5", None, -10.1531996791, 1, (66, 37)),
    Case("shekel7", None, -10.4029405668, 1, (24, 13)),
    Case("shekel10", None, -10.5364098167, 1, (22, 12)),
    Case("levy", 4, -21.5023559624, 1, (30502, 23798)),
    Case("levy", 5, -11.5044030214, 1, (2786, 2147)),
    Case("levy", 6, -11.5044030214, 1, (5292, 4154)),
    Case("levy", 7, -11.5044030214, 1, (35, 30)),
    Case("griewank", None, 0.0, 1, (124, 81)),
    Case("cola", None, 11.7463902757, 1, (8995, 7226)),  # the report does not count the mirror image
    Case("six-hump-camel", None, -1.0316284535, 2, (49, 45)),
    Case("branin", None, 0.0, 5, (666, 527)),
    Case("shubert", None, -24.0624988843, 9, (6825, 4412)),
    Case("hansen", None, -176.5417931367, 9, (7655, 5037)),
    Case("cosine-bowl", None, -1.0),  # defined in the 1998 report, which gives no result for it
]
POPULATIONS = [
    ("de", Case("michalewicz", 10, -9.6601517156)),
    ("de", Case("keane", 4, -0.6222810256)),
    ("de", Case("rana", 2, -511.7328818866)),
    ("ga", Case("michalewicz", 5, -4.6876581791)),
]


class AllFound(Exception):
    pass


class Watched:
    """A problem as a black box that counts its calls."""

    def __init__(self, case: Case) -> None:
        self.case, self.problem = case, Modelled(load(case.name, case.parameters), 0.0)
        self.values = self.gradients = 0
        self.found: list[np.ndarray] = []

    def value(self, point: np.ndarray) -> float:
        self.values += 1
        value = self.problem.value(point)
        if self.case.is_reached_by(value) and all(np.abs(point - x).max() > DISTINCT for x in self.found):
            self.found.append(point)
            if len(self.found) == self.case.minimisers:
                raise AllFound
        return value

    def gradient(self, point: np.ndarray) -> np.ndarray:
        self.gradients += 1
        return self.problem.gradient(point)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def branch_and_bound(cases: list[Case], seeds: range, options: dict[str, float]) -> None:
    row("Problem", "Minimum", "All minimisers", "Values", "Gradients", "Worst", "Report", "Ratio")
    row("---", *["--:"] * 7)
    for case in cases:
        runs = [Watched(case) for _ in seeds]
        for seed, run in zip(seeds, runs, strict=True):
            bounds = np.column_stack((run.problem.lower, run.problem.upper))
            with contextlib.suppress(AllFound):
                search(run.value, bounds, gradient=run.gradient, method="stochastic-bb", seed=seed, **options)
        complete = [len(run.found) == case.minimisers for run in runs]
        counts = [run.values if done else math.inf for run, done in zip(runs, complete, strict=True)]
        values = statistics.median(counts)
        row(
            case.label,
            f"{sum(bool(run.found) for run in runs)}/{len(runs)}",
            f"{sum(complete)}/{len(runs)}",
            f"{values:,.0f}",
            f"{statistics.median(run.gradients for run in runs):,.0f}",
            f"{max(counts):,.0f}" if all(complete) else "-",
            "{:,} / {:,}".format(*case.printed) if case.printed else "-",
            f"{values / case.printed[0]:.1f}" if case.printed else "-",
        )


def populations(seeds: range) -> None:
    row("Method", "Problem", "Minimum", "Worst error", "Evaluations", "Seconds")
    row("---", "---", *["--:"] * 4)
    for method, case in POPULATIONS:
        results = [search(case.name, parameters=case.parameters, method=method, seed=seed) for seed in seeds]
        row(
            method,
            case.label,
            f"{sum(case.is_reached_by(result.value) for result in results)}/{len(results)}",
            f"{max(abs(result.value - case.minimum) for result in results):.0e}",
            f"{results[0].evaluations:,}",
            f"{statistics.median(result.seconds for result in results):.1f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", help="some of Madsen's problems; all of them by default")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--option", action="append", default=[], help="such as fast_split=false")
    parser.add_argument("--populations", action="store_true", help="measure de and ga instead")
    arguments = parser.parse_args()
    if unknown := set(arguments.problems) - {case.name for case in MADSEN}:
        parser.error(f"not one of Madsen's problems: {min(unknown)}")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    if arguments.populations:
        populations(seeds)
    else:
        options = {name: json.loads(text) for name, text in (item.split("=", 1) for item in arguments.option)}
        cases = [case for case in MADSEN if case.name in arguments.problems or not arguments.problems]
        branch_and_bound(cases, seeds, options)


if __name__ == "__main__":
    main()
