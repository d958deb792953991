import math
import re

import pyomo.environ as pyo
import pytest

from boxproof.formats import load, load_with_hints, translate
from boxproof.formats.nl import translate_nl
from boxproof_check.errors import ProblemError
from boxproof_check.language import parse_problem
from float_evaluation import bounds, objective, residuals
from support import SHARED, needs_shared


def header(constraints=0, objectives=1):
    counts = f" 2 {constraints} {objectives} 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n"
    return f"g3 1 1 0\n{counts} 0 0\n 0 0\n 0 0 0 0 0\n"


def with_objective(expression, before="", after=""):
    return header() + before + "O0 0\n" + "\n".join(expression.split()) + "\nb\n3\n3\n" + after


def translated(text, **names):
    return translate_nl(text, "m.nl", "m", **names)


def write(model, folder, labels=True):
    path = folder / "model.nl"
    model.write(str(path), io_options={"symbolic_solver_labels": labels})
    return path


def pyomo_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0.1, 0.9), initialize=lambda _, i: 0.2 + 0.25 * i)
    m.flow = pyo.Var(["a", "b c"], ["a"], bounds=(None, 7), initialize=1.5)
    m.grid = pyo.Var([1, 2], [1, 2], within=pyo.NonNegativeReals, initialize=lambda _, i, j: i + j / 4)
    m.sum = pyo.Var(initialize=-1.25)
    m.unit = pyo.Block()
    m.unit.t = pyo.Var([-1], bounds=(-2, 2), initialize=1e-3)
    m.fixed = pyo.Var(initialize=4)
    m.fixed.fix()
    m.shared = pyo.Expression(expr=m.x[0] * m.x[1] + 3 * m.sum - 1)
    m.outer = pyo.Expression(expr=pyo.sin(m.shared) * m.shared + m.x[2])
    functions = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh atanh".split()  # noqa: SIM905
    unary = sum((k + 1) * getattr(pyo, name)(m.x[k % 3]) for k, name in enumerate(functions))
    m.cost = pyo.Objective(expr=unary + pyo.acosh(m.grid[2, 2]) - m.outer**2 + 5, sense=pyo.maximize)
    m.ranged = pyo.Constraint(expr=pyo.inequality(-1, abs(m.sum) / m.x[1] + 2 ** m.x[0] + m.outer, 8))
    m.balance = pyo.Constraint(expr=m.flow["a", "a"] - 2.5 * m.flow["b c", "a"] + m.fixed == m.unit.t[-1])
    m.least = pyo.Constraint(expr=sum(v ** m.x[0] for v in m.grid.values()) - m.shared >= 1e-7)
    return m


@pytest.mark.parametrize("labels", [True, False])
def test_values_agree_with_pyomos(tmp_path, labels):
    m = pyomo_model()
    problem, notices, start = load_with_hints(write(m, tmp_path, labels))
    assert problem.maximize and not notices
    assert objective(problem, start) == pytest.approx(pyo.value(m.cost), rel=1e-13)
    slacks = [m.ranged.lslack(), m.ranged.uslack(), m.least.lslack()]
    found = residuals(problem, start)
    assert sorted(-v for kind, v in found if kind == "<=") == pytest.approx(sorted(slacks), rel=1e-13)
    assert [abs(v) for kind, v in found if kind == "=="] == pytest.approx([abs(m.balance.slack())])


def test_names_bounds_and_start_follow_pyomos(tmp_path):
    problem, _, start = load_with_hints(write(pyomo_model(), tmp_path))
    expected = {f"x[{i}]": ((0.1, 0.9), 0.2 + 0.25 * i) for i in range(3)}
    expected |= {f"grid[{i},{j}]": ((0, math.inf), i + j / 4) for i in (1, 2) for j in (1, 2)}
    expected |= dict.fromkeys(("flow_a_a", "flow_b_c_a"), ((-math.inf, 7), 1.5))
    expected |= {"sum_": ((-math.inf, math.inf), -1.25), "unit_t[-1]": ((-2, 2), 1e-3)}
    assert {name: (ends, x) for (name, ends), x in zip(bounds(problem).items(), start, strict=True)} == expected
    assert "  # balance\n" in problem.text


def test_the_translation_does_not_depend_on_the_folder(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    first, second = (translate(write(pyomo_model(), f)) for f in (tmp_path, tmp_path / "elsewhere"))
    assert first == second


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.whole >= m.x[0]), "integer and binary .*: 'whole'$"),
        (lambda m: pyo.Constraint(expr=m.whole**2 >= m.switch), "integer and binary .*: 'whole', 'switch'$"),
        (lambda m: pyo.Constraint(expr=pyo.floor(m.sum) >= 0), r"'floor' \(o13\) is not supported"),
        (lambda m: pyo.Constraint(expr=pyo.Expr_if(m.sum >= 0, m.x[0], 1) >= 0), "'if-then-else'"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "special ordered sets"),
    ],
)
def test_what_pyomo_can_write_and_the_language_cannot_is_named(tmp_path, component, message):
    m = pyomo_model()
    m.whole, m.switch = pyo.Var(within=pyo.Integers), pyo.Var(within=pyo.Binary)
    m.extra = component(m)
    with pytest.raises(ProblemError, match=rf"model\.nl:\d+:\d+: .*{message}"):
        load(write(m, tmp_path))


def test_a_file_cut_at_any_line_is_refused(tmp_path):
    lines = write(pyomo_model(), tmp_path).read_text().splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises(ProblemError, match=r"^m\.nl:\d+:\d+: "):
            translated("".join(lines[:count]))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("o1 v0 o1 v1 n1", 0.5 + 3 + 1),
        ("o5 n-2 n2", 4),
        ("o5 o5 v1 s2 l3", 729),
        ("o3 v0 o2 v1 n-.5E+1", 0.5 / 15),
        ("o16 o5 v1 n2.0", -9),
        ("o0 o11 3 v0 v1 n0 o12 1 v0", -2.5),
        ("o0 o6 v0 v1 o6 v1 v0", 3.5),
        ("o54 3 o77 v1 o76 v0 n3 o78 n2 v1", 9.25),
        ("o64 3 n-1 n-2 n4 n0.25 n10 v0", 4 * 0.25 + 10 * 0.25),
        ("o64 3 n-1 n-2 n4 n0.25 n10 v1", -4 * 2 + 1),
    ],
)
def test_operators_that_ampl_and_jump_write(expression, expected):
    problem = parse_problem(translated(with_objective(expression)).text)
    assert objective(problem, [0.5, -3]) == pytest.approx(expected)


def test_every_kind_of_range_and_segments_that_do_not_matter():
    bodies = "".join(f"C{k}\no43\nv0\n" for k in range(5))
    ranges = "r\n0 -Infinity 0.10\n2 1\n3\n4 2\n0 1 1.0\nb\n4 3\n0 -1 Inf\n"
    text = header(5, 2) + "S0 1 scaling\n0 2\n" + bodies + "O0 0\nn0\nO1 1\nv0\nd1\n0 1\nx1\n1 4\n" + ranges
    assert translated(text + "k1\n5\n") == (
        "name: m\nvariables:\n  x[1]: [3, 3]\n  x[2]: [-1, inf]\nminimize: 0\nsubject_to:\n"
        "  - log(x[1]) <= 0.10\n  - log(x[1]) >= 1\n  - 0*log(x[1]) <= 1\n"
        "  - log(x[1]) == 2\n  - log(x[1]) == 1\n",
        ("m.nl:2:6: only the first of 2 objectives is used",),
        [0, 4],
    )


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        (["y[2]", "y[1]"], ["y[1]", "y[2]"]),
        (["y", "y[1]"], ["y", "y_1[1]"]),
        (["y['a']", "y_a"], ["y_a_1", "y_a"]),
        (["pi", "1: #"], ["pi_", "v1"]),
        (["stale"], ["x[1]", "x[2]"]),
    ],
)
def test_names_from_the_col_file(columns, names):
    problem = parse_problem(translated(with_objective("o2 v0 v1"), columns=columns).text)
    assert [variable.name for variable in problem.variables] == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("minimize x", "1:1: this is not an .nl file"),
        (with_objective("v0").replace(" 2 0 1", " 999999999 0 1"), "2:2: there are more than"),
        (with_objective("v0").replace(" 2 0 1", " 2 99999 1"), "2:2: the file is too short"),
        (with_objective("v0").replace(" 0 1\n", " 0 1 1 0\n", 1), "complementarity"),
        (with_objective("v2"), "12:2: variable 2 does not exist"),
        (with_objective("n1,5"), "12:2: expected a finite number with a decimal point, found '1,5'"),
        (with_objective("n1e99999999"), "12:2: the digits and the exponent"),
        (with_objective("o48 v0 v1"), "12:1: the operator 'atan2' (o48) is not supported"),
        (with_objective("o99"), "12:1: unknown operator o99"),
        (with_objective("o3 v0 n0"), "14:1: division by zero"),
        (with_objective("o54 999999999 v0"), "15:1: expected an expression, found 'b'"),
        (with_objective("v0", before="F0 1 -1 gsl_erf\n"), "11:9: the imported function 'gsl_erf'"),
        (with_objective("v2", before="V2 0 0\nv2\n"), "12:2: variable 2 does not exist, or is used before"),
        (with_objective("v0", after="O0 0\nn1\n"), "16:1: this O segment appears twice"),
        (with_objective("v0", after="G0 1\n0 1 000\n"), "17:5: expected the end of the line"),
    ],
)
def test_errors_name_the_place(text, message):
    with pytest.raises(ProblemError, match=re.escape(message)):
        translated(text)


def test_bounds_appended_by_hand_replace_the_first_ones():
    text, notices, _ = translated(with_objective("v0", after="b\n0 -1.e8 1.e8\n0 -1.e8 1.e8\n"))
    assert "[-1e8, 1e8]" in text
    assert notices == ("m.nl:16:1: these bounds replace those above",)


def test_a_binary_file_is_named(tmp_path):
    (tmp_path / "m.nl").write_bytes(b"b3 1 1 0\n\x00\xff")
    with pytest.raises(ProblemError, match=r"binary \.nl files are not supported"):
        load(tmp_path / "m.nl")


def test_defined_variables_do_not_explode():
    doubling = "".join(f"V{k + 1} 1 0\n{k} 1\no15\nv{k}\n" for k in range(1, 201))
    problem = parse_problem(translated(with_objective("v201", before=doubling)).text)
    assert objective(problem, [0, 1]) == 2.0**200


def test_deep_expressions_need_no_recursion():
    cosines = parse_problem(translated(with_objective("o46 " * 5000 + "v0")).text)
    assert objective(cosines, [0, 0]) == pytest.approx(0.7390851332151607)
    assert "(" not in translated(with_objective("o0 v0 " * 5000 + "o0 " * 5000 + "v1 " * 5001)).text


@needs_shared
def test_ampls_files_load_with_their_starting_points():
    loaded = {path.stem: load_with_hints(path) for path in (SHARED / "nl").glob("*.nl")}
    assert len(loaded) == 10
    # Hock and Schittkowski give the objective at the start: 714 for their problem 100, 15000 for 106.
    for name, expected in (("hs100", 714), ("hs106", 15000)):
        assert objective(loaded[name].problem, loaded[name].start) == pytest.approx(expected)
