import csv
import hashlib
import io
import re
import shutil
import subprocess

import pytest

from boxproof.publish.markup import Table, as_csv
from commands import FALSE, named, parabola, run, write
from honest import HONEST

NASTY = r"=1+1 | <b>*x*</b> [a](b) \input{secret} $%#&_^~ `é λ 漢"


@pytest.fixture
def folder(tmp_path):
    for n in (10, 2):
        write(tmp_path / f"bowl-{n}.bxp", named(parabola("-1.2345678912", "-1.2345678999"), "bowl", n=n))
    write(tmp_path / "nasty.bxp", named(parabola("1e-30", "0"), NASTY))
    for name in ("two forms", "infeasible", "maximize", "no bound"):
        write(tmp_path / f"{name}.bxp", named(HONEST[name][0], name))
    return tmp_path


def _row(text, start):
    return [cell.strip() for line in text.splitlines() if line.startswith(f"| {start}") for cell in line.split("|")]


def test_markdown_has_proved_digits_tolerance_digest_and_relaxation(folder):
    code, text, _ = run("table", folder)
    digest = hashlib.sha256((folder / "bowl-2.bxp").read_bytes()).hexdigest()
    assert code == 0
    assert _row(text, "bowl")[1:7] == ["bowl", "2", "-1.2345679", "1e-8", "", f"`{digest}`"]
    assert _row(text, "bowl")[10] == "10"
    assert _row(text, "two forms")[3:6] == ["[0.4, inf]", "gap", "1e-8"]
    assert _row(text, "infeasible")[3] == "infeasible"
    assert _row(text, "maximize")[1] == "maximize (max)"
    assert "Equalities are relaxed" in text


def test_a_name_is_no_markdown(folder):
    lines = [line for line in run("table", folder).out.splitlines() if line.startswith("|")]
    plain = [re.sub(r"\\.", "", line) for line in lines]
    assert len({line.count("|") for line in plain}) == 1
    assert not any(re.search(r"[<*$]|\]\(", line) for line in plain)


def test_csv_and_json_have_the_bounds_and_no_formula(folder):
    rows = list(csv.DictReader(io.StringIO(run("table", folder, "--format", "csv").out)))
    assert [row["problem"] for row in rows[:2]] == [f"'{NASTY}", "bowl"]
    assert (rows[1]["lower"], rows[1]["upper"], rows[1]["optimum"]) == ("-1.2345678999", "-1.2345678912", "-1.2345679")
    records = run("table", folder, "--json", "--digits", 3).json["certificates"]
    assert [(record["problem"], record["optimum"]) for record in records[:2]] == [(NASTY, "0.000"), ("bowl", "-1.23")]


@pytest.mark.parametrize("text", ["=A1", "+A1", "-A1", "@A1", " =A1", "-1+A1", "a;=A1"])
def test_no_cell_starts_like_a_formula(text):
    line = as_csv(Table(["name"], [[text]])).splitlines()[1]
    assert "'" in line and not any(cell.strip().startswith(tuple("=+-@")) for cell in line.split(";"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("main", ["optima.tex", "paper.tex"])
def test_latex_compiles_alone_and_in_a_paper(folder, main):
    write(folder / "bracket.bxp", named(parabola(1), "[z] *"))
    assert run("table", folder, "--format", "latex", "-o", folder / "optima.tex").code == 0
    (folder / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{optima}\typeout{on}\end{document}"
    )
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", main]
    result = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace")
    assert result.returncode == 0 and "Output written" in result.stdout, result.stdout
    assert ("\non\n" in result.stdout) == (main == "paper.tex")


def test_a_rejected_file_is_named_left_out_and_fails_the_command(folder):
    write(folder / "false.bxp", named(FALSE, "liar"))
    code, out, err = run("table", folder)
    assert code == 1 and "false.bxp: rejected" in err and "bowl" in out and "liar" not in out
    assert [entry["certificate"] for entry in run("table", folder, "--json").json["rejected"]] == [
        f"{folder}/false.bxp"
    ]
    assert run("table", folder / "false.bxp").code == 1


def test_published_values_are_judged_and_the_rest_is_new(folder):
    (folder / "bowl.yaml").write_text("variables: {x: [-1, 1]}\nminimize: x^2 - 1.2345678912\n")
    (folder / "claims.csv").write_text("problem,minimum\nbowl,-1.2346\nbowl,-1.3\n")
    text = run("table", folder, "--published", folder / "claims.csv").out
    assert "-1.2346 (confirmed); -1.3 (refuted)" in _row(text, "bowl")
    assert "new" in _row(text, "maximize")
