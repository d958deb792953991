"""The trust boundary, read from the source."""

import ast
import sys

from support import ROOT

SOURCES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "certify").rglob("*.py")}
NODES = [node for text in SOURCES.values() for node in ast.walk(ast.parse(text))]


def test_imports():
    names = {alias.name for node in NODES if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module for node in NODES if isinstance(node, ast.ImportFrom) and not node.level}
    assert {name.partition(".")[0] for name in names} - sys.stdlib_module_names == {"flint", "yaml"}


def test_nothing_rests_on_assert_or_runs_data():
    assert not [node for node in NODES if isinstance(node, ast.Assert)]
    assert not {node.id for node in NODES if isinstance(node, ast.Name)} & {"eval", "exec", "__import__", "pickle"}


def test_it_can_be_read_in_an_afternoon():
    assert sum(bool(line.strip()) for text in SOURCES.values() for line in text.splitlines()) <= 3000
