"""Real jobs under the real mpiexec, on this machine."""

import os
import shutil
import signal
import subprocess
import sys
from decimal import Decimal
from importlib.util import find_spec

import pytest

from boxproof import mpi
from commands import FALSE, HARD, finish, program, run, write
from honest import HONEST

MPIEXEC = shutil.which("mpiexec", path=os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")]))
needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="mpiexec or mpi4py is not installed")
# Each rank leaves its exit code in a file of its own.
RECORDING = ["sh", "-c", '"$@"; code=$?; echo $code > "$(mktemp ./code-XXXXXX)"; exit $code', "sh"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def job(ranks, *words):
    return program(*words, prefix=[MPIEXEC, "-n", str(ranks), *RECORDING])


def codes(folder):
    return [int(path.read_text()) for path in folder.glob("code-*")]


def script(ranks, text):
    words = [MPIEXEC, "-n", str(ranks), sys.executable, "-c", text]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    return finish(subprocess.Popen(words, text=True, **pipes))


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, False),
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "8"}, False),
        ({"PMI_SIZE": "1", "PMI_RANK": "0"}, False),
        ({"PMI_SIZE": "many"}, False),
        ({"PMIX_RANK": "0", "OMPI_COMM_WORLD_SIZE": "1"}, False),
        ({"PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "1"}, False),
        ({"PMI_SIZE": "2", "PMI_RANK": "1"}, True),
        ({"OMPI_COMM_WORLD_SIZE": "4"}, True),
        ({"PMIX_RANK": "3"}, True),
    ],
)
def test_only_a_launcher_of_several_ranks_makes_a_job(environment, expected):
    assert mpi.launched(environment) == expected


def test_a_missing_mpi4py_is_explained(tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError('not here')")  # `python -m` looks here first
    result = program("list", env={**os.environ, "PMI_SIZE": "2", "PMI_RANK": "0"})
    assert (result.code, result.out) == (2, "") and "pip install mpi4py" in result.err
    assert program("list", env={**os.environ, "PMI_SIZE": "1", "SLURM_NTASKS": "4"}).code == 0


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 3])
def test_one_result_and_one_certificate_come_out(ranks, tmp_path):
    result = job(ranks, "solve", "keane", "-p", "n=4", "--json")
    found = result.json
    assert (result.code, found["status"], found["verified"], codes(tmp_path)) == (0, "optimal", True, [0] * ranks)
    assert Decimal(found["lower"]) <= Decimal("-0.62228102556781250626") <= Decimal(found["upper"])
    assert found["mpi"]["ranks"] == ranks and found["mpi"]["bytes"] > found["mpi"]["messages"] > 4 * (ranks - 1)
    assert [path.name for path in tmp_path.glob("*.bxp*")] == ["keane-4.bxp"]
    assert run("check", "keane-4.bxp", "--json").json["leaves"] == found["leaves"]


@needs_mpi
def test_ranks_check_one_certificate_after_another(tmp_path):
    for name in ("defer", "transfer", "cover"):
        write(tmp_path / f"{name}.bxp", HONEST[name][0])
    write(tmp_path / "false.bxp", FALSE)
    result = job(3, "table", ".", "--json")
    assert (result.json, codes(tmp_path)) == (run("table", ".", "--json").json, [1, 1, 1])


@needs_mpi
def test_a_refusal_is_printed_once_and_is_every_ranks_code(tmp_path):
    result = job(3, "solve", "egholder")
    assert (result.code, result.err.count("did you mean"), codes(tmp_path)) == (2, 1, [2, 2, 2])


SERVING = """
import os, sys, time
from concurrent.futures import ThreadPoolExecutor
from boxproof import mpi

def servant(request):
    {servant}

def lead(cluster):
    links = cluster.links(mpi.Job.SOLVE)
    {lead}

mpi._servant = lambda job: servant
code = mpi.run(lead, lambda: False, print)
sys.stdout.flush()
mpi.leave(code)
"""


@needs_mpi
def test_links_carry_long_and_empty_messages_from_several_threads():
    lead = """requests = [os.urandom(size) for size in [0, 1, 3_000_000, *range(100)]]
    with ThreadPoolExecutor() as pool:
        print(list(pool.map(lambda link: all(link(data) == data[::-1] for data in requests), links)))
    print(cluster.traffic())
    return 0"""
    traffic = {"ranks": 3, "messages": 2 * (1 + 2 * 103), "bytes": 2 * (1 + 2 * (3_000_001 + 4950))}
    assert script(3, SERVING.format(servant="return request[::-1]", lead=lead)).out == f"[True, True]\n{traffic}\n"


@needs_mpi
def test_waiting_takes_no_core():
    servant = "before = time.process_time(); time.sleep(0.5); return b'%f' % (time.process_time() - before)"
    lead = """before = time.process_time()
    print(max(float(links[0](b'')), time.process_time() - before))
    return 0"""
    assert float(script(2, SERVING.format(servant=servant, lead=lead)).out) < 0.25  # of processor time


@needs_mpi
def test_the_job_ends_although_a_rank_is_still_at_work():
    lead = "ThreadPoolExecutor().submit(links[0], b''); time.sleep(0.2); return 3"
    assert script(2, SERVING.format(servant="time.sleep(1000)", lead=lead)).code == 3


BROKEN = """
import os, sys
from boxproof import cli, mpi

def servant(request):
    {failure}

mpi._servant = lambda job: servant
sys.argv[1:] = {words}
cli.main()
"""


@needs_mpi
def test_an_error_on_another_rank_ends_the_job_with_its_message():
    result = script(3, BROKEN.format(failure="raise MemoryError", words=["solve", *HARD]))
    assert (result.code, result.out) == (4, "") and result.err.count("failed: out of memory") == 1


@needs_mpi
def test_a_rank_that_dies_is_never_an_acceptance(tmp_path):
    write(tmp_path / "a.bxp", HONEST["defer"][0])
    result = script(2, BROKEN.format(failure="os.kill(os.getpid(), 9)", words=["check", "a.bxp"]))
    assert result.code != 0 and "Theorem" not in result.out


@needs_mpi
def test_a_signal_to_another_rank_alone_gives_a_checked_gap():
    text = BROKEN.replace("mpi._servant = lambda job: servant", "made = mpi._servant\nmpi._servant = servant")
    failure = f"request == mpi.Job.SOLVE and os.kill(os.getpid(), {signal.SIGTERM:d}); return made(request)"
    result = script(3, text.format(failure=failure, words=["solve", *HARD, "--json"]))
    assert (result.code, result.json["status"], result.json["verified"]) == (3, "gap", True)
