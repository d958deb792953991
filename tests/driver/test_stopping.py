"""Stopping, saving and resuming."""

import errno
import os
import random
import signal
import time
from decimal import Decimal

import pytest

from boxproof.driver import run as driver
from boxproof.proof.tree import Tree
from boxproof_check import ProblemError, check
from commands import finish, launch, program
from solving import MINIMA, After, builtin, problem, solve, without

# Each kind of proof: a problem, and the turns of a stretch that is well short of the whole.
KINDS = {"plain": ("keane", 3, 6), "separable": ("michalewicz", 12, 7), "chain": ("eggholder", 4, 6)}
# Many boxes, each quick to check.
LONG = {"problem": builtin("eggholder", 3), **without("structure", "tangent", "second-order", "hc4")}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.bxp"


def assert_no_worse(before, after):
    assert before.lower <= after.lower and after.upper <= before.upper


@pytest.mark.parametrize("kind", KINDS)
def test_stretches_with_changing_workers_end_in_the_optimum(kind, path):
    name, n, turns = KINDS[kind]
    runs = [solve(builtin(name, n), path, stop=After(turns))]
    while runs[-1].theorem.status == "gap" and len(runs) < 12:
        assert runs[-1].outcome.stopped == "the run was interrupted" and runs[-1].holds(MINIMA[name, n])
        turns += turns // 2
        runs.append(solve(builtin(name, n), path, resume=path, stop=After(turns), workers=1 + len(runs) % 3))
        assert_no_worse(runs[-2].theorem, runs[-1].theorem)
    assert len(runs) > 1 and os.listdir(path.parent) == [path.name]
    runs[-1].assert_optimal(MINIMA[name, n])


@pytest.mark.parametrize("kind", KINDS)
def test_no_time_at_all_still_gives_a_certificate(kind, path):
    name, n, _ = KINDS[kind]
    solved = solve(builtin(name, n), path, time_limit=0)
    assert solved.outcome.stopped == "the time limit was reached" and solved.holds(MINIMA[name, n])
    solve(builtin(name, n), path, resume=path).assert_optimal(MINIMA[name, n])


def test_a_resumed_search_does_not_start_again(path):
    turns = After(10**6)
    solve(**LONG, stop=turns)
    whole = 10**6 - turns.left
    solve(**LONG, path=path, stop=After(whole * 3 // 4))
    solve(**LONG, path=path, resume=path, stop=After(whole * 2 // 3)).assert_optimal(MINIMA["eggholder", 3])


def test_a_finished_proof_can_be_resumed_with_any_tolerance(path):
    coarse = solve(builtin("keane", 2), path, eps="1e-2")
    fine = solve(builtin("keane", 2), path, resume=path, eps="1e-10")
    fine.assert_optimal(MINIMA["keane", 2])
    assert_no_worse(coarse.theorem, fine.theorem)
    again = solve(builtin("keane", 2), path, resume=path, eps="1e-2")
    again.assert_optimal(MINIMA["keane", 2])
    assert again.outcome.header["notes"]["boxes"] == 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("change", [{"eps": "1e-10"}, without("structure", "rewrite")], ids=str)
def test_a_stopped_run_can_be_resumed_with_other_options(kind, change, path):
    name, n, turns = KINDS[kind]
    before = solve(builtin(name, n), path, stop=After(3 * turns), eps="1e-6")
    after = solve(builtin(name, n), path, resume=path, stop=After(12), **change)
    assert after.holds(MINIMA[name, n])
    assert_no_worse(before.theorem, after.theorem)


def test_a_maximum_is_resumed_in_its_own_sense(path):
    hill = problem("x * y * sin(x * y)^2", {"x": [0, 4], "y": [0, 4]}, ["x + y <= 2 * sqrt(pi / 2)"], "maximize")
    before = solve(hill, path, stop=After(1))
    after = solve(hill, path, resume=path)
    after.assert_optimal("1.5707963267948966192")
    assert_no_worse(before.theorem, after.theorem)


def test_files_that_cannot_be_resumed_are_refused_and_kept(path):
    data = solve(builtin("keane", 3), path, stop=After(3)).data
    with pytest.raises(ProblemError, match="another problem"):
        solve(builtin("keane", 4), path, resume=path)
    assert path.read_bytes() == data
    path.write_bytes(data[:-50])
    with pytest.raises(ProblemError, match="--resume"):
        solve(builtin("keane", 3), path, resume=path)
    circle = problem("x", {"x": [-2, 2], "y": [-2, 2]}, ["x^2 + y^2 == 1"])
    solve(circle, path)
    with pytest.raises(ProblemError, match="eq-eps"):
        solve(circle, path, resume=path, eq_eps="1e-4")


def test_an_existing_output_is_set_aside_until_a_proof_is_finished(path):
    old = solve(builtin("banana"), path).data
    stopped = solve(builtin("keane", 3), path, stop=After(3)).data
    solve(builtin("keane", 3), path, stop=After(2))
    assert {file.read_bytes() for file in path.parent.iterdir() if file != path} == {old, stopped}
    solve(builtin("banana"), path)
    assert {file.read_bytes() for file in path.parent.iterdir() if file != path} == {old, stopped}


def test_a_full_disk_leaves_the_last_certificate(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = solve(builtin("keane", 3), path, stop=After(6)).data
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", full)
        solve(builtin("keane", 3), path, resume=path)
    assert os.listdir(path.parent) == [path.name] and path.read_bytes() == before


@pytest.mark.parametrize("kind", KINDS)
def test_every_save_is_a_certificate_and_none_is_worse(kind, path, monkeypatch):
    """What a kill would leave at any moment."""
    (name, n, _), saved = KINDS[kind], []

    class Watch:
        turns = 0

        def is_set(self):
            self.turns += 1
            if self.turns.bit_count() == 1 and path.exists():
                saved.append(check(path, workers=1))
            return False

    monkeypatch.setattr(driver, "SAVE_SECONDS", 0.0)
    saved.append(solve(builtin(name, n), path, stop=Watch()).theorem)
    assert len(saved) > 3 and all(theorem.lower <= MINIMA[name, n] <= theorem.upper for theorem in saved)
    for k in range(1, len(saved)):
        assert_no_worse(saved[k - 1], saved[k])


def test_progress_brackets_the_minimum():
    seen = []
    solve(builtin("keane", 3), progress=seen.append)
    assert seen and all(now.lower <= MINIMA["keane", 3] <= now.upper for now in seen)


def test_a_search_short_of_memory_spools_and_still_closes_across_a_resume(path, monkeypatch):
    spooled, compact = [], Tree.compact

    def counted(tree, *arguments):
        numbers = compact(tree, *arguments)
        spooled.append(len(tree.spooled))
        return numbers

    class Spooled:
        def is_set(self):
            return any(spooled)

    monkeypatch.setattr(Tree, "compact", counted)
    options = {**LONG, "path": path, "memory": 1}
    before = solve(**options, stop=Spooled())
    assert any(spooled) and before.theorem.status == "gap"
    after = solve(**options, resume=path, workers=2)
    after.assert_optimal(MINIMA["eggholder", 3])
    assert_no_worse(before.theorem, after.theorem)


def _wait_for_a_save(process, path, old):
    while process.poll() is None and (not path.exists() or path.stat().st_mtime_ns == old):
        time.sleep(0.005)


@pytest.mark.parametrize(("name", "n"), [("keane", 4), ("michalewicz", 40), ("eggholder", 4)])
def test_real_signals_and_kills_then_resume(name, n, path):
    rng, words, theorems = random.Random(n), ["solve", name, "-p", f"n={n}", "-o", path, "--json"], []
    for k, number in enumerate([signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGINT]):
        old = path.stat().st_mtime_ns if k else None
        process = launch(*words, "--workers", 1 + k % 2, *["--resume", path] * bool(k))
        if number == signal.SIGKILL and k:
            time.sleep(rng.uniform(0.2, 0.8))
        else:
            _wait_for_a_save(process, path, old)
            time.sleep(rng.uniform(0, 0.1))
        process.send_signal(number)
        finish(process)
        theorems.append(check(path, workers=1))
        assert theorems[-1].lower <= MINIMA[name, n] <= theorems[-1].upper
        assert_no_worse(theorems[max(k - 1, 0)], theorems[k])
        if theorems[-1].status == "optimal":
            break
    result = program(*words, "--resume", path)
    assert (result.code, result.json["status"], result.json["verified"]) == (0, "optimal", True)
    assert Decimal(result.json["lower"]) <= MINIMA[name, n] <= Decimal(result.json["upper"])
