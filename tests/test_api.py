import _thread
import asyncio
import math
import os
import re
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest

import boxproof
import boxproof_check
from commands import EGGHOLDER
from scipy_examples import EXAMPLES
from support import ROOT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Both the working directory and the place for temporary files."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def test_solve_proves_a_minimum_and_leaves_nothing_behind(capfd):
    result = boxproof.solve("eggholder")
    assert (result.status, result.verified, result.success, result.certificate) == ("optimal", True, True, None)
    assert result.lower <= Decimal(EGGHOLDER) <= result.upper <= result.lower + Decimal("1e-8")
    assert result.x == pytest.approx([512, 404.2318], abs=1e-3) and result.fun == pytest.approx(float(EGGHOLDER))
    assert repr(result).startswith("Theorem (optimal)")
    assert (os.listdir(), capfd.readouterr()) == ([], ("", ""))


def test_a_certificate_is_kept_when_asked_for_and_can_be_resumed():
    stopped = boxproof.solve("keane", parameters={"n": 3}, time_limit=0, output="k.bxp")
    assert (stopped.status, stopped.verified, stopped.success) == ("gap", True, False) and "time" in stopped.stopped
    result = boxproof.solve(stopped.problem, resume="k.bxp", output="k.bxp", eps=np.float64(1e-4))
    theorem = boxproof_check.check(result.certificate)
    assert (theorem.status, theorem.lower, theorem.eps) == ("optimal", result.lower, Decimal("0.0001"))


def test_an_unchecked_result_is_not_verified():
    result = boxproof.solve("mccormick", no_check=True, workers=-1, disable="hc4, tangent")
    assert (result.status, result.verified) == ("optimal", False) and "Theorem" not in result.message


def test_maxima_and_infeasible_problems(folder):
    (folder / "a.yaml").write_text("variables: {x: [0, 1]}\nmaximize: 2 + x\n")
    assert boxproof.solve(folder / "a.yaml").fun == pytest.approx(3)
    result = boxproof.minimize(lambda x: x[0], [(0, 1)], constraints=lambda x: x[0] >= 2)
    assert (result.status, result.verified, result.success) == ("infeasible", True, False)
    assert (result.x, result.fun) == (None, math.inf)


@pytest.mark.parametrize("name", EXAMPLES)
def test_scipys_examples_are_certified(name):
    example = EXAMPLES[name]
    result = boxproof.minimize(example.function, example.bounds, constraints=example.constraints)
    assert (result.status, result.verified) == ("optimal", True)
    assert float(result.lower) - example.tolerance <= example.minimum <= float(result.upper) + example.tolerance
    assert result.x == pytest.approx(example.minimizer, abs=1e-3)


def test_the_traced_problem_is_a_problem_file(folder):
    result = boxproof.minimize(lambda x, a: (x[0] - a) ** 2 + 0.1, [(-1, 1)], (0.5,), x0=[0], output="a.bxp")
    assert result.lower <= Decimal("0.1") <= result.upper and result.x == pytest.approx([0.5], abs=1e-3)
    (folder / "a.yaml").write_text(str(result.problem))
    assert boxproof_check.check("a.bxp", problem=boxproof.load("a.yaml")).upper == result.upper


def test_what_cannot_be_traced_gives_no_result():
    with pytest.raises(boxproof.TraceError, match=r"np\.sin"):
        boxproof.minimize(lambda x: math.sin(x[0]), [(0, 1)])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"timelimit": 1}, "timelimit: unknown keyword; did you mean 'time_limit'?"),
        ({"eps": "small"}, "eps: expected a number"),
        ({"rel_eps": -1}, "rel_eps: -1 is not"),
        ({"workers": 1.5}, "workers: expected a whole number"),
        ({"seed": True}, "seed: expected a number"),
        ({"enable": ["hc5"]}, "enable: unknown choice"),
        ({"output": 3}, "output: expected a file's name"),
        ({"output": "nowhere/a.bxp"}, "nowhere/a.bxp: cannot be written"),
        ({"progress": True}, "progress: expected a function"),
        ({"x0": [1, 2]}, "x0: expected 1 finite"),
    ],
)
def test_bad_keywords_are_named(keywords, message):
    with pytest.raises(boxproof.ProblemError) as caught:
        boxproof.minimize(lambda x: x[0], [(0, 1)], **keywords)
    assert str(caught.value).startswith(message)


def test_two_threads_at_once():
    def shifted(shift):
        return boxproof.minimize(lambda x: np.sum(np.sin(x) ** 2 + x**2) + shift, [(-3, 4)] * 2)

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(shifted, range(6)))
    assert all(result.verified and result.lower <= k <= result.upper for k, result in enumerate(results))


def test_inside_an_event_loop_as_in_a_notebook():
    async def cell():
        return boxproof.solve("goldstein-price", eps=1e-3)

    result = asyncio.run(cell())
    assert result.lower <= 3 <= result.upper


def test_an_interrupt_leaves_no_thread_and_no_file():
    before, once = set(threading.enumerate()), threading.Lock()
    with pytest.raises(KeyboardInterrupt):
        boxproof.solve("lennard-jones", {"n": 7}, progress=lambda _: once.acquire(False) and _thread.interrupt_main())
    assert (set(threading.enumerate()) - before, os.listdir()) == (set(), [])


def test_search_is_a_function_that_proves_nothing():
    found = boxproof.search(lambda x: abs(math.floor(x[0]) - 2), [(-5, 5)], max_evaluations=500)
    assert isinstance(found, boxproof.SearchResult) and (found.fun, found.verified) == (0, False)


def test_the_examples_in_the_manual_run():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)
    assert names["result"].verified and sorted(os.listdir()) == ["egg.bxp", "rosen.yaml"]


def test_importing_is_lazy_and_every_public_name_exists():
    script = "import sys, boxproof; print(sorted({'numpy', 'flint', 'yaml', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
    assert all(getattr(boxproof, name) for name in dir(boxproof)) and not hasattr(boxproof, "minimise")
