"""Paints a tree's boxes into PNG images, whose size does not depend on the number of boxes."""

import struct
import zlib
from collections.abc import Sequence

from boxproof_check.goal import Box, Side
from boxproof_check.steps import Step

from .proof import reason_of
from .slices import Slice

# Bounds are blues and greens, derivative arguments are warm, and constraints are violet.
COLOURS = {
    "natural bound": "#d3e5f3",
    "mean-value bound": "#3f7fbf",
    "monotone bound": "#b5d98a",
    "tangent bound": "#58b5a8",
    "second-order bound": "#27477d",
    "infeasible": "#b9a6d6",
    "empty": "#8a6fb8",
    "multipliers": "#d98bb3",
    "descent": "#f3b44e",
    "convex": "#2e8b57",
    "inside": "#e2573f",
    "narrow": "#e6e2d8",
    "face": "#f8dfa8",
}
# Nodes that discard part of their box. It is painted whole, and their descendants paint over what is kept.
TRIMMINGS = {"narrow": "narrowed away", "face": "monotone: only a face is kept"}
_INKS = {name: bytes([k]) for k, name in enumerate(COLOURS, 1)}
_BORDERS = {name: bytes([k]) for k, name in enumerate(COLOURS, 1 + len(COLOURS))}
_FILLS = bytes.fromhex("".join(colour[1:] for colour in COLOURS.values()))
_PALETTE = b"\xff\xff\xff" + _FILLS + bytes(channel * 7 // 10 for channel in _FILLS)
_PIXELS, _CLOSE_PIXELS, _STRIP_PIXELS = 1200, 560, 8  # two to a pixel of the page
_ZOOMS = [8**k for k in range(1, 9)]
_OUTLINED = 5  # pixels, below which a box has no room for a border
_ENOUGH = 4  # boxes that make a close-up worth showing
_LEVEL = (0.0, 1.0)  # the second side of a box of one variable


class Canvas:
    def __init__(self, window: Sequence[Side], pixels: int, zoom: int = 1) -> None:
        self.window, self.zoom = window, zoom
        self.width, self.height = pixels, pixels if len(window) > 1 else _STRIP_PIXELS
        self.reasons: set[str] = set()
        self.distinct = 0  # boxes that are large enough to see, yet do not fill the picture
        self._ends = (*window[0], *(window[1] if len(window) > 1 else _LEVEL))
        self._pixels = bytearray(self.width * self.height)

    def paint(self, across: Side, up: Side, reason: str) -> bool:
        """Whether the box meets the window. One that is smaller than a pixel still gets one."""
        (west, east, south, north), width, height = self._ends, self.width, self.height
        if across[1] < west or across[0] > east or up[1] < south or up[0] > north:
            return False
        left = min(round((max(across[0], west) - west) / (east - west) * width), width - 1)
        right = max(round((min(across[1], east) - west) / (east - west) * width), left + 1)
        top = min(round((north - min(up[1], north)) / (north - south) * height), height - 1)
        bottom = max(round((north - max(up[0], south)) / (north - south) * height), top + 1)
        self.reasons.add(reason)
        self._fill(left, right, top, bottom, _INKS[reason])
        if right - left >= _OUTLINED and bottom - top >= _OUTLINED:
            self.distinct += right - left < width or bottom - top < height
            if right < width:
                self._fill(right - 1, right, top, bottom, _BORDERS[reason])
            if bottom < height:
                self._fill(left, right, bottom - 1, bottom, _BORDERS[reason])
        return True

    def _fill(self, left: int, right: int, top: int, bottom: int, ink: bytes) -> None:
        pixels, width, columns, rows = self._pixels, self.width, right - left, bottom - top
        if rows > 4 * columns:
            for start in range(top * width + left, top * width + right):
                pixels[start : start + (rows - 1) * width + 1 : width] = ink * rows
        else:
            line = ink * columns
            for start in range(top * width + left, bottom * width, width):
                pixels[start : start + columns] = line

    def png(self) -> bytes:
        rows = (b"\0" + self._pixels[k : k + self.width] for k in range(0, len(self._pixels), self.width))
        sections = {
            b"IHDR": struct.pack(">IIBBBBB", self.width, self.height, 8, 3, 0, 0, 0),  # one byte a pixel, by palette
            b"PLTE": _PALETTE,
            b"IDAT": zlib.compress(b"".join(rows)),
            b"IEND": b"",
        }
        return b"\x89PNG\r\n\x1a\n" + b"".join(
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
            for kind, data in sections.items()
        )


class Picture:
    """A slice as a whole, and ever closer around its point, where most of a proof's boxes are."""

    def __init__(self, cut: Slice) -> None:
        self.slice, self.boxes = cut, 0
        self.whole = Canvas(cut.window, _PIXELS)
        self._fixed = [(i, value) for i, value in enumerate(cut.through) if i not in cut.axes]
        self._canvases = [self.whole]
        for zoom in _ZOOMS:
            window = [_around(cut.through[i], side, zoom) for i, side in zip(cut.axes, cut.window, strict=True)]
            if all(low < high for low, high in window):
                self._canvases.append(Canvas(window, _CLOSE_PIXELS, zoom))

    def meets(self, box: Box) -> bool:
        return all(box[i][0] <= value <= box[i][1] for i, value in self._fixed)

    def add(self, step: Step) -> None:
        if step.rule in ("split", "cases") or (self._fixed and not self.meets(step.box)):
            return
        reason, axes = reason_of(step), self.slice.axes
        across, up = step.box[axes[0]], step.box[axes[1]] if len(axes) > 1 else _LEVEL
        self.boxes += reason not in TRIMMINGS
        for canvas in self._canvases:
            if not canvas.paint(across, up, reason):
                break  # each window lies in the one before

    def close_ups(self, most: int) -> list[Canvas]:
        worthy = [canvas for canvas in self._canvases[1:] if canvas.distinct >= _ENOUGH]
        if len(worthy) <= most:
            return worthy
        return [worthy[k * (len(worthy) - 1) // most] for k in range(most)]


def _around(centre: float, side: Side, zoom: int) -> Side:
    width = (side[1] - side[0]) / zoom
    low = min(max(centre - width / 2, side[0]), side[1] - width)
    return low, low + width
