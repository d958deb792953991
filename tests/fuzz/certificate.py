"""Fuzzes the certificate reader: python tests/fuzz/certificate.py -max_total_time=60 CORPUS_FOLDER

An input's first byte picks an honest certificate and its second a layer: the rest replaces the frames, a
chunk or the header, and the compression and the digest are repaired. The checker may only raise Rejected, and
where the problem is unchanged, a theorem must agree with its known optimum. An empty folder is seeded.
"""

import json
import sys
import zlib
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
with atheris.instrument_imports(include=["boxproof_check"], exclude=["boxproof_check.language"]):
    from boxproof_check import Rejected
    from boxproof_check.statement import as_json, in_words

import forge
from checking import checked
from honest import HONEST

SEEDS = list(HONEST.values())
FRAMES, HEADER, CHUNK, CHUNK_OF_FALSE_CLAIM = range(4)


def file_of(honest, known, layer, payload):
    if layer == FRAMES:
        return forge.sealed([payload])
    if layer == HEADER:
        return forge.sealed([forge.frame(b"H", zlib.compress(payload)), *honest.frames()[1:]])
    if layer == CHUNK_OF_FALSE_CLAIM and honest.header["witness"] is None:
        honest = honest.claiming(lower=repr(known + 0.01))
    return honest._replace(chunks=[(payload, 0), *honest.chunks[1:]])


def one_input(data):
    if len(data) < 2:
        return
    honest, known = SEEDS[data[0] % len(SEEDS)]
    try:
        theorem = checked(file_of(honest, known, data[1] % 4, data[2:]))
    except Rejected as error:
        assert str(error).isprintable() and len(str(error)) < 20_000
        return
    assert all(line.isprintable() for line in in_words(theorem).split("\n")) and json.dumps(as_json(theorem))
    if theorem.problem.text == honest.header["problem"]["text"] and theorem.eq_eps is None:
        assert float(theorem.upper) >= known if theorem.problem.maximize else float(theorem.lower) <= known


def seed(folder):
    for k, (honest, _) in enumerate(SEEDS):
        chunk = honest.chunks[0][0] if honest.chunks else b""
        for layer, payload in enumerate([b"".join(honest.frames()), json.dumps(honest.header).encode(), chunk, chunk]):
            (folder / f"{k}-{layer}").write_bytes(bytes([k, layer]) + payload)


if __name__ == "__main__":
    if Path(sys.argv[-1]).is_dir() and not any(Path(sys.argv[-1]).iterdir()):
        seed(Path(sys.argv[-1]))
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
