"""Repeat the comparisons of Vanaret's thesis (2015), beside its printed figures.

    python benchmarks/papers.py [--folder FOLDER] [--limit SECONDS] [cooperation] [orders] [splits]

cooperation   Table 6.9: evolution alone, branch-and-contract alone, and both together
orders        Table 5.1: the orders of the queue. Its COCONUT problems are the Minibex files in FOLDER
splits        the splitting rules, on the same problems. The thesis has no table of them

As in the thesis, these are plain searches (--disable structure) on one core, and are not checked. A cell is the
seconds of search and the boxes examined, or the gap that is left at the limit. The thesis ran on other hardware.
"""

import argparse
import json
import tempfile
from pathlib import Path

import measure
from boxproof.options import ORDERS, SPLITS
from boxproof.publish.proof import read_claim

# The minimum; evolution's value and seconds; seconds and bisections of branch-and-contract, and of both together.
TABLE_6_9 = {
    "michalewicz:50": ("-49.6248323", "-49.6237668, 4.22", "over 3,600", "6.3 / 11,823"),
    "sine-envelope:5": ("-5.9659811", "-5.9659811, 0.06", "269.9 / 1,934,639", "194.9 / 1,922,833"),
    "eggholder:7": ("-5548.9775483", "-5548.9775483, 0.51", "12.7 / 105,659", "7.85 / 55,177"),
    "keane:4": ("-0.6222810", "-0.6222810, 0.028", "0.56 / 6,059", "0.36 / 3,047"),
    "rana:5": ("-2046.8320657", "-2021.9520121, 0.076", "75.76 / 756,812", "18.8 / 240,945"),
}
SMALLER = ["michalewicz:10", "eggholder:4", "rana:3"]  # which close within a short limit
# Seconds under best-first, largest-first and MaxDist.
TABLE_5_1 = {
    "ex2_1_7": (47.9, 28.3, 26),
    "ex2_1_9": (44, 43.6, 37.5),
    "ex7_3_5": (12, 8.9, 8.42),
    "ex6_2_6": (2.13, 2.15, 1.96),
    "ex6_2_8": (3.2, 3.13, 3.03),
    "ex6_2_9": (3.7, 3.66, 3.47),
    "ex6_2_11": (2.47, 2.41, 2.28),
}


def search(words, limit):
    """The seconds, which are the limit's if a gap is left, and the cell."""
    with tempfile.TemporaryDirectory() as folder:
        path, plain = Path(folder, "search.bxp"), ["--disable", "structure", "--workers", 1, "--no-check"]
        result = measure.solve(*words, *plain, "--time-limit", limit, output=path).result
        boxes = read_claim(path)[0]["notes"]["boxes"]
    if result["status"] == "gap":
        return limit, f"gap {float(result['upper']) - float(result['lower']):.1e}"
    return result["solve_seconds"], f"{result['solve_seconds']:.2f} / {boxes:,}"


def cooperation(limit):
    headings = ["Problem", "Minimum", "DE: value, s", "Thesis", "Boxes alone", "Thesis", "Together", "Thesis"]
    measure.table("Each method alone, and cooperation", headings)
    for spec in [*TABLE_6_9, *SMALLER]:
        words, (minimum, *printed) = measure.problem(spec), TABLE_6_9.get(spec, [""] * 4)
        evolved = measure.run([*measure.BOXPROOF, "search", *words, "--method", "de", "--json"])
        ours = [f"{float(json.loads(evolved.output)['value']):.7f}, {evolved.seconds:.2f}"]
        words += ["--eps", "1e-6"] * spec.startswith("sine-envelope")  # as in the thesis
        ours += [search([*words, "--partner", partner], limit)[1] for partner in ("none", "de")]
        pairs = zip(ours, printed, strict=True)
        measure.row(spec.replace(":", " "), minimum, *(cell for pair in pairs for cell in pair))


def compare(flag, choices, problems, limit):
    thesis = ["Thesis: best-first, largest-first, MaxDist"] * (flag == "--order")
    measure.table(f"Choices of {flag}", ["Problem", *choices, *thesis])
    times = []
    for name, words in problems.items():
        seconds, cells = zip(*(search([*words, flag, choice], limit) for choice in choices), strict=True)
        measure.row(name, *cells, *[", ".join(map(str, TABLE_5_1.get(name, ())))] * len(thesis))
        times.append(seconds)
    means = (f"{measure.geometric_mean(column):.2f}" for column in zip(*times, strict=True))
    measure.row(f"Geometric mean, with a gap as {limit:g} s", *means, *[""] * len(thesis))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["cooperation", "orders", "splits"])
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--limit", type=float, default=3.0, help="seconds for each search")
    args = parser.parse_args()
    problems = {spec.replace(":", " "): measure.problem(spec) for spec in ("keane:4", "eggholder:4")}
    problems.update({name: [args.folder / f"{name}.bch"] for name in TABLE_5_1} if args.folder else {})
    measure.begin()
    if "cooperation" in args.parts:
        cooperation(args.limit)
    if "orders" in args.parts:
        compare("--order", ORDERS, problems, args.limit)
    if "splits" in args.parts:
        compare("--split", SPLITS, problems, args.limit)


if __name__ == "__main__":
    main()
