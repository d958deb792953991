"""What is shipped, and the direction of imports."""

import ast
import json
import os
import subprocess
import sys
import zipfile
from importlib.util import resolve_name

import pytest

from support import ROOT

SOLVER = ROOT / "solver" / "boxproof"
# Each may import only those before it.
LAYERS = "options outputs kernels formats evolution proof branching structure optima driver publish mpi api cli".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    pytest.importorskip("hatchling")
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    (path,) = folder.glob("*.whl")
    with zipfile.ZipFile(path) as archive:
        yield archive


def _files(folder, prefix):
    found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {f"{prefix}/{path.relative_to(folder).as_posix()}" for path in found}


def test_the_wheel_holds_both_packages_and_the_problems_and_nothing_else(wheel):
    names = set(wheel.namelist())
    metadata = {name for name in names if ".dist-info/" in name}
    sources = _files(SOLVER, "boxproof") | _files(ROOT / "certify" / "boxproof_check", "boxproof_check")
    assert names - metadata == sources | _files(ROOT / "problems", "boxproof/problems")
    assert {"LICENSE", "entry_points.txt"} <= {name.rpartition("/")[2] for name in metadata}


def test_the_wheel_finds_its_problems_away_from_the_checkout(wheel, tmp_path):
    wheel.extractall(tmp_path)
    script = (
        "import json, boxproof.formats as f; print(json.dumps([f.__file__, f.builtin_names(), f.load('rana').name]))"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    origin, names, loaded = json.loads(output)
    assert origin.startswith(str(tmp_path)) and loaded == "rana"
    assert set(names) == {path.stem for path in (ROOT / "problems").glob("*.yaml")}


def _imported(path):
    package = ".".join(path.relative_to(SOLVER.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("part", sorted(path.name for path in SOLVER.iterdir() if path.name[0] not in "_."))
def test_imports_run_one_way(part):
    layer = part.removesuffix(".py")
    files = [SOLVER / part] if part.endswith(".py") else list((SOLVER / part).rglob("*.py"))
    assert layer in LAYERS or not files
    names = {tuple(name.split(".")[:2]) for path in files for name in _imported(path)}
    used = {name[1] for name in names if name[0] == "boxproof"} & set(LAYERS)
    assert all(LAYERS.index(other) <= LAYERS.index(layer) for other in used), used
    assert "scipy" not in {name[0] for name in names}
