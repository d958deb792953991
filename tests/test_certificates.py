"""The published certificates, and the script that makes them."""

import csv
import hashlib
import runpy
import subprocess
import sys

import pytest

from boxproof.formats import load
from boxproof.publish.proof import read_claim
from boxproof_check import check
from solving import MINIMA
from support import ROOT

FOLDER = ROOT / "certificates"
SCRIPT = runpy.run_path(str(FOLDER / "rebuild.py"))
ENTRIES = {entry.name: entry for entry in SCRIPT["entries"]()}
FILES = sorted(FOLDER.glob("*.bxp"))
QUICK_LEAVES = 6000  # `boxproof table certificates` checks the others too


def _problem(entry):
    words = entry.words
    source = ROOT / words[0] if words[0].endswith(".yaml") else words[0]
    return load(source, dict(words[k + 1].split("=") for k, word in enumerate(words) if word == "-p"))


def _key(problem):
    return problem.name, int(problem.parameters.get("n", len(problem.variables)))


def test_the_manifest_has_every_published_minimum_but_cola():
    with open(SCRIPT["PUBLISHED"], newline="") as file:
        published = {(row["problem"], int(row["n"])) for row in csv.DictReader(file)}
    assert published - {_key(_problem(entry)) for entry in ENTRIES.values()} == {("cola", 17)}


@pytest.mark.skipif(not FILES, reason="the certificates have not been built")
def test_the_folder_is_what_the_manifest_and_the_table_say():
    assert {path.stem for path in FILES} == {name for name, entry in ENTRIES.items() if not entry.too_large}
    assert len(FILES) >= 75 and sum(path.stat().st_size for path in FILES) <= SCRIPT["MAX_BYTES"]
    page = (FOLDER / "README.md").read_text(encoding="utf-8")
    assert [path.name for path in FILES if hashlib.sha256(path.read_bytes()).hexdigest()[:12] not in page] == []


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_each_claims_the_reference_minimum_and_a_quick_one_is_replayed(path):
    (header, claim), problem = read_claim(path), _problem(ENTRIES[path.stem])
    if header["notes"]["leaves"] <= QUICK_LEAVES:
        claim = check(path, problem=problem, workers=1)
    assert claim.status == "optimal" and _key(claim.problem) == _key(problem)
    if (minimum := MINIMA.get(_key(problem))) is not None:
        slack = 1e-8 if len(str(minimum)) < 19 else 1e-15
        assert claim.lower - minimum <= slack and minimum - claim.upper <= slack


def test_one_command_builds_the_files_and_the_table(tmp_path):
    manifest = "- {problem: michalewicz, n: [2, 11]}\n- {problem: rana, n: [1000], too_large: true}\n"
    (tmp_path / "manifest.yaml").write_text(manifest)
    subprocess.run([sys.executable, FOLDER / "rebuild.py", "--folder", tmp_path], check=True)
    assert {path.stem for path in tmp_path.iterdir()} == {"manifest", "README", "michalewicz-2", "michalewicz-11"}
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    published, beyond = (line for line in page.splitlines() if line.startswith("| michalewicz"))
    assert "-1.8013034 (confirmed)" in published and "**new**" in beyond
    assert "boxproof solve rana -p n=1000" in page
