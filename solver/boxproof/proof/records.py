"""Steps of a proof tree in the certificate's encoding, for a whole batch of boxes at once."""

from typing import Any, Self

import numpy as np

from boxproof_check.steps import FORMS, METHODS, RULES

from ..kernels import places
from ..kernels.compiled import Bools, Bytes, Floats, Int32s

RULE = {name: code for code, name in enumerate(RULES)}
FORM = {name: code for code, name in enumerate(FORMS)}
METHOD = {name: code for code, name in enumerate(METHODS)}
STEP_COST = 6  # of reading any step


class Record:
    """A table with a column for each box and a row for each field. A field that is NaN is left out."""

    def __init__(self, lanes: int, rule: str | None = None, cost: Any = 0) -> None:
        self.lanes, self.cost = lanes, cost  # to the checker, for each box or for all: see branching.costs
        self._blocks: list[tuple[Any, int]] = []  # values, and how many rows they take
        self._doubles: list[bool] = []
        if rule is not None:
            self.integers(RULE[rule])

    def integers(self, *fields: Any) -> Self:
        """Each field is one number for all boxes, a row, or a table."""
        for values in fields:
            self.table(values, [False])
        return self

    def doubles(self, values: Any) -> Self:
        return self.table(values, [True])

    def table(self, values: Any, doubles: list[bool]) -> Self:
        """Rows whose kinds repeat the given pattern."""
        rows = len(values) if np.ndim(values) == 2 else 1
        self._blocks.append((values, rows))
        self._doubles += doubles * (rows // len(doubles))
        return self

    def places(self, lo: Floats, hi: Floats, points: Floats) -> Self:
        return self.table(_encoded(lo, hi, points), [False, True])

    def smaller(self, lo: Floats, hi: Floats, new_lo: Floats, new_hi: Floats) -> Self:
        """The ends in which a box differs from its parent."""
        n = len(lo)
        ends = np.stack((np.where(new_lo > lo, new_lo, np.nan), np.where(new_hi < hi, new_hi, np.nan)), axis=1)
        ends = ends.reshape(2 * n, -1)
        changed, fields = ends == ends, np.empty((2 * n, 3, self.lanes))
        fields[:, 0] = np.where(changed, np.arange(2 * n)[:, None], np.nan)
        fields[:, 1:] = _encoded(lo.repeat(2, axis=0), hi.repeat(2, axis=0), ends).reshape(2 * n, 2, -1)
        return self.integers(changed.sum(axis=0)).table(fields.reshape(6 * n, -1), [False, False, True])

    def weights(self, forms: Any, rows: Any, weights: Floats, where: Bools | None = None) -> Self:
        """One combination: the weights that are not 0, each with its form and its row."""
        used, fields = weights != 0.0, np.empty((len(weights), 3, self.lanes))
        fields[:, 0], fields[:, 1], fields[:, 2] = forms, rows, weights
        some = used.any(axis=1)
        fields = np.where(used[some, None], fields[some], np.nan)
        self.integers(used.sum(axis=0) if where is None else np.where(where, used.sum(axis=0), np.nan))
        return self.table(fields.reshape(-1, self.lanes), [False, False, True])

    def extend(self, other: "Record", where: Bools | None = None) -> Self:
        for values, rows in other._blocks:
            self._blocks.append((values if where is None else np.where(where, values, np.nan), rows))
        self._doubles += other._doubles
        self.cost = self.cost + (other.cost if where is None else other.cost * where)
        return self

    def packed(self) -> tuple[Bytes, Int32s]:
        """The bytes, and each box's start and size in them, and its cost."""
        table, row = np.empty((len(self._doubles), self.lanes)), 0
        for values, rows in self._blocks:
            table[row : row + rows] = values
            row += rows
        data, spans = np.empty(9 * table.size, np.uint8), np.empty((3, self.lanes), np.int32)
        spans[2] = self.cost + STEP_COST
        end = places.pack(table, table.view(np.uint8), np.array(self._doubles), data, spans)
        return data[:end].copy(), spans


def _encoded(lo: Floats, hi: Floats, points: Floats) -> Floats:
    lo, hi, points = (np.ascontiguousarray(np.atleast_2d(a)) for a in (lo, hi, points))
    out = np.empty((2 * len(points), points.shape[1]))
    places.encode(lo, hi, points, out)
    return out
