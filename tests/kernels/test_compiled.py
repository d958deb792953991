"""The decorators and their cache, in processes of their own."""

import math
import os
import platform
import re
import subprocess
import sys

import numpy as np
import pytest

from boxproof.kernels import arithmetic, elementary, linker, packs
from boxproof.kernels.compiled import Kernel, kernel

CALLEE = """
from boxproof.kernels.compiled import inline
from settings import STEP

@inline
def advance(x):
    return x + STEP
"""
MAIN = """
import sys
from boxproof.kernels.compiled import kernel, on_compile
from callee import advance

@kernel("float64(float64)")
def entry(x):
    return advance(x)

on_compile(lambda name: print("compiling"))
print(entry(1.0), "numba" in sys.modules)
"""
COMPILED, LOADED = "compiling\n2.0 True\n", "2.0 False\n"


@pytest.fixture
def project(tmp_path):
    for name, text in {"settings": "STEP = 1.0", "callee": CALLEE, "main": MAIN}.items():
        (tmp_path / f"{name}.py").write_text(text)
    return tmp_path


def start(project):
    environment = {name: value for name, value in os.environ.items() if name != "BOXPROOF_CACHE"}
    environment |= {"XDG_CACHE_HOME": str(project / "user"), "NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-B", str(project / "main.py")]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def output(project):
    return start(project).communicate()[0]


def test_one_process_compiles_and_no_stale_or_damaged_code_runs(project):
    together = [start(project) for _ in range(3)]
    assert sorted(process.communicate()[0] for process in together) == [LOADED, LOADED, COMPILED]

    (entry,) = project.glob("__pycache__/*.kernel")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert output(project) == COMPILED

    (project / "settings.py").write_text("STEP = 2.0")  # two imports away from the kernel
    assert output(project) == "compiling\n3.0 True\n"
    assert not entry.exists()


def test_an_install_that_cannot_be_written_uses_the_users_cache(project):
    (project / "__pycache__").write_text("")  # unlike permissions, this stops root too
    assert [output(project), output(project)] == [COMPILED, LOADED]
    assert len(list(project.glob("user/boxproof/*.kernel"))) == 1


@kernel("int64(float64[:, ::1], int32[::1], boolean)")
def mark(table, rows, fail):
    if fail:
        raise ValueError
    for row in rows:
        table[row, -1] = row
    return table.size


def test_arrays_are_checked_before_a_kernel_sees_them():
    table, rows = np.zeros((3, 2)), np.array([2], np.int32)
    assert mark(table, rows, False) == 6
    assert table.tolist() == [[0, 0], [0, 0], [0, 2]]
    for wrong in (table.T, table[0], table.astype(np.float32), table.astype(">f8"), table.tolist(), None):
        with pytest.raises(TypeError, match="argument 1 must be a C-contiguous 2-D float64 array"):
            mark(wrong, rows, False)
    with pytest.raises(TypeError, match="argument 2"):
        mark(table, rows.astype(np.int64), False)
    with pytest.raises(TypeError, match="takes 3 arguments"):
        mark(table, rows)
    with pytest.raises(RuntimeError, match="raised"):
        mark(table, rows, True)


def with_library_and_table(x):
    return math.tan(x) + (0.25, 0.5, 0.75)[int(x)]


@pytest.mark.parametrize("way", ["link_directly", "link_with_llvm"])
def test_both_linkers_resolve_constants_and_the_c_library(way, monkeypatch):
    if way == "link_directly" and (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("only x86-64 Linux is linked directly")
    monkeypatch.setattr(linker, "link", getattr(linker, way))
    assert Kernel(with_library_and_table, "float64(float64)")(1.0) == math.tan(1) + 0.5


@kernel("void(float64[::1])")
def chain(data):
    x = arithmetic.Interval(packs.load(data, 0), packs.load(data, 8))
    lo, hi = arithmetic.multiply(elementary.exp(x), elementary.log(arithmetic.add(x, x)))
    packs.store(data, 0, lo)
    packs.store(data, 8, hi)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_interval_operations_are_vector_instructions():
    widths = re.findall(r"\bv?(?:add|sub|mul|div|min|max|fn?m(?:add|sub)\d+)([ps])d\b", chain.assembly())
    assert len(widths) > 50 and set(widths) == {"p"}
