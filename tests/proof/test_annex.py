import io
import math

import numpy as np

from boxproof.proof import annex
from boxproof.proof.chunks import Chunk, Spool, in_order


def test_a_state_comes_back_with_its_arrays_and_chunks():
    tree = Chunk(b"root", [Chunk(b"a", [Chunk(Spool().keep(b"deep"), [], 1, 9)], 2, 8), Chunk(b"b", [], 3, 7)], 4, 6)
    arrays = [np.arange(12.0).reshape(3, 4).T, np.arange(5, dtype=np.int32), np.empty(0, np.uint8)]
    data = b"".join(annex.parts_of({"numbers": [0.1, -math.inf, None], "inner": {"arrays": arrays, "tree": tree}}))
    state = annex.read(io.BytesIO(b"before" + data + b"after"), 6, len(data), Spool())
    assert state["numbers"] == [0.1, -math.inf, None]
    for found, array in zip(state["inner"]["arrays"], arrays, strict=True):
        np.testing.assert_array_equal(found, array, strict=True)
    chunks = [
        (chunk.read(), len(chunk.children), chunk.leaves, chunk.cost) for chunk in in_order([state["inner"]["tree"]])
    ]
    assert chunks == [(b"root", 2, 4, 6), (b"a", 1, 2, 8), (b"deep", 0, 1, 9), (b"b", 0, 3, 7)]
