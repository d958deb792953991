"""Files as people save them, and files past the limits."""

import pytest

from boxproof_check.errors import ProblemError
from boxproof_check.language import parse_problem, read_problem

CLEAN = "# Müller\nvariables:\n  x: [-1, pi]\nminimize: sin(x) - 2*x\nsubject_to:\n  - x <= 1\n  - x >= -.5\n"
HEAD = "variables:\n  x: [0, 1]\nminimize: "


def mathematics(problem):
    return problem.graph.nodes, problem.variables, problem.objective, [c[:2] for c in problem.constraints]


ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252", "mac-roman"]
EDITS = [("\n", "\r\n"), ("\n", "\r"), ("\n", " \t\n\n"), ("  ", "\t"), (" ", "\xa0"), ("-", "−"), ("-", "–")]
EDITS += [("<=", "≤"), (">=", "≥"), ("pi", "π"), ("sin", "Sin"), ("imize", "imise"), ("t_t", "t t")]
SAVED = {encoding: CLEAN.encode(encoding) for encoding in ENCODINGS}
SAVED |= {ascii(new): CLEAN.replace(old, new).encode() for old, new in EDITS}
SAVED |= {"cp1252 signs": CLEAN.replace("*", "×").replace("-", "–").encode("cp1252")}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_mean_the_same(form, tmp_path):
    (tmp_path / "model.yaml").write_bytes(SAVED[form])
    assert mathematics(read_problem(tmp_path / "model.yaml")) == mathematics(parse_problem(CLEAN))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "cannot read"),
        (b"", "empty"),
        (f"```yaml\n{CLEAN}```".encode(), "Markdown fence"),
        (b"PK\3\4\1\2", "is this a text file"),
        (CLEAN.encode("utf-16")[:-1], "save the file as UTF-8"),
        (b"#" * 10_000_001, "limit"),
    ],
    ids=["absent", "empty", "fenced", "binary", "cut", "large"],
)
def test_unreadable_files(data, message, tmp_path):
    if data is not None:
        (tmp_path / "model.yaml").write_bytes(data)
    with pytest.raises(ProblemError, match=f"model.yaml.*{message}"):
        read_problem(tmp_path / "model.yaml")


ALIASES = "".join(f"  a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(40))
TOO_MUCH = {
    "tower": "9^9^9^9",
    "exponent": "x^10^10",
    "decimal exponent": "1e999999999",
    "digits": "1" * 5001,
    "range": "sum(x for i in 1..10^12)",
    "nested loops": "sum(sum(sum(x*i*j*k for k in 1..1000) for j in 1..1000) for i in 1..1000)",
    "empty inner loop": "sum(x for i in 1..500000 for j in 1..500000 for k in 1..0)",
    "many constraints": "x\nsubject_to:\n" + "- x <= i for i in 1..100000\n" * 100,
    "brackets": "(" * 1000 + "x" + ")" * 1000,
    "signs": "-" * 1000 + "x",
    "clauses": "sum(x" + " if 1 < 2" * 1000 + ")",
    "YAML levels": "[" * 100 + "]" * 100,
    "aliases": "x\nparameters:\n  a0: &a0 [1, 1]\n" + ALIASES,
    "long constants": "sum(sin(10^15000*i*x) for i in 1..100000)",
    "long product": "prod(2 for i in 1..100000)",
    "squaring": "x\ndefine:\n  d[0]: 3\n  d[i]: d[i-1] * d[i-1] for i in 1..100",
    "symbols": "x" + "+x" * 1_500_000,
}


@pytest.mark.parametrize("case", TOO_MUCH)
def test_limits(case):
    with pytest.raises(ProblemError, match=r"^problem:\d+:\d+: .*limit"):
        parse_problem(HEAD + TOO_MUCH[case])


@pytest.mark.parametrize("size", ["10^12", "[10^6, 10^6]", "[0, 10^12]"])
def test_too_many_variables(size):
    with pytest.raises(ProblemError, match="limit"):
        parse_problem(f"variables:\n  x: {{size: {size}, bounds: [0, 1]}}\nminimize: 1")


def test_nesting_up_to_the_limit():
    problem = parse_problem(HEAD + "1 + x*sin(" * 99 + "x" + ")^2" * 99)
    assert sum(node.op == "sin" for node in problem.graph.nodes) == 99


def test_a_hundred_thousand_terms_and_variables():
    text = "variables:\n  x: {size: 100000, bounds: [0, 1]}\nminimize: sum(x[i] for i in 1..100000)"
    problem = parse_problem(text)
    assert len(problem.variables) == len(problem.graph.nodes[problem.objective].args) == 100_000


def test_a_hundred_thousand_terms_written_flat():
    problem = parse_problem(HEAD + " + ".join(["x"] * 100_000))
    assert problem.graph.factor(problem.objective) == (100_000, problem.graph.variable(0))


def test_a_long_chain_of_definitions():
    chain = "".join(f"  d{k + 1}: sin(d{k})\n" for k in range(5000))
    problem = parse_problem(f"{HEAD}d5000\ndefine:\n  d0: x\n{chain}")
    assert len(problem.graph.reachable([problem.objective])) == 5001
