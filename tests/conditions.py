"""Disables each of the checker's conditions in turn, and reports those that no test misses: python tests/conditions.py

A condition is a `raise`, or one operand of the `and` given to `require` or `well_formed`. The checker is
compiled once with a switch on each. A first run of the tests records which of them each condition stops;
then, with that condition off, one of those tests must fail. The problem language is not covered.
"""

import ast
import os
import signal
import sys
from collections import defaultdict
from importlib.machinery import SourceFileLoader
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).resolve().parents[1]
CHECKER = ROOT / "certify" / "boxproof_check"
TESTS = [ROOT / "tests" / "certify" / f"test_{name}.py" for name in ("forged_trees", "forged_plans", "forged_claims")]
TESTS += [ROOT / "tests" / "certify" / f"test_{name}.py" for name in ("honest", "hostile", "limits")]


class Switches(ast.NodeTransformer):
    def __init__(self):
        self.sites, self.stops, self.off, self.test, self.file = [], defaultdict(dict), None, None, ""

    def holds(self, site, value):
        if not value:
            self.stops[site][self.test] = None
        return value or site == self.off

    def switched(self, condition, shown):
        self.sites.append(f"{self.file}:{shown.lineno}: {ast.unparse(shown)[:100]}")
        return ast.Call(ast.Name("_holds", ast.Load()), [ast.Constant(len(self.sites) - 1), condition], [])

    def visit_Call(self, node):
        if getattr(node.func, "id", "") in ("require", "well_formed"):
            whole = node.args[0]
            if isinstance(whole, ast.BoolOp) and isinstance(whole.op, ast.And):
                whole.values = [self.switched(part, part) for part in whole.values]
            else:
                node.args[0] = self.switched(whole, whole)
        return node

    def visit_Raise(self, node):
        return ast.If(self.switched(ast.Constant(False), node), [ast.Pass()], [node])

    def install(self):
        ordinary = SourceFileLoader.exec_module

        def load(loader, module):
            if Path(loader.path).resolve().parent != CHECKER:
                return ordinary(loader, module)
            self.file, module._holds = Path(loader.path).name, self.holds
            tree = ast.fix_missing_locations(self.visit(ast.parse(loader.get_data(loader.path))))
            exec(compile(tree, loader.path, "exec"), vars(module))

        SourceFileLoader.exec_module = load

    def fails(self, item):
        signal.signal(signal.SIGALRM, lambda *_: pytest.fail("a hang"))
        signal.alarm(10)
        try:
            return any(report.failed for report in runtestprotocol(item, log=False))
        finally:
            signal.alarm(0)

    def pytest_runtestloop(self, session):
        import boxproof_check.__main__  # noqa: F401 - so that its conditions are listed

        items = [item for item in session.items if "ask_for_much" not in item.name]  # those run in other processes
        for item in items:
            self.test = item
            if self.fails(item):
                pytest.exit(f"{item.nodeid} fails with every condition on", 2)
        stops, missed = {site: list(tests) for site, tests in self.stops.items()}, []
        for number, site in enumerate(self.sites):
            self.off = number
            if not any(map(self.fails, stops.get(number, ()))):
                missed.append(site)
        print("", *(f"no test misses {site}" for site in missed), sep="\n")
        pytest.exit(f"{len(self.sites) - len(missed)} of {len(self.sites)} conditions are tested", int(bool(missed)))


if __name__ == "__main__":
    os.chdir(ROOT)
    switches = Switches()
    switches.install()
    sys.exit(pytest.main(["-q", "--tb=no", "-p", "no:cacheprovider", *map(str, TESTS)], plugins=[switches]))
