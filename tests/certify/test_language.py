"""What problem files mean. Expected values are worked out by hand or by Python's own arithmetic."""

import re
from fractions import Fraction

import mpmath
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from boxproof_check.errors import ProblemError
from boxproof_check.language import parse_number, parse_problem, read_problem
from point_values import bounds_of, values_at
from support import ROOT

HEAD = "parameters:\n  n: 3\n  a: [[1, 2], [3, 4, 5]]\n"
HEAD += "variables:\n  x: [-9, 9]\n  v: {size: n, bounds: [0, 9]}\n"
POINT = [3, 2, 5, 7]


def with_objective(expression, rest=""):
    return parse_problem(f"{HEAD}minimize: {expression}\n{rest}", origin="model.yaml")


def value(problem, point=POINT):
    return float(values_at(problem, point)[problem.objective])


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-x^2", -9),
        ("2^-2*4", 1),
        ("2^3^2", 512),
        ("2**-x**2", 2**-9),
        ("12/x/2*5", 10),
        ("10-x-2+1", 6),
        ("1 - -x * +2", 7),
        ("(-x)^2.0 + (-x)^(6/2)", -18),
        ("0^0 + x^0", 2),
        ("010 + .5 + 2. + 1E+1 + 25e-2", 22.75),
        ("log10(1000*x/3) + ln(exp(2)) + LOG(1)", 5),
        ("v[1]^x + 4^0.5 + 8^(1/3)", 12),
        ("x^pi", 31.54428070019754),
        ("sin(pi)^2 + acos(-1)/π + 0^0.3", 1),
        ("min(x, 4, v[1]) + max(v[i] for i in 1..n)", 9),
        ("max(1,2,3) + min(pi,4) - abs(-pi)", 3),
        ("sum(v[i]*v[j] for i in 1..n for j in i+1..n)", 59),
        ("sum(v[i]*v[j] for i in 1..n for j in 1..n if i != j)", 118),
        ("sum(prod(v[j] for j in 1..i) for i in 0..n)", 83),
        ("sum(i for i in -2..-1) + sum(x for i in 2..1) + prod(x, 2) + sum(x, 1)", 7),
        ("a[2,3] * 10 + a[1][2] + v[n/3]", 54),
        ("2 × x − 1 ÷ 2 · 4", 4),
    ],
)
def test_value(expression, expected):
    assert value(with_objective(expression)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "name", ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
)
def test_functions_of_variables_and_of_constants(name):
    expected = 2 * float(getattr(mpmath, name)(0.75))
    assert value(with_objective(f"{name}(x/4) + {name}(0.75)")) == pytest.approx(expected, rel=1e-14)


EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "1", "2", "0.5", "7"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/"]), inner).map(" ".join),
        st.tuples(inner, st.sampled_from(["2", "-1", "3", "0", "-2**2"])).map("({0[0]})**{0[1]}".format),
        inner.map("-{}".format),
        inner.map("abs({})".format),
    ),
    max_leaves=10,
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(EXPRESSIONS)
def test_precedence_is_pythons(expression):
    exact = re.sub(r"[0-9.]+", r"Fraction('\g<0>')", expression)
    try:
        expected = eval(exact, {"Fraction": Fraction, "x": Fraction(3)})
    except ZeroDivisionError:
        return
    assert value(with_objective(f"'{expression}'")) == pytest.approx(float(expected), rel=1e-13, abs=1e-25)


def test_numbers_are_exact():
    assert parse_number("-1.5e-8") == fmpq(-15, 10**9)
    assert parse_number("-.5") == fmpq(-1, 2)
    assert parse_number("+007.e+02") == 700
    problem = with_objective("0.1 + 0.2 - 0.3")
    assert problem.graph.rational(problem.objective) == 0


@pytest.mark.parametrize("text", ["", ".", "1e", "1_0", "٣", "nan", "1\n", "--1", "1e5001", "1e-5001"])
def test_not_numbers(text):
    with pytest.raises(ProblemError):
        parse_number(text)


@pytest.mark.parametrize(
    ("expression", "terms"), [("x + v[1] - 2*v[2]", 3), ("sum(v[i] for i in 1..n)", 3), ("x + (v[1] + v[2])", 2)]
)
def test_a_chain_is_one_sum_and_brackets_nest(expression, terms):
    problem = with_objective(expression)
    root = problem.graph.nodes[problem.objective]
    assert (root.op, len(root.args)) == ("sum", terms)


@pytest.mark.parametrize(
    ("expression", "op"), [("x^2.0", "power"), ("x^(1/3)", "power"), ("x^sqrt(2)", "pow"), ("x^v[1]", "pow")]
)
def test_kinds_of_power(expression, op):
    problem = with_objective(expression)
    assert problem.graph.nodes[problem.objective].op == op


@pytest.mark.parametrize(
    ("expression", "rest", "lost"),
    [
        ("x + 0*sqrt(x)", "", ["sqrt"]),
        ("log(x)^0", "", ["log"]),
        ("1/x - 1/x", "", ["power"]),
        ("x", "define:\n  unused: asin(x)", ["asin"]),
        ("x", "subject_to:\n  - tan(x) <= tan(x)", ["tan"]),
        ("sqrt(x) + 0*sqrt(x) + 0*sqrt(2)", "", []),
    ],
)
def test_simplification_keeps_domains(expression, rest, lost):
    problem = with_objective(expression, rest)
    assert [problem.graph.nodes[c.node].op for c in problem.constraints if c.kind == "defined"] == lost


def test_constraints_are_normalised():
    problem = with_objective("x", "subject_to:\n- 1 <= x ≤ 7\n- x = 1\n- v[i] >= v[i+1] for i in 1..n-1")
    values = values_at(problem, POINT)
    expected = [(-2, "<="), (-4, "<="), (2, "=="), (3, "<="), (2, "<=")]
    assert [(values[c.node], c.kind) for c in problem.constraints] == expected
    assert problem.constraints[-1].label == "v[i] >= v[i+1] for i in 1..n-1, i = 2"


def test_maximize_negates():
    problem = parse_problem(HEAD + "Maximise: x + 1", origin="dir/model.yaml")
    assert (problem.maximize, value(problem), problem.name) == (True, -4, "model")


def test_text_is_printable_and_changes_nothing():
    problem = with_objective("x", 'name: "a\\e[2J"\nsubject_to: null')
    assert (problem.name, problem.graph.nodes) == ("a\\x1b[2J", with_objective("x").graph.nodes)


def test_variables_and_their_bounds():
    problem = parse_problem(
        "parameters: {lo: [0, -1], INF: 5}\nvariables:\n  on: [-.inf, +inf]\n  no: [1e-8, INF]\n"
        "  x: {size: 2, bounds: [lo, 2]}\n  m: {size: [2, 2], bounds: &unit [0, 1]}\n  θ: *unit\n"
        "  y[2*i] for i in 0..1: [-i, 2^i]\n  y[7]: [0, 'max(lo[1], 3)']\nminimize: m[2,1]"
    )
    names = ["on", "no", "x[1]", "x[2]", "m[1,1]", "m[1,2]", "m[2,1]", "m[2,2]", "θ", "y[0]", "y[2]", "y[7]"]
    assert [v.name for v in problem.variables] == names
    expected = [(None, None), (1e-8, 5), (0, 2), (-1, 2), *[(0, 1)] * 6, (-1, 2), (0, 3)]
    assert bounds_of(problem) == expected
    assert value(problem, range(12)) == 6
    assert [node.data for node in problem.graph.nodes if node.op == "var"] == list(range(12))


def test_definitions_in_pieces():
    rest = "define:\n  v[0]: 1\n  s[0]: x\n  s[i]: s[i-1] * v[i-1] for i in 1..n\n"
    rest += "  g[i,j] for i in 1..2: v[i] - v[j] for j in 1..n"
    assert value(with_objective("s[n] + g[1,3]", rest)) == 25


def test_overrides():
    text = "parameters: {n: 2, m: 2*n, c: [1, 2]}\nvariables: {x: {size: m, bounds: [0, 1]}}\nminimize: c[n]"
    problem = parse_problem(text, {"n": "3", "c": "[4, 5, -6]"})
    assert (len(problem.variables), value(problem, [0] * 6)) == (6, -6)
    assert (problem.parameters, problem.text) == ({"n": "3", "m": "6"}, text)
    for overrides, message in [({"k": "1"}, "'k'; known are: n, m, c"), ({"n": "2x"}, "-p n:1:2: ")]:
        with pytest.raises(ProblemError, match=message):
            parse_problem(text, overrides)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("x + sine(x)", "model.yaml:7:15: unknown function 'sine'; did you mean 'sin'?"),
        (">-\n  x +\n    2 * yy", "model.yaml:9:9: unknown name 'yy'"),
        ("'x + Pi'", "model.yaml:7:16: unknown name 'Pi'; did you mean 'pi'?"),
        ("2x", "7:12: expected an operator, found 'x'; is a '*' missing"),
        ("x(1)", "a product needs '*'"),
        ("x²", "write a power with '^'"),
        ("2²", "write a power with '^'"),
        ("e^x", "exp(1)"),
        ("1,5*x", "decimal comma"),
        ("sin(1,5)", "decimal comma"),
        ("max(x, 1,5)", "decimal comma"),
        ("max(0,5*x, 1)", "decimal comma"),
        ("v[0]", "there is v[1] .. v[3]; indices start at 1"),
        ("v", "'v' does not exist"),
        ("a[1,3]", "'a[1,3]' does not exist"),
        ("v[1.5]", "whole number"),
        ("v[x]", "rational constant"),
        ("sum(v)", "needs several arguments or a loop"),
        ("sum(x for n in 1..2)", "already has a meaning"),
        ("sum(x for i in 1..2 if i)", "expected a comparison"),
        ("min(x for i in 1..0)", "empty range"),
        ("v[i] for i in 1..n", "inside sum"),
        ("x <= 1", "subject_to"),
        ("(x", "expected ')'"),
        ("", "found the end"),
        ("[x]", "expected an expression"),
        ("x + 1/0", "undefined"),
        ("x + 0*log(-1)", "undefined"),
        ("x + (-8)^(1/3)", "undefined"),
        ("x + tan(pi/2)", "undefined"),
        ("x / sin(pi)", "undefined"),
        ("x^log10(100)", "whether this exponent is an integer"),
        ("x\nminimize: 1", "8:1: 'minimize' is repeated"),
        ("x\nminimise: 1", "repeated"),
        ("x\nmaximize: x", "one of"),
        ("x\nsubjectto: []", "did you mean 'subject_to'?"),
        ("x\nsubject_to: x <= 1", "a list of constraints"),
        ("x\nsubject_to: [x > 1]", "write <= or >="),
        ("x\nsubject_to: [x]", "needs <=, >= or =="),
        ("x\nsubject_to:\n  - x <= 1\n    - v[1] <= 2", "10:1: indent this '-'"),
        ("x\nrequire: [n == 2]", "requires n == 2, but has n = 3"),
        ("x\ndefine: {d: d + 1}", "unknown name 'd'"),
        ("x\ndefine: {r: q, q: r}", "declared before"),
        ("x\ndefine: {x: 1}", "clashes"),
        ("x\ndefine: {v: 1}", "clashes"),
        ("x\ndefine: {pi: 3}", "cannot be a name"),
        ("x\n---\nminimize: 1", "second YAML document"),
        ("!!python/name:math.pi x", "tags"),
        ("!%c0%80 x", "not valid YAML"),
        ("sum(x for i in 1..k)\ndefine: {k: 2}", "a range can use only parameters"),
        ("&loop [*loop]", "no finished anchor"),
        ('"x\\e[2J"', "found '\\x1b'"),
        ("x # \u2028subject_to: [x >= 1]", "U+2028"),
    ],
)
def test_messages(expression, message):
    with pytest.raises(ProblemError) as caught:
        with_objective(expression)
    assert message in str(caught.value)
    assert re.match(r"model.yaml:\d+:\d+: ", str(caught.value))


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ("y: [1, 0]", "lower bound of y is above"),
        ("y: [pi, 3.14159265358979323846]", "lower bound of y is above"),
        ("y: [0, 1,5]", "decimal comma"),
        ("y: [0,1,5]", "points for decimals"),
        ("y: [inf, inf]", "reserved"),
        ("y: [0, 1/0]", "undefined"),
        ("y: [0, x]", "must be constant"),
        ("y: [0, 1 if n > 5]", "loop must stand inside"),
        ("y: [0, a[1,1]]", "quote expressions"),
        ("y: {size: 2}", "expected bounds"),
        ("y: {size: -1, bounds: [0, 1]}", "0 or more"),
        ("y: {size: 2, bounds: [0, a]}", "size of the variable"),
        ("y: {size: 2, bounds: [[0, 1], [2, 3]]}", "list parameters"),
        ("y: {size: 2, bound: [0, 1]}", "did you mean 'bounds'"),
        ("v[2]: [0, 1]", "clashes"),
        ("n: [0, 1]", "already a parameter"),
    ],
)
def test_bad_variables(declaration, message):
    with pytest.raises(ProblemError, match=re.escape(message)):
        parse_problem(f"{HEAD}  {declaration}\nminimize: x")


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "cases").glob("*.yaml")), ids=lambda path: path.stem)
def test_cases_are_read(path):
    assert read_problem(path).name == path.stem


def test_the_manual_opens_with_a_valid_file():
    manual = (ROOT / "docs" / "problem-files.md").read_text(encoding="utf-8")
    problem = parse_problem(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1])
    assert (len(problem.variables), len(problem.constraints)) == (5, 4)
