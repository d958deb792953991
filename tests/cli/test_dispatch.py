"""What every command has in common: help, refusals, streams and imports."""

import os
import re
import shlex
import subprocess
import sys
from importlib import import_module

import pytest

import boxproof
import forge
from boxproof.cli.dispatch import COMMANDS
from commands import finish, launch, named, parabola, program, run, write
from support import ROOT


def test_the_version_and_the_commands_are_shown():
    assert run("--version") == (0, f"boxproof {boxproof.__version__}\n", "")
    listed = re.findall(r"^  (\w+)  ", run("--help").out, re.MULTILINE)
    assert listed == ["solve", "check", "show", "list", "convert", "search", "table", "audit", "report"]
    assert run().code == 2


@pytest.mark.parametrize("name", COMMANDS)
def test_every_example_in_the_help_and_the_docs_is_a_valid_command_line(name, monkeypatch):
    shown = run(name, "--help")
    assert shown.code == 0
    manual = "".join((ROOT / "docs" / f"{page}.md").read_text() for page in ("commands", "publishing", "clusters"))
    pattern = rf"^ *(?:\$ )?(?:mpiexec -n \d+ )?boxproof ({name}\b[^|>\n]*)"
    examples = re.findall(pattern, shown.out.partition("examples:")[2] + manual, re.MULTILINE)
    monkeypatch.setattr(import_module(f"boxproof.cli.{name}"), "run", lambda args, session: 7)
    assert {run(*shlex.split(example, comments=True)).code for example in examples} == {7}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("slove eggholder", "did you mean 'solve'?"),
        ("solve", "name a PROBLEM"),
        ("solve egholder", "did you mean 'eggholder'?"),
        ("solve missing.yaml", "missing.yaml"),
        ("solve eggholder --epz 1", "did you mean '--eps'?"),
        ("solve eggholder --eps 0,1", "decimal point"),
        ("solve eggholder --eps nan", "not a number"),
        ("solve eggholder --eps=-1", "--eps: -1 is not"),
        ("solve eggholder --workers 0", "--workers: 0 is not"),
        ("solve eggholder --workers 1.5", "not a whole number"),
        ("solve eggholder --time-limit=-2", "--time-limit"),
        ("solve eggholder --order best", "--order: unknown choice"),
        ("solve eggholder --enable hc4,mohk", "did you mean 'mohc'?"),
        ("solve eggholder -p n", "NAME=VALUE"),
        ("solve eggholder -p m=3", "'m'"),
        ("solve --resume missing.bxp", "--resume missing.bxp: cannot read"),
        ("solve --resume missing.bxp -p n=3", "needs a PROBLEM"),
        ("solve eggholder -o nowhere/a.bxp", "its directory does not exist"),
        ("solve eggholder -o .", "it is a directory"),
        (f"solve eggholder -o {'a' * 300}.bxp", "too long"),
        ("solve eggholder -o ''", "no name"),
        ("check a.bxp --precision 1", "precision"),
        ("check a.bxp -p n=2", "--problem"),
        ("search eggholder --method annealing", "unknown method"),
        ("search eggholder --option seed=1", "no option of a method"),
        ("search eggholder --option size=1", "size"),
        ("table .", "no .bxp file"),
        ("table nowhere", "nowhere: cannot be read"),
        ("table . --format html", "invalid choice"),
        ("audit missing.csv", "missing.csv: cannot be read"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, err = run(*shlex.split(words))
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not os.listdir()


def test_with_json_a_refusal_is_an_object_too():
    result = run("solve", "egholder", "--json")
    assert result.json == {"status": "error", "verified": False, "reason": result.err.strip()}


def test_no_output_replaces_its_input(tmp_path):
    model, link = tmp_path / "model.yaml", tmp_path / "link.yaml"
    model.write_text("variables: {x: [0, 1]}\nminimize: x\n")
    link.symlink_to(model)
    proof = write(tmp_path / "a.bxp", parabola(1))
    before = model.read_bytes(), proof.read_bytes()
    for command, source, output in ("solve", model, link), ("convert", link, model), ("report", proof, proof):
        result = run(command, source, "-o", output)
        assert result.code == 2 and "it is the input" in result.err
    assert run("table", tmp_path, "-o", proof).code == 2
    assert (model.read_bytes(), proof.read_bytes()) == before


def test_a_certificate_is_never_renamed_over_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "not a regular file" in run("solve", "eggholder", "-o", tmp_path / "pipe").err
    assert (tmp_path / "pipe").is_fifo()


def test_an_unforeseen_failure_is_a_message_and_no_success(monkeypatch):
    monkeypatch.delenv("BOXPROOF_DEBUG", raising=False)
    monkeypatch.setattr(import_module("boxproof.cli.list"), "run", lambda args, session: 1 / 0)
    code, out, err = run("list")
    assert (code, out) == (4, "")
    assert "internal error (ZeroDivisionError" in err


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    process = launch("list", stdout=writer)
    os.close(writer)
    assert finish(process) == (141, None, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_is_named():
    with open("/dev/full", "w") as full:
        result = program("list", stdout=full)
    assert result.code == 2 and "No space left" in result.err


def test_an_ascii_terminal_gets_escapes_and_a_redirected_document_stays_utf8(tmp_path):
    proof = write(tmp_path / "a.bxp", named(parabola(1), "Größe"))
    options = {"env": {**os.environ, "PYTHONIOENCODING": "ascii"}, "encoding": "utf-8"}
    assert r"Gr\xf6\xdfe" in program("check", proof, **options).out
    assert "Größe" in program("table", proof, **options).out


def test_commands_without_a_search_load_no_solver(tmp_path):
    write(tmp_path / "a.bxp", parabola(1))
    (tmp_path / "a.yaml").write_text(forge.problem("x^2 + 1", [(-1, 1)]))
    (tmp_path / "a.bch").write_text("variables x in [0, 1]; minimize x;")
    (tmp_path / "a.csv").write_text("problem,n,minimum\na.yaml,,1.0\n")
    lines = ["check a.bxp --problem a.yaml", "show a.bxp", "list", "convert a.bch", "table .", "report a.bxp"]
    script = f"""
import sys
from boxproof.cli import main
codes = [main(line.split()) for line in {[*lines, "audit a.csv --certificates ."]}]
print(codes, sorted({{"numpy", "numba", "llvmlite", "mpmath", "mpi4py"}} & set(sys.modules)))
"""
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout.splitlines()[-1] == "[0, 0, 0, 0, 0, 0, 0] []"
