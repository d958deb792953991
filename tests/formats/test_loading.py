import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from boxproof.formats import builtin_names, load, load_with_hints, translate
from boxproof_check.errors import ProblemError
from support import ROOT

TEXT = "parameters: {a: 1, b: 1, c: [[1, 1]]}\nvariables: {x: [0, 1]}\nminimize: a * b * c[1,2]\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "model.yml").write_text(TEXT)
    return tmp_path / "model.yml"


def constant(problem):
    return problem.graph.rational(problem.objective)


def test_builtins_are_found_by_name_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set(builtin_names()) == {path.stem for path in (ROOT / "problems").glob("*.yaml")}
    assert len(load("eggholder", {"n": 5}).variables) == 5


@pytest.mark.parametrize(
    "value", [0.1, "0.1", "1/10", Decimal("0.1"), Fraction(1, 10), np.float64(0.1), np.float32(0.1), np.array(0.1)]
)
def test_a_parameter_is_the_decimal_that_it_prints_as(path, value):
    assert constant(load(path, {"a": value})) == fmpq(1, 10)


@pytest.mark.parametrize("value", [[[1, 3]], "[[1, 3]]", np.array([[1, 3]]), ((np.int8(1), "max(2, 3)"),)])
def test_lists(path, value):
    assert constant(load(str(path), {"c": value})) == 3


@pytest.mark.parametrize("value", [True, None, 1j, {"a": 1}, [None], float("nan"), np.array(1j), 10**5000], ids=type)
def test_what_is_no_parameter(path, value):
    with pytest.raises(ProblemError, match=r"'a'|-p a"):
        load(path, {"a": value})


def test_a_problem_takes_further_parameters(path):
    problem = load(path, {"a": 2})
    assert load(problem) is problem
    changed = load(problem, {"b": 3})
    assert (constant(changed), changed.name) == (6, "model")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("egholder", "did you mean 'eggholder'"),
        ("eggholder-5", "'eggholder' with the parameter n=5"),
        ("model", "did you mean 'model.yml'"),
        ("zzzz", "boxproof list"),
        ("", "boxproof list"),
        ("model.mod", "must end in one of .yaml"),
        ("absent.bch", "absent.bch: cannot be read"),
        ("absent.nl", "absent.nl: cannot be read"),
        (3, "not int"),
    ],
)
def test_unknown_problems(path, monkeypatch, name, message):
    monkeypatch.chdir(path.parent)
    with pytest.raises(ProblemError, match=message):
        load(name)


def test_foreign_files_come_with_notices_and_take_no_parameters(tmp_path):
    path = tmp_path / "my: model.bch"
    path.write_text("variables x; minimize x; constraints x > 1; end")
    problem, notices, start = load_with_hints(path)
    assert (problem.name, problem.text, len(notices), start) == ("my: model", translate(path).text, 1, None)
    with pytest.raises(ProblemError, match="only YAML problems have parameters"):
        load(path, {"n": 2})


def test_loading_yaml_imports_nothing_heavy(path):
    script = "import sys, boxproof.formats as f; f.load(sys.argv[1], {'a': 0.5}); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    unwanted = {"numpy", "numba", "boxproof.formats.minibex", "boxproof.formats.nl", "boxproof.formats.terms"}
    assert not unwanted & set(run.stdout.split())
