"""check, show, list and convert."""

import hashlib
import json

import pytest

import boxproof
import forge
from commands import FALSE, named, parabola, run, write
from honest import HONEST
from support import ROOT


def test_check_prints_the_theorem_and_the_files_digest(tmp_path):
    path = write(tmp_path / "a.bxp", parabola(3))
    result = run("check", path, "--json")
    assert result.code == 0
    assert (result.json["verified"], result.json["lower"], result.json["point"]) == (True, "3", {"x": "0"})
    assert result.json["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert "3 <= f* <= 3" in run("check", path).out


def test_check_rejects_what_show_can_only_repeat(tmp_path):
    path = write(tmp_path / "a.bxp", FALSE)
    checked, shown = run("check", path, "--json"), run("show", path, "--json")
    assert (checked.code, checked.json["verified"]) == (1, False) and "`bound` fails" in checked.json["reason"]
    assert (shown.code, shown.json["verified"], shown.json["lower"]) == (0, False, "0.5")
    words = run("show", path).out
    assert words.startswith("Unchecked claim") and "Theorem" not in words


def test_check_compares_with_a_built_in_or_foreign_problem(tmp_path):
    path, model = write(tmp_path / "a.bxp", parabola(3)), tmp_path / "a.bch"
    model.write_text("variables x in [-1, 1]; minimize x^2 + 3;")
    assert run("check", path, "--problem", model).code == 0
    other = run("check", path, "--problem", "eggholder", "-p", "n=3")
    assert other.code == 1 and "another problem" in other.err


@pytest.mark.parametrize("name", HONEST)
def test_show_counts_the_leaves_that_the_checker_counts(name, tmp_path):
    path = write(tmp_path / "a.bxp", HONEST[name][0])
    lines = run("show", path, "--leaves").out.splitlines()
    assert len(lines) == run("show", path, "--json").json["leaves"] == run("check", path, "--json").json["leaves"]
    assert run("show", path).code == 0


def test_leaves_have_their_boxes_and_depths_across_chunks(tmp_path):
    path = write(tmp_path / "a.bxp", HONEST["defer"][0])
    leaves = [json.loads(line) for line in run("show", path, "--leaves").out.splitlines()]
    assert [leaf["box"] for leaf in leaves] == [{"x": [k / 64, (k + 1) / 64]} for k in range(64)]
    assert {(leaf["reason"], leaf["form"], leaf["depth"]) for leaf in leaves} == {("bound", "natural", 6)}


def test_an_endless_side_is_still_json(tmp_path):
    path = write(tmp_path / "a.bxp", HONEST["empty"][0])
    assert json.loads(run("show", path, "--leaves").out)["box"] == {"x": ["-inf", "inf"]}


def test_structure_comes_from_the_plan_and_notes_stay_harmless(tmp_path):
    notes = {"methods": ["magic\x1b[2J", 5], "seconds": float("nan"), "deep": {"a": 1}}
    path = write(tmp_path / "a.bxp", named(HONEST["transfer"][0], "a\a").changed(notes=notes))
    shown = run("show", path, "--json").json
    assert shown["structure"] == ["sum: 2 blocks with transfers on 1 variable"]
    assert list(shown["notes"]) == ["methods"]
    assert run("show", path).out.replace("\n", "").isprintable()


@pytest.mark.parametrize("flags", [[], ["--leaves"], ["--json"]])
def test_show_fails_on_damaged_files(flags, tmp_path):
    whole = parabola(3)
    for data in b"", bytes(whole)[:-5], whole._replace(chunks=[(forge.chunk([99]), 0)]), whole.changed(proof=[1]):
        result = run("show", write(tmp_path / "a.bxp", data), *flags)
        assert result.code == 1 and "a.bxp: rejected" in result.err


def test_list_has_every_shipped_problem():
    names = sorted(path.stem for path in (ROOT / "problems").glob("*.yaml"))
    assert [problem["name"] for problem in run("list", "--json").json["problems"]] == names
    assert [line.split()[0] for line in run("list").out.splitlines()[1:]] == names


def test_convert_writes_a_problem_file(tmp_path):
    source, target = tmp_path / "a.bch", tmp_path / "a.yaml"
    source.write_text("variables x in [-1, 1]; minimize x^2 + 3;")
    assert run("convert", source, "-o", target) == (0, "", "")
    assert run("convert", source).out == target.read_text()
    assert [variable.name for variable in boxproof.load(target).variables] == ["x"]
    assert run("check", write(tmp_path / "a.bxp", parabola(3)), "--problem", target).code == 0


def test_a_failed_conversion_keeps_the_old_output(tmp_path):
    source, target = tmp_path / "a.bch", tmp_path / "a.yaml"
    source.write_text("variables x in [-1, 1]; minimize x +;")
    target.write_text("kept")
    result = run("convert", source, "-o", target)
    assert (result.code, target.read_text()) == (2, "kept") and "a.bch:1" in result.err
