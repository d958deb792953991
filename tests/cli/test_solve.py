"""solve and search."""

import argparse
import os
import pty
import resource
import signal
from contextlib import suppress
from dataclasses import fields
from decimal import Decimal

import pytest

import boxproof
from boxproof.cli import arguments, terminal
from boxproof.cli.session import Interrupted, Session, Signals
from boxproof.kernels import compiled
from boxproof.options import Options
from boxproof.outputs import certificate_name
from commands import EGGHOLDER, FALSE, HARD, finish, launch, program, run, write


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_solve_prints_one_object_and_leaves_one_file():
    result = program("solve", "eggholder", "--json")
    found = result.json
    assert (result.code, found["status"], found["verified"]) == (0, "optimal", True)
    assert Decimal(found["lower"]) <= Decimal(EGGHOLDER) <= Decimal(found["upper"])
    assert Decimal(found["point"]["x[1]"]) == 512
    assert min(found["solve_seconds"], found["check_seconds"]) >= 0
    assert os.listdir() == [found["certificate"]] == ["eggholder-2.bxp"]
    checked = run("check", "eggholder-2.bxp", "--problem", "eggholder", "--json").json
    assert all(checked[key] == found[key] for key in ("lower", "upper", "point", "leaves", "sha256"))


def test_an_unchecked_claim_is_never_called_a_theorem():
    words, found = run("solve", "mccormick", "--no-check"), run("solve", "mccormick", "--no-check", "--json").json
    assert words.code == 0 and words.out.startswith("Unverified claim (optimal)") and "Theorem" not in words.out
    assert (found["verified"], found["check_seconds"]) == (False, None)
    assert found["leaves"] == run("check", found["certificate"], "--json").json["leaves"]


def test_it_is_the_file_on_disk_that_is_checked(monkeypatch):
    check = Session.check
    monkeypatch.setattr(Session, "check", lambda self, path, *more: check(self, write(path, FALSE), *more))
    result = run("solve", "mccormick", "--json")
    assert (result.code, result.json["verified"]) == (1, False)
    assert "another problem" in result.json["reason"] and "lower" not in result.json


def test_an_infeasible_problem_is_a_success(tmp_path):
    (tmp_path / "none.yaml").write_text("variables: {x: [0, 1]}\nminimize: x\nsubject_to: [x >= 2]\n")
    result = run("solve", "none.yaml")
    assert result.code == 0 and "No point is feasible" in result.out and "none.bxp" in result.out


def test_a_gap_says_why_and_resumes_in_place_with_its_own_tolerance():
    stopped = run("solve", "keane", "-p", "n=3", "--time-limit", "0", "--eps", "1e-3", "-o", "k.bxp")
    assert stopped.code == 3 and "Theorem (gap)" in stopped.out and "time limit" in stopped.out
    assert run("solve", "mccormick", "--resume", "k.bxp").code == 2
    resumed = run("solve", "--resume", "k.bxp", "--json")
    assert (resumed.code, resumed.json["eps"], os.listdir()) == (0, "0.001", ["k.bxp"])
    assert Decimal(resumed.json["lower"]) <= Decimal("-0.515785502981") <= Decimal(resumed.json["upper"])


def test_every_option_has_a_flag():
    parser = argparse.ArgumentParser()
    arguments.add_options(parser)
    words = """--eps 1e-3 --rel-eps 0 --eq-eps 0.5 --time-limit 2.5 --workers 3 --seed 4 --all-minimizers --digits 20
        --order maxdist --split widest --partner ga --enable cid,3b --enable box --disable hc4 --memory 64"""
    options = arguments.options(parser.parse_args(words.split()))
    assert all(getattr(options, field.name) != field.default for field in fields(Options))
    assert (options.eps, options.enable) == (Decimal("0.001"), {"cid", "3b", "box"})
    assert arguments.options(parser.parse_args([])) == Options()


def test_default_names_are_safe_and_tell_parameters_apart(tmp_path):
    def name(title, **parameters):
        text = f"name: '{title}'\nparameters: {{n: 2, a: 1}}\nvariables: {{x: [0, 1]}}\nminimize: x\n"
        (tmp_path / "a.yaml").write_text(text)
        return certificate_name(boxproof.load("a.yaml", parameters))

    assert name("bowl", n=5, a=0.5) == "bowl-5-a=0.5.bxp"
    assert name("../../etc/my model") == "etc_my_model-2.bxp"
    assert name("-rf") == "rf-2.bxp"
    assert name("x" * 500, a=1) != name("x" * 500, a=2) and len(name("é" * 500).encode()) < 255


def _watch(*words):
    """A command whose standard error is a terminal, once that shows the progress line."""
    screen, device = pty.openpty()
    process = launch(*words, stderr=device, env={**os.environ, "TERM": "xterm"})
    os.close(device)
    shown = b""
    while b" boxes" not in shown:
        shown += os.read(screen, 1000)
    return process, screen, shown


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_gives_a_checked_gap(number):
    process, screen, shown = _watch("solve", *HARD, "--json")
    process.send_signal(number)
    with suppress(OSError):  # which is how a terminal ends
        while text := os.read(screen, 1000):
            shown += text
    os.close(screen)
    result = finish(process)
    assert (result.code, result.json["status"], result.json["verified"]) == (3, "gap", True)
    assert result.json["stopped"] and Decimal(result.json["lower"]) <= Decimal("-16.505384168")
    assert b"gap" in shown and b"Traceback" not in shown


def test_a_second_signal_interrupts_but_an_echo_of_the_first_does_not():
    signals, before = Signals(), {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)}
    signals.install()
    try:
        with signals.stopping() as stop:
            signals.echo_seconds = 1e6
            signal.raise_signal(signal.SIGTERM)
            signal.raise_signal(signal.SIGTERM)
            assert stop.wait(60)
            signals.echo_seconds = 0
            with pytest.raises(Interrupted):
                signal.raise_signal(signal.SIGINT)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def test_an_abandoned_check_leaves_the_certificate_and_an_unverified_claim(monkeypatch):
    def interrupted(*_):
        raise Interrupted(signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(Session, "check", interrupted)
        result = run("solve", "mccormick", "--json")
    assert (result.code, result.json["verified"]) == (130, False)
    assert run("check", result.json["certificate"]).code == 0


def test_a_disk_that_fills_up_is_named():
    run("solve", "mccormick", "-o", "warm.bxp")
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))}
    result = program("solve", "mccormick", "-o", "m.bxp", env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}, **limit)
    assert result.code == 2 and "m.bxp: cannot be written" in result.err
    assert os.listdir() == ["warm.bxp"]


def test_compiling_is_announced_once(capsys, monkeypatch):
    monkeypatch.setattr(compiled, "_announce", None)
    terminal.announce_compiling()
    compiled._announce("one")
    compiled._announce("two")
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and "Compiling" in err


def test_the_progress_line_has_bounds_gap_boxes_and_rate():
    assert (
        terminal.progress_line(-1.5, -1.25, 2_500_000, 10) == "[-1.5, -1.25]  gap 2.5e-01  2.5M boxes  250.0k/s  10 s"
    )
    assert "gap inf" in terminal.progress_line(-float("inf"), float("inf"), 0, 0)


@pytest.mark.parametrize("method", ["de", "ga", "stochastic-bb"])
def test_search_finds_the_minimum_and_claims_no_proof(method):
    found = run("search", "six-hump-camel", "--method", method, "--max-evaluations", "1e4", "--json").json
    assert found["verified"] is False and found["value"] == pytest.approx(-1.0316284535, abs=1e-4)
    assert found["evaluations"] <= 10_000 and set(found["point"]) == set(found["minimizers"][0]) == {"x[1]", "x[2]"}
    assert not os.listdir()


def test_search_without_a_feasible_point_says_so(tmp_path):
    (tmp_path / "none.yaml").write_text("variables: {x: [0, 1]}\nminimize: x\nsubject_to: [x >= 2]\n")
    words = "search", "none.yaml", "--max-evaluations", 200, "--option", "size=10"
    assert "No feasible point" in run(*words).out
    assert run(*words, "--json").json["value"] == "inf"
