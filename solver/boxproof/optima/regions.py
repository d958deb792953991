"""A few disjoint boxes with short decimal ends, around the many that a search has kept."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from boxproof_check.claim import MAX_REGIONS
from boxproof_check.minimizers import inner_and_outer

from ..branching.model import scale_of
from ..kernels.compiled import Floats
from ..proof.claims import rounded, text

PADDING = 2e-7  # relative: a minimiser must be strictly inside its region


class Region(NamedTuple):
    sides: list[list[str]]
    inner: Floats  # [end, variable]: the doubles just inside those ends
    outer: Floats


def _padded(boxes: Floats, whole: Floats, factor: float) -> Floats:
    padding = factor * np.maximum(boxes[1] - boxes[0], PADDING * scale_of(whole, boxes))
    return np.array((boxes[0] - padding, boxes[1] + padding))


def _merged(boxes: Floats, whole: Floats, reach: float) -> Floats:
    """The hulls of groups of boxes, no two of which come within `reach` times their widths."""
    hulls, left, padded = [], boxes, _padded(boxes, whole, reach)
    while left.shape[2]:
        hull, near = left[:, :, :1], np.ones(1, np.bool_)
        while near.any():
            around = _padded(hull, whole, reach)
            near = ((padded[0] <= around[1]) & (around[0] <= padded[1])).all(0)
            members = np.concatenate((hull, left[:, :, near]), axis=2)
            hull, left, padded = (
                np.array((members[0].min(1), members[1].max(1)))[:, :, None],
                left[:, :, ~near],
                padded[:, :, ~near],
            )
        hulls.append(hull)
        if len(hulls) > MAX_REGIONS:
            return _merged(boxes, whole, 8 * reach)
    found = np.concatenate(hulls, axis=2)
    return found if len(hulls) == boxes.shape[2] else _merged(found, whole, reach)


def regions_around(boxes: Floats, whole: Floats) -> list[Region]:
    """The boxes are [end, variable, box], within the whole box."""
    regions = []
    hulls = _padded(_merged(boxes, whole, 0.3), whole, 0.2) if boxes.shape[2] else boxes
    for hull in sorted(hulls.transpose(2, 1, 0).tolist()):
        sides = []
        for (lo, hi), (lower, upper) in zip(hull, whole.T.tolist(), strict=True):
            step = Decimal(min(hi - lo, max(abs(lo), 1.0), max(abs(hi), 1.0)) / 20)
            sides.append(
                [
                    text(rounded(Decimal(max(lo, lower)), step, False)),
                    text(rounded(Decimal(min(hi, upper)), step, True)),
                ]
            )
        inner, outer = inner_and_outer(sides, len(sides))
        regions.append(Region(sides, *(np.array(box).reshape(-1, 2).T for box in (inner, outer))))
    return regions
