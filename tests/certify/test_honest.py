"""True claims with sound proofs are accepted, and the theorem says what was proved."""

import json
import subprocess
import sys
from decimal import Decimal

import pytest

import forge as f
from boxproof_check import ProblemError, replay
from boxproof_check.__main__ import main
from boxproof_check.language import parse_problem
from boxproof_check.statement import as_json, in_words, number
from boxproof_check.steps import FORMS, METHODS, RULES, read_steps
from boxproof_check.worker import Worker
from checking import checked, reason
from honest import HONEST
from support import ROOT


@pytest.mark.parametrize("name", HONEST)
def test_accepted_in_one_process(name):
    certificate, _ = HONEST[name]
    theorem, claim = checked(certificate), certificate.header["claim"]
    assert (theorem.status, theorem.lower, theorem.upper) == (
        claim["status"],
        Decimal(claim["lower"]),
        Decimal(claim["upper"]),
    )


@pytest.mark.parametrize("name", HONEST)
def test_accepted_by_workers_that_read_the_header_themselves(name, tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "Process", type("Local", (Worker,), {"close": lambda self: None}))
    (path := tmp_path / "a.bxp").write_bytes(bytes(HONEST[name][0]))
    assert replay.replay(path, None, 64, 2, [Worker()]).leaves == checked(HONEST[name][0]).leaves


@pytest.mark.parametrize("name", ["defer", "rest", "regions"])
def test_accepted_in_several_processes(name, monkeypatch):
    monkeypatch.setattr(replay, "FEW", 0)
    assert checked(HONEST[name][0], workers=2).leaves == checked(HONEST[name][0]).leaves


def test_the_examples_use_every_rule_form_and_method(monkeypatch):
    seen = []

    def watched(*arguments):
        for step in read_steps(*arguments):
            seen.append(repr(step))
            yield step

    monkeypatch.setattr("boxproof_check.rules.read_steps", watched)
    for certificate, _ in HONEST.values():
        checked(certificate)
    assert [name for name in RULES + FORMS + METHODS if f"'{name}'" not in "".join(seen)] == []


def test_leaves_are_counted_by_rule():
    assert checked(HONEST["defer"][0]).leaves == {"bound": 64}
    assert checked(HONEST["cases"][0]).leaves == {"infeasible": 1, "inside": 1, "bound": 1}


def test_an_undecided_step_is_retried_at_higher_precision():
    assert reason(f.certificate("exp(x) - x", [(1e-20, 1e-20)], "1." + "0" * 40 + "4", f.bound(), root=[(0, 1)])) == (
        "accepted"
    )


def test_any_step_passes_where_a_row_is_defined_nowhere():
    assert checked(f.certificate("x + sqrt(x)", [(-2, -1)], 5, f.bound(f.tangent(f.LOW)))).lower == 5


def test_words():
    assert in_words(checked(HONEST["maximize"][0])).splitlines() == [
        "Theorem (optimal). For made:",
        "  1 <= f* <= 1",
        "  where f* is the supremum of the objective over the feasible points.",
        "  The gap is within eps = 1e-8, or rel-eps = 1e-13 of the value.",
        "  This point is feasible and attains the lower bound or better:",
        "    x = 0",
    ]
    assert "No point is feasible" in in_words(checked(HONEST["infeasible"][0]))
    assert "each needs to hold only within 1e-8" in in_words(checked(HONEST["two forms"][0]))
    assert "x in [0.9, 1.1]: unique" in in_words(checked(HONEST["cover"][0]))


def test_a_rounded_coordinate_is_marked():
    theorem = checked(HONEST["bounds that are not doubles"][0])
    assert "y = 3.1415926535897932385... (its bound)" in in_words(theorem)
    assert as_json(theorem)["rounded"] == ["y"]


@pytest.mark.parametrize("text", ["-959.640662720850742345678901234567890123", "1.23456789012345678901234567891e-40"])
def test_numbers_are_printed_with_every_digit(text):
    assert number(Decimal(text)) == text


@pytest.mark.parametrize(
    ("objective", "bounds", "constraints", "sense", "same"),
    [
        ("exp(y) + x*x", [(-1, 1), (0, "2/2")], [], "minimize", True),
        ("x^2 + exp(y) + 1e-300", [(-1, 1), (0, 1)], [], "minimize", False),
        ("x^2 + exp(y)", [(-1, 1), (0, 2)], [], "minimize", False),
        ("x^2 + exp(y)", [(-1, 1), (0, 1)], ["x <= y"], "minimize", False),
        ("x^2 + exp(y) + 0*sqrt(x)", [(-1, 1), (0, 1)], [], "minimize", False),
        ("-x^2 - exp(y)", [(-1, 1), (0, 1)], [], "maximize", False),
    ],
)
def test_the_expected_problem(objective, bounds, constraints, sense, same):
    problem = parse_problem(f.problem(objective, bounds, *constraints, sense=sense))
    expected = "accepted" if same else "the certificate is about another problem"
    assert reason(HONEST["natural"][0], problem=problem) == expected


@pytest.mark.parametrize("options", [{"precision": 1}, {"precision": 10**9}, {"workers": 0}])
def test_bad_options(options):
    with pytest.raises(ProblemError, match=next(iter(options))):
        checked(HONEST["natural"][0], **options)


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (["--problem", "same.yaml"], 0, "1 <= f* <= 1"),
        ([], 0, "names its own problem"),
        (["--problem", "other.yaml"], 1, "a.bxp: rejected: the certificate is about another problem"),
        (["--problem", "other.yaml", "--json"], 1, '"verified": false'),
        (["--problem", "same.yaml", "-p", "n"], 2, "expected NAME=VALUE"),
        (["-p", "n=1"], 2, "a parameter needs --problem"),
    ],
)
def test_the_command(options, code, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.bxp").write_bytes(bytes(HONEST["natural"][0]))
    (tmp_path / "same.yaml").write_text(HONEST["natural"][0].header["problem"]["text"])
    (tmp_path / "other.yaml").write_text(f.problem("x", [(0, 1)]))
    monkeypatch.setattr(sys, "argv", ["boxproof_check", "a.bxp", *options])
    assert main() == code
    assert message in "".join(capsys.readouterr())


ONLY_FLINT_AND_YAML = """
import runpy, sys
class Barrier:
    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] not in {*sys.stdlib_module_names, "boxproof_check", "flint", "yaml"}:
            print("imported", name)
            raise ImportError(name)
sys.meta_path.insert(0, Barrier())
sys.path.insert(0, sys.argv.pop(1))
runpy.run_module("boxproof_check", run_name="__main__")
"""


def test_the_checker_runs_with_only_flint_and_yaml(tmp_path):
    (path := tmp_path / "a.bxp").write_bytes(bytes(HONEST["rest"][0]))
    command = [sys.executable, "-O", "-c", ONLY_FLINT_AND_YAML, ROOT / "certify", path, "--json"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert set(lines[:-1]) <= {"imported org"}  # the standard library probes for Jython
    assert json.loads(lines[-1])["verified"] is True
