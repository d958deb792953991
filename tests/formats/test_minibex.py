import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boxproof.formats import load, translate
from boxproof.formats.minibex import translate_minibex
from boxproof_check.errors import ProblemError
from boxproof_check.language import parse_problem
from float_evaluation import bounds, objective, residuals
from support import ROOT, SHARED, needs_shared

MODEL = """// a chain
Constants
  n = 3; w[n] = (1; 2.50; 1.e1);
  half in [0.5, 0.5];
Variables
  x[n] in [-1, pi], t in [0, +oo];
  free;
function gap(a, b)
  d = a - b;
  return d^2;
end
Minimize w'*x + half*t; /* the cost */
Constraints
  for i = 1:n-1;
    gap(x(i), x(i+1)) <= i
  end
  t - free in [0, 1.5];
  ln(t) = 0.10;
end
"""


def translated(text):
    return translate_minibex(text, "m.bch", "m")


def read(text):
    return parse_problem(translated(text).text)


def value(formula, head="", x=0.7, y=-1.3):
    return objective(read(f"{head} variables x, y; minimize {formula};"), [x, y])


def test_a_model_is_translated_readably():
    assert translated(MODEL) == (
        "name: m\nvariables:\n  x: {size: 3, bounds: [-1, pi]}\n  t: [0, inf]\n  free: [-inf, inf]\n"
        "define:\n  half: 0.5\n  d: x[1] - x[2]\n  d_1: x[2] - x[3]\n"
        "minimize: 1*x[1] + 2.50*x[2] + 1e1*x[3] + half*t\n"
        "subject_to:\n  - d^2 <= 1\n  - d_1^2 <= 2\n  - 0 <= t - free <= 1.5\n  - log(t) == 0.10\n",
        (),
        None,
    )


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-y^2", -1.69),
        ("2^-2*4", 1),
        ("2^3^2", 64),
        ("2^-x^2", 2**-0.49),
        ("8/-2*2 + 8/2/2", -6),
        ("1 - -x - (y - 1) + +-+y", 1 + 0.7 + 2.3 + 1.3),
        ("x*-y^2", -0.7 * 1.69),
        ("(-x)^2 + y**2.0", 0.49 + 1.69),
        (".5 + 1.e1 + 2E-1 + 010 + #3FF8000000000000", 22.2),
        ("sqr(y) + pow(x, 3) + max(x, y, 0) + min(x, y) + Sin(PI/2)", 1.69 + 0.343 + 0.7 - 1.3 + 1),
        ("asinh(y) + acosh(1 + x) + atanh(x)", math.asinh(-1.3) + math.acosh(1.7) + math.atanh(0.7)),
        ("sum(i=1:3, sum(j=i:3, i*x^j))", sum(i * 0.7**j for i in (1, 2, 3) for j in range(i, 4))),
        ("inf([1,2]) + mid([1,2]) + sup(<5,1>) + floor(-3/2) + ceil(1/2) + sign(-2)", 6.5),
        ("(1,2)*((1,2);(3,4))*(x;y)", 7 * 0.7 - 13),
        ("((1;2),(3;4))(1,2) + ((1,2);(3,4))'(1,2) + ((1,2);(3,4))[1][0] + ((1,2);(3,4))(2)(2)", 13),
        ("(1;2;3)(2:3)'*((x,1);(y,2))(:,1)", 1.4 - 3.9),
        ("(2*(x;y) - (1;1)/2)(2)", -3.1),
    ],
)
def test_formulas(formula, expected):
    assert value(formula) == pytest.approx(expected)


def python_formulas():
    """Formulas that Minibex and Python read alike, but for the spelling of a power."""

    def grow(part):
        return st.one_of(
            st.tuples(part, st.sampled_from(["+", "-", "*", "/", "*-", "/-", "- -"]), part).map(" ".join),
            part.map("({})".format),
            part.map("-{}".format),
            part.map("abs({})".format),
            st.tuples(part, st.sampled_from(["2", "-1", "3"])).map(lambda p: "({})^{}".format(*p)),
        )

    return st.recursive(st.sampled_from(["x", "y", "2.5", "1.25"]), grow, max_leaves=12)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(python_formulas())
def test_brackets_and_signs_survive(formula):
    try:
        expected = eval(formula.replace("^", "**"), {"x": 0.75, "y": -1.375})
    except ZeroDivisionError:
        return
    assert value(formula, x=0.75, y=-1.375) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "x"),
    [("0*sqrt(x)", -1), ("1/(1/x)", 0), ("ln(x)^0", -1), ("acosh(x)", -2), ("acosh(x)", 0.5), ("atanh(x)", -2)],
)
def test_the_domain_is_kept(formula, x):
    problem = read(f"variables x; minimize {formula}")
    assert any(map(math.isnan, [objective(problem, [x]), *(v for _, v in residuals(problem, [x]))]))


def test_domains():
    problem = read(
        "constants r in [1, 2]; c = max(1, 2); variables a[2] in ([-oo, 0]; -r); m[2][2] in [0, c];"
        "b in 3; v[1][2] in (r, [r, 5]); minimize m(2,1) + v(2)"
    )
    square = {f"m[{i},{j}]": (0, 2) for i in (1, 2) for j in (1, 2)}
    others = {"a[1]": (-math.inf, 0), "a[2]": (-2, -1), "b": (3, 3), "v[1]": (1, 2), "v[2]": (1, 5)}
    assert bounds(problem) == square | others
    assert objective(problem, range(9)) == 4 + 8


def test_vector_constraints_and_assignments():
    problem = read(
        """constants k = 2; function f(v[2]) k = k*v(1); return (k; v(2)); end
        variables x[2]; constraints y = f(x); (y <= (1; 2)); x = 0; x in ([0, oo]; 1); x(1) = [1, 2] end"""
    )
    expected = [("<=", 5), ("<=", 3), ("==", 3), ("==", 5), ("<=", -3), ("==", 4), ("<=", -2), ("<=", 1)]
    assert residuals(problem, [3, 5]) == expected


def test_names_that_the_language_reserves():
    problem = read("variables prod, prod_, log, on, if, i, t1, θ; minimize prod + 2*prod_ + 4*log + 8*if + θ")
    assert [v.name for v in problem.variables] == ["prod_1", "prod_", "log_", "on", "if_", "i", "t1", "θ"]
    assert objective(problem, [1, 1, 1, 0, 1, 0, 0, 16]) == 31


@pytest.mark.parametrize(
    "text",
    [
        "VARIABLES x in [0,1]; MINIMIZE -x; CONSTRAINTS x <= 2; END",
        "variables x in [0,1]; minimize -x constraints x <= 2",
        "variables x in [0,1]; minimize -x; x <= 2; end;",
        "variables\tx\xa0in [0,1]; minimise −x; constraints x ≤ 2 end /* ** */ // end",
    ],
)
def test_spellings(text):
    assert translated(text).text.endswith("  x: [0, 1]\nminimize: -x\nsubject_to:\n  - x <= 2\n")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows(tmp_path, encoding):
    path = tmp_path / "m.MBX"
    path.write_bytes(("// modèle\n" + MODEL).replace("\n", "\r\n").encode(encoding))
    assert translate(path) == translated(MODEL)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("minimize x;\nfor i=1:9; x < i; end", "m.bch:2:14: the strict inequality '<' is read as '<='"),
        ("minimize 2^-2*x", "though Ibex computes"),
        ("minimize x^2^3", "(a^b)^c"),
        ("minimize (x;1)[0]", "counts from 0"),
        ("minimize x; constraints X = 1", "'X' is not a variable"),
        ("constraints x = 1", "no objective"),
    ],
)
def test_notices(text, notice):
    (found,) = translated("variables x; " + text).notices
    assert notice in found


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("minimize sine(x)", "2:10: unknown function 'sine'; did you mean 'sin'?"),
        ("minimize x + yy", "2:14: unknown name 'yy'; did you mean 'y'?"),
        ("minimize 2x", "2:11: expected ';' or an operator such as '*', found 'x'"),
        ("minimize y(0)", "2:10: index 0 is outside 1:2"),
        ("minimize y(x)", "2:10: expected a constant whole number"),
        ("minimize y", "2:1: expected a scalar, found a 2 by 1 matrix"),
        ("minimize (x", "2:12: expected ')', found the end of the file"),
        ("minimize x/(1-1)", "2:10: division by zero"),
        ("minimize x*[1,2]", "2:10: an interval constant is not supported"),
        ("minimize floor(x)", "2:10: the function 'floor' is not supported"),
        ("minimize atan2(x,1)", "2:10: the function 'atan2' is not supported"),
        ("minimize x /* 2", "2:12: this comment is never closed"),
        ("minimize x\x1b", "2:11: expected ';', found '\\x1b'"),
        ("constraints integer(x)", "2:13: integer(...) is not supported"),
        ("constraints 0 <= x <= 1", "2:20: Minibex has no chains"),
        ("constraints (0,5)*x <= 1", "2:21: cannot compare a 1 by 2 matrix with a scalar"),
        ("constraints x <= 1; end x <= 0", "2:25: expected the end of the file"),
        ("z in [0,5, 1]", "2:6: an interval has two ends"),
        ("z in [2, 1]", "2:6: this interval is empty"),
        ("z in [0, x]", "2:6: the ends of an interval must be constant"),
        ("z in [0, inf]", "2:10: unknown name 'inf'; Minibex writes infinity as 'oo'"),
        ("x", "2:1: 'x' is declared twice"),
        ("function f(a) return f(a) end minimize f(x)", "2:22: unknown function 'f'"),
        ("function f(a) return a*x end minimize f(1)", "2:24: unknown name 'x'"),
        ("function f(a) return a end minimize f(y)", "2:37: 'f' takes a scalar for 'a'"),
    ],
)
def test_errors_name_the_place(text, message):
    with pytest.raises(ProblemError, match="^" + re.escape("m.bch:" + message)):
        translated("variables x, y[2];\n" + text)


SQUARING = "".join(f"c{k + 1} = sin(c{k})*cos(c{k});" for k in range(99))


@pytest.mark.parametrize(
    "text",
    [
        "variables x[10^12];",
        "variables x[9^9^9^9];",
        "variables x[1000][1000];",
        "constants m[1000][1000] = 1; p[1000][1000] = m*m; variables x;",
        "variables x; minimize sum(i=1:10^12, x)",
        "variables x; constraints for i=1:9999; for j=1:9999; x <= 1; end end",
        "variables x; minimize 1e999999999*x",
        "variables x; minimize x*9^(9^(9^9))",
        "variables x; minimize " + "(" * 100_000,
        "variables x; minimize x" + "^-x" * 100_000,
        "variables x; minimize x" + "'" * 100_000,
        "variables x; constraints " + "for i=1:1;" * 100_000,
        f"constants c0 = 1; {SQUARING} variables x in [0, c99];",
        "function f0(x) return x end "
        + "".join(f"function f{k + 1}(x) return f{k}(x) end " for k in range(2000))
        + "variables x; minimize f2000(x)",
    ],
    ids=lambda text: text[:50],
)
def test_bombs_are_refused(text):
    with pytest.raises(ProblemError, match=r"more than|too |limit|longer than|whole number"):
        read(text)


def test_shared_calls_do_not_explode():
    doubling = "".join(f"function f{k + 1}(x) return f{k}(x + 1) + f{k}(x + 1) end " for k in range(60))
    assert value("f60(x)", head="function f0(x) return x end " + doubling) == pytest.approx(2**60 * 60.7)


def test_a_long_sum_is_flat():
    problem = read("variables x[5000]; minimize sum(i=1:5000, i*x(i))")
    assert len(problem.graph.nodes[problem.objective].args) == 5000


@needs_shared
def test_ibexs_files_have_the_objective_that_python_reads_in_them():
    paths = sorted(path for path in (SHARED / "minibex").iterdir() if path.suffix != ".csv")
    assert len(paths) > 70
    for path in paths:
        problem = load(path)
        point = [0.3 + 0.4 / (k + 1) for k in range(len(problem.variables))]
        names = vars(math) | {"ln": math.log, "x": lambda i, point=point: point[i - 1]}
        names |= {variable.name: x for variable, x in zip(problem.variables, point, strict=True)}
        source = re.sub("//.*", "", path.read_text("latin-1"))
        formula = re.search(r"(?is)minimize(.*?)(;|constraints|\Z)", source)[1]
        try:
            expected = eval(f"({formula})".replace("^", "**"), names)
        except (ValueError, OverflowError):
            expected = math.nan
        assert objective(problem, point) == pytest.approx(expected, rel=1e-9, nan_ok=True), path.name


def test_the_manuals_example():
    blocks = re.findall(r"```\w*\n(.*?)```", (ROOT / "docs/foreign-files.md").read_text("utf-8"), re.DOTALL)
    assert translate_minibex(blocks[0], "model.bch", "model").text == blocks[1]
