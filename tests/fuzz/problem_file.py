"""Fuzz the reader of problem files: anything but a Problem or a printable ProblemError is a finding.

pip install atheris
mkdir corpus && python tests/fuzz/problem_file.py corpus problems tests/cases -max_total_time=120 -timeout=20
"""

import sys

import atheris

with atheris.instrument_imports(include=["boxproof_check"]):
    from boxproof_check.errors import ProblemError
    from boxproof_check.language import builder, decode, parse_problem

builder.MAX_STEPS = 20_000  # large problems are valid, and only slow the search


def read(data):
    try:
        problem = parse_problem(decode(data, "fuzz"), origin="fuzz")
    except ProblemError as error:
        assert str(error).startswith("fuzz") and str(error).isprintable()
        return
    graph = problem.graph
    assert graph.variables(range(len(graph.nodes))) == list(range(len(problem.variables)))
    assert not any(graph.varies[k] for v in problem.variables for k in (v.lower, v.upper) if k is not None)


if __name__ == "__main__":
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
