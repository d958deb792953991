"""What the solver packs, the checker's reader must get back."""

import struct

import numpy as np

from boxproof.proof.records import Record
from boxproof_check.steps import Reader


def readers(record):
    """One for each box, with the doubles moved to the front as in a chunk."""
    data, spans = record.packed()
    for start, size in spans[:2].T:
        packed, code, doubles = data[start : start + size].tobytes(), b"", b""
        while packed:
            length = 9 if packed[0] == 255 else 3 if packed[0] >= 128 else 1
            code, doubles = (code, doubles + packed[1:9]) if length == 9 else (code + packed[:length], doubles)
            packed = packed[length:]
        yield Reader(struct.pack("<I", len(doubles) // 8) + doubles + code, 9)


def test_numbers_of_every_length():
    whole = np.array([0, 127, 128, 255, 65_535, 65_536, 2_000_000])
    record = Record(len(whole)).integers(whole).doubles(-whole / 3)
    assert [(r.below(2**23), r.double()) for r in readers(record)] == [(k, -k / 3) for k in whole]


def test_places_come_back_exactly_and_sixty_fourths_take_one_byte():
    rng = np.random.default_rng(0)
    lo, anywhere, hi = np.sort(rng.normal(size=(3, 300)) * 10.0 ** rng.integers(-9, 9, 300), axis=0)
    even = lo + (hi - lo) * (rng.integers(64, size=300) / 64)
    assert (Record(300).places(lo, hi, even).packed()[1][1] == 1).all()
    for a, b, t in [(lo, hi, even), (lo, hi, anywhere), (lo, hi, hi), (lo - np.inf, hi, anywhere)]:
        found = [r.place(side) for r, *side in zip(readers(Record(300).places(a, b, t)), a, b, strict=True)]
        assert found == t.tolist()


def test_a_smaller_box():
    rng = np.random.default_rng(1)
    lo, new_lo, new_hi, hi = np.sort(rng.integers(-3, 4, (4, 70, 20)) / 7, axis=0)
    for k, reader in enumerate(readers(Record(20).smaller(lo, hi, new_lo, new_hi))):
        box = list(zip(lo[:, k], hi[:, k], strict=True))
        assert reader.smaller(box) == list(zip(new_lo[:, k], new_hi[:, k], strict=True))


def test_only_the_weights_that_are_not_zero_are_written():
    record = Record(3).weights(0, np.arange(3)[:, None], np.array([[1.0, 0, 0], [0, 0, 0], [-2.5, 0, 3]]))
    assert [r.weights(1) for r in readers(record)] == [[(0, 0, 1), (0, 2, -2.5)], [], [(0, 2, 3)]]
