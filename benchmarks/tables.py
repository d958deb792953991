"""Solve and check the built-in problems at the default tolerance: time, leaves, file size and memory.

    python benchmarks/tables.py [GROUP or NAME:N ...] [--workers N] [--limit SECONDS]

The groups are madsen, published, beyond and clusters, which are the default, and reach. The exit code is 1 if a
certificate is rejected or its bounds miss the value in tests/minima.csv.
"""

import argparse
import csv
import sys
from decimal import Decimal

import measure

GROUPS = {
    "madsen": """rosenbrock mccormick box-betts paviani generalized-rosenbrock goldstein-price shekel5 shekel7 shekel10
        levy:4 levy:7 griewank six-hump-camel branin shubert hansen cosine-bowl banana""",
    "published": """eggholder:2 eggholder:5 eggholder:10 rana:3 rana:7 michalewicz:10 michalewicz:75 sine-envelope:2
        sine-envelope:6 shekel-foxholes:5 shekel-foxholes:10 keane:4 keane:5""",
    "beyond": "eggholder:100 rana:100 michalewicz:1000 sine-envelope:100 keane:6",
    "clusters": "lennard-jones:3 lennard-jones:4 lennard-jones:5",
    "reach": "eggholder:1000 rana:1000 keane:7 keane:8",
}


def is_wrong(result, minima):
    if not result["verified"]:
        return True
    minimum = minima.get((result["problem"], result["parameters"].get("n", str(len(result["point"] or ())))))
    if minimum is None:
        return False
    slack = Decimal("1e-8" if len(minimum) < 19 else "1e-15")  # the short ones come from doubles
    return not Decimal(result["lower"]) - slack <= Decimal(minimum) <= Decimal(result["upper"]) + slack


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", default=list(GROUPS)[:-1])
    parser.add_argument("--workers", type=int, default=measure.CORES)
    parser.add_argument("--limit", type=float, default=1200.0, help="seconds for each command")
    args = parser.parse_args()
    with open(measure.ROOT / "tests" / "minima.csv", newline="") as file:
        minima = {(row["problem"], row["n"]): row["minimum"] for row in csv.DictReader(file)}
    measure.begin()
    measure.table(f"Built-in problems, --workers {args.workers}", ["Problem", "Upper bound", *measure.HEADINGS])
    wrong = []
    for spec in " ".join(GROUPS.get(word, word) for word in args.problems).split():
        done = measure.solve(*measure.problem(spec), "--workers", args.workers, limit=args.limit)
        measure.row(spec.replace(":", " "), done.result.get("upper", ""), *done.cells())
        wrong += [spec] * bool(done.result and is_wrong(done.result, minima))
    print("\nRejected, or at odds with the reference value:", ", ".join(wrong) or "none")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
