"""Files from a stranger: each gets a short rejection or harmless output, in bounded memory."""

import hashlib
import json
import marshal
import struct
import subprocess
import sys
import zlib

import pytest

import boxproof_check
import forge as f
from boxproof_check import Rejected, container, replay, worker
from checking import reason
from forge import INF, LOW, MIDDLE, block, bound, certificate, frame, sealed, split
from honest import HONEST

UNIT = (0, 1)
TRUE, COMB = HONEST["natural"][0], HONEST["defer"][0]
HEADER, CHUNK = TRUE.frames()
HALVES = certificate("x^2", [(-1, 1)], 0, split(0, 0.0, f.defer(f.face(0, 1, bound())), f.defer(f.face(0, 0, bound()))))


def with_chunk(data, children=0, base=TRUE):
    return base._replace(chunks=[(data, children)])


def with_header(text):
    return sealed([frame(b"H", zlib.compress(text, 1)), CHUNK])


def with_text(text, n, lower, proof):
    made = certificate("x", [UNIT] * n, lower, proof)
    return made.changed(problem={"text": text, "parameters": {}, "origin": "made"})


def vector(n, objective, proof, more=""):
    text = f"variables:\n  x: {{size: {n}, bounds: [0, 1]}}\nminimize: {objective}\n{more}"
    return with_text(text, n, -1, proof)


def bomb(size):
    packer = zlib.compressobj(1)
    return b"".join(packer.compress(bytes(1 << 20)) for _ in range(size >> 20)) + packer.flush()


DAMAGED = {
    "empty": ("not a boxproof certificate", b""),
    "another kind of file": ("not a boxproof certificate", b"%PDF-1.7\n" * 9),
    "a later version": ("version is '2'", sealed([HEADER, CHUNK], b"boxproof certificate 2\n")),
    "escapes as a version": ("'\\x1b[2J'", sealed([HEADER, CHUNK], b"boxproof certificate \x1b[2J\n")),
    "cut short": ("ends early", bytes(TRUE)[:60]),
    "a wrong digest": ("digest does not match", bytes(TRUE)[:-32] + hashlib.sha256().digest()),
    "bytes after the digest": ("digest does not match", bytes(TRUE) + b"\n"),
    "a frame of 2^63 bytes": ("ends early", sealed([struct.pack("<cQI", b"H", 1 << 63, 0)])),
    "no header": ("header is missing", sealed([CHUNK])),
    "a header with children": ("header is missing", sealed([frame(b"H", HEADER[13:], 1), CHUNK])),
    "two headers": ("out of place", sealed([HEADER, HEADER, CHUNK])),
    "a chunk after the annex": ("out of place", sealed([HEADER, frame(b"A", b""), CHUNK])),
    "a chunk missing": ("chunk is missing", COMB._replace(chunks=COMB.chunks[:-1])),
    "a chunk repeated": ("number of trees", sealed([HEADER, CHUNK, CHUNK])),
    "a chunk in its sibling's place": ("not monotone", HALVES._replace(chunks=[HALVES.chunks[k] for k in (0, 1, 1)])),
    "chunks reordered": ("not monotone", HALVES._replace(chunks=[HALVES.chunks[k] for k in (0, 2, 1)])),
    "a child that is not there": ("wrong number of children", with_chunk(f.chunk(f.defer([])))),
    "a child too many": ("wrong number of children", TRUE._replace(chunks=[(f.chunk(bound()), 1), *TRUE.chunks])),
    "a frame cut short": ("frame is damaged", sealed([HEADER, frame(b"C", CHUNK[13:-1])])),
    "a frame with a tail": ("frame is damaged", sealed([HEADER, frame(b"C", CHUNK[13:] + b"!")])),
    "a frame that is not compressed": ("malformed", sealed([HEADER, frame(b"C", f.chunk(bound()))])),
    "a frame past the limit": ("a frame is too large", sealed([HEADER, frame(b"C", bytes(container.MAX_CHUNK + 1))])),
    "an empty chunk": ("malformed", with_chunk(b"")),
    "no steps": ("ends early", with_chunk(f.chunk([]))),
    "half a tree": ("ends early", with_chunk(f.chunk(split(0, MIDDLE, bound(), [])))),
    "half a long number": ("ends early", with_chunk(f.chunk([]) + b"\x80\x01")),
    "a double missing": ("ends early", with_chunk(f.chunk(bound(f.tangent(65, LOW))))),
    "doubles that are not there": ("shorter than its numbers", with_chunk(b"\xff\xff\xff\xff")),
    "a step left over": ("left over", with_chunk(f.chunk(bound() + bound()))),
    "a double left over": ("left over", with_chunk(f.chunk([*bound(), 1.0]))),
    "nan": ("not finite", with_chunk(f.chunk(split(0, INF - INF, bound(), bound())))),
    "an unknown rule": ("holds 12, which is out of range", with_chunk(f.chunk([12]))),
    "too many rounds": ("out of range", with_chunk(f.chunk(f.empty(f.propagation(0, rounds=10**6))))),
    "a repeated key": ("repeats a key", with_header(b'{"claim": 1, "claim": 2}')),
    "a header that is a list": ("malformed", with_header(b"[]")),
    "a header nested deeply": ("malformed", with_header(b"[" * 10**6)),
    "a huge integer": ("malformed", with_header(b"9" * 10**6)),
    **{f"precision {p}": ("precision is out of range", TRUE.changed(precision=p)) for p in (-1, 10**9, 64.0, "64")},
    "an absurd exponent": ("decimal number is malformed", TRUE.claiming(lower="-1e999999999999")),
    "an absurd constant": ("holds malformed text", certificate("x + 9^9^9^9", [UNIT], 0, bound())),
    "an absurd loop": ("holds malformed text", certificate("sum(x for i in 1..10^12)", [UNIT], 0, bound())),
    "escapes in a reason": ("\\x1b[2J", with_text('"\\e[2J": 1', 1, 0, bound())),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_damaged(name):
    message, data = DAMAGED[name]
    assert message in (found := reason(data))
    assert found.isprintable()


def test_every_truncation_and_a_flipped_bit_in_every_byte():
    data = bytes(HALVES)
    assert reason(data) == "accepted"
    for k in range(len(data)):
        assert reason(data[:k]) != "accepted"
        assert reason(data[:k] + bytes([data[k] ^ 1 << k % 8]) + data[k + 1 :]) != "accepted"


def test_an_annex_is_ignored():
    assert reason(sealed([HEADER, CHUNK, frame(b"A", b"anything")])) == "accepted"


def test_a_folder_or_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent.bxp"):
        with pytest.raises(Rejected, match="cannot read the certificate"):
            boxproof_check.check(path)


def expansion(base, exponent):
    return f.rewrite(bound(), [(f"({base})**{exponent}",) * 2])


def many_constants():
    table = [["sum", [], ["3"]], ["power", [0], "30000"], ["var", [], 0]]
    table += [["sum", [1, 2], [str(k), "1", "1"]] for k in range(100_000)]
    return certificate("x", [UNIT], 0, {**f.lift("x", UNIT, bound()), "nodes": table})


def many_blocks():
    plan = f.sum_of(block("x", 0, {"rule": "tree"}), block("0", 0, {"rule": "tree"}, [0]))
    plan["blocks"] += plan["blocks"][1:] * 50_000
    return certificate("x", [UNIT], 0, plan, constraints=["sum(sin(i*x) for i in 1..2000) <= 1"])


def many_knots():
    knots = f.transfer(0, [k / 100_000 for k in range(100_001)])
    return certificate("x", [UNIT], 0, f.sum_of(block("x", 0, bound()), transfers=[knots]))


def deep_chunks():
    """Every chunk leaves 20 boxes of 5,000 sides waiting."""
    step = f.chunk([token for _ in range(20) for token in split(0, LOW, [11], [])] + [11])
    level = [(step, 21), *[(f.chunk(bound()), 0)] * 20]
    return vector(5000, "x[1]", bound())._replace(chunks=[*level * 50, level[1]])


def wide(leaf, depth):
    return split(0, MIDDLE, *[wide(leaf, depth - 1)] * 2) if depth else leaf


SQUARE_OF_SUM = "sum(x[i] for i in 1..{})^2".format
POWERS = "define:\n  a[0]: x[1] + 2\n  a[i] for i in 1..20000: a[i - 1]^1000000000\n"
GREEDY = {
    "a chunk that is a bomb": ("too large once", lambda: sealed([HEADER, frame(b"C", bomb(400 << 20))])),
    "a header that is a bomb": ("too large once", lambda: sealed([frame(b"H", bomb(400 << 20))])),
    "a header of empty lists": ("too many values", lambda: with_header(b"[" + b"[]," * 20_000_000 + b"[]]")),
    "a header of small objects": ("too many values", lambda: with_header(b"[" + b'{"a":"b"},' * 740_000 + b"1]")),
    "a header that widens": ("not plain ASCII", lambda: with_header(b'"' + b"a" * (63 << 20) + b'\\ud83d\\ude00"')),
    "a header of one string": ("malformed", lambda: with_header(b'"' + b"a" * (63 << 20) + b'\\n"')),
    "a very deep tree": ("too deep", lambda: with_chunk(f.chunk([]) + bytes([0, 0, 64]) * 600_000)),
    "a deep tree in many chunks": ("too deep", deep_chunks),
    "many children": (
        "too many children",
        lambda: vector(5000, "x[1]", bound())._replace(chunks=[(f.chunk(wide([11], 11)), 0)]),
    ),
    "many chunks": ("too many chunks", lambda: sealed([HEADER, frame(b"C", b"") * (container.MAX_CHUNKS + 1)])),
    "many large constants": ("too much work", many_constants),
    "many blocks": ("too much work", many_blocks),
    "many knots": ("too many knots", many_knots),
    "many terms": ("too large to expand", lambda: certificate("x", [UNIT] * 4, 0, expansion("x+y+z+w+sin(x)+pi", 200))),
    "a high degree": ("too large to expand", lambda: certificate("x", [UNIT], 0, expansion("x**200", 200))),
    "large coefficients": ("too large to expand", lambda: certificate("x", [UNIT], 0, expansion("x + 1e300", 200))),
    "a dense Hessian": ("too much work", lambda: vector(3000, SQUARE_OF_SUM(3000), f.convex(*[LOW] * 3000))),
    "a dense penalty": (
        "penalty's Hessian is too large",
        lambda: vector(
            3000,
            "x[1]",
            f.multipliers([f.second_order(*[LOW] * 3000, penalty=1e-9)], {1: 1}),
            "subject_to: ['sum(x[i] for i in 1..3000) <= 1']",
        ),
    ),
    "an elimination that fills in": (
        "the Hessian is too large",
        lambda: vector(2000, "sum((x[i] - x[2000])^2 + x[i]^2 for i in 1..2000)", f.convex(*[LOW] * 2000)),
    ),
    "a tower of powers": ("nested too deeply", lambda: vector(1, "a[20000]", bound(), POWERS)),
    "a large problem at a high precision": (
        "too large for this precision",
        lambda: (
            vector(1, "sum(sin(x[1] + i) for i in 1..40000)", bound())
            .changed(precision=8192, witness=["0"])
            .claiming(upper="9")
        ),
    ),
}

MEASURED = """
import re, runpy, sys
try:
    runpy.run_module("boxproof_check", run_name="__main__")
finally:
    print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


@pytest.mark.parametrize("name", GREEDY)
@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")
def test_small_files_that_ask_for_much(name, tmp_path):
    message, make = GREEDY[name]
    (path := tmp_path / "a.bxp").write_bytes(bytes(make()))
    done = subprocess.run([sys.executable, "-c", MEASURED, path, "--workers=1"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert message in done.stderr
    assert int(done.stdout) < 300_000


@pytest.mark.parametrize("rule", ["sum", "rewrite"])
def test_numbers_that_grow_along_a_chain(rule):
    big, table = "1/" + "7" * 20_000, [["var", [], 0]]
    table += [["sum", [k], ["1", big]] if rule == "sum" else ["power", [k], big] for k in range(4)]
    plan = f.sum_of({**block("x", 0, bound())}) if rule == "sum" else f.rewrite(bound())
    plan.update(nodes=[*table, ["log", [4], None]], logarithms=[5])
    for each in plan.get("blocks", ()):
        each["objective"] = 4
    assert ("a coefficient" if rule == "sum" else "an exponent") + " is too large" in reason(
        certificate("x", [UNIT], 0, plan)
    )


def test_escapes_in_a_name_are_harmless(tmp_path):
    problem = {**json.loads(TRUE.header["problem"]["text"]), "name": "a\x1b[2J\n  9 <= f*\u202e"}
    path = tmp_path / "a.bxp"
    path.write_bytes(bytes(TRUE.changed(problem={**TRUE.header["problem"], "text": json.dumps(problem)})))
    done = subprocess.run([sys.executable, "-m", "boxproof_check", path], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[0] == r"Theorem (optimal). For a\x1b[2J 9 <= f*\u202e:"


@pytest.mark.parametrize("answers", [0, 1, 5])
def test_a_worker_that_dies_is_no_acceptance(answers, monkeypatch):
    class Mortal(worker.Process):
        asked = 0

        def __call__(self, request):
            if self.asked == answers:
                self.child.kill()
                self.child.wait()
            self.asked += 1
            return super().__call__(request)

    monkeypatch.setattr(replay, "Process", Mortal)
    monkeypatch.setattr(replay, "FEW", 0)
    assert reason(COMB, workers=2) == "a worker died, so the proof is unchecked"


@pytest.mark.parametrize("reply", [b"", b"\xff" * 9, marshal.dumps(None), marshal.dumps((1, ([], {})))])
def test_a_garbled_reply_is_no_acceptance(reply, tmp_path, monkeypatch):
    garbled = type("Garbled", (), {"__call__": lambda self, request: reply, "close": lambda self: None})
    monkeypatch.setattr(replay, "Process", garbled)
    monkeypatch.setattr(replay, "FEW", 0)
    (path := tmp_path / "a.bxp").write_bytes(bytes(TRUE))
    with pytest.raises(Rejected, match="malformed"):
        replay.replay(path, None, 64, 1, [garbled()])
