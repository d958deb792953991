"""The figures of a report, as inline SVG."""

import base64
import math
from collections import Counter
from collections.abc import Sequence
from html import escape

from boxproof_check.goal import Side

from .picture import COLOURS, Canvas
from .proof import Tally

Point = Sequence[float]
_MOST_BARS = 64
_STRIP = 64


def _ticks(low: float, high: float, about: int) -> list[tuple[float, str]]:
    """Round numbers within a range, with just the digits that tell them apart."""
    power = math.floor(math.log10((high - low) / about))
    step = next(k * 10.0**power for k in (1, 2, 5, 10) if (high - low) / (k * 10.0**power) <= about)
    values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)][: about + 1]
    digits = min(max(math.floor(math.log10(max(abs(low), abs(high)))) - power + 1, 6), 17)
    return [(value, f"{value:.{digits}g}".replace("-", "−")) for value in values]


def _text(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{more}>{escape(text)}</text>'


def _rectangle(x: float, y: float, width: float, height: float, style: str, inside: str = "") -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" {style}>{inside}</rect>'


def _svg(width: float, height: float, label: str, parts: Sequence[str]) -> str:
    return f'<svg viewBox="0 0 {width:g} {height:g}" role="img" aria-label="{escape(label)}">{"".join(parts)}</svg>'


class _Frame:
    """Where a canvas lies in its figure."""

    def __init__(self, canvas: Canvas, left: float, top: float, size: float) -> None:
        self.canvas, self.left, self.top, self.width = canvas, left, top, size
        self.is_plane = len(canvas.window) > 1
        self.height = size if self.is_plane else _STRIP

    def x(self, value: float) -> float:
        low, high = self.canvas.window[0]
        return self.left + (value - low) / (high - low) * self.width

    def y(self, value: float) -> float:
        low, high = self.canvas.window[-1]
        return self.top + self.height * ((high - value) / (high - low) if self.is_plane else 0.5)

    def image(self) -> str:
        data = base64.b64encode(self.canvas.png()).decode()
        place = f'x="{self.left}" y="{self.top}" width="{self.width}" height="{self.height}"'
        border = _rectangle(self.left, self.top, self.width, self.height, 'class="frame"')
        return f'<image {place} preserveAspectRatio="none" href="data:image/png;base64,{data}"/>{border}'

    def marks(self, points: Sequence[Point]) -> list[str]:
        window = self.canvas.window
        seen = [p for p in points if all(low <= t <= high for t, (low, high) in zip(p, window, strict=True))]
        places = dict.fromkeys(f'cx="{self.x(p[0]):.0f}" cy="{self.y(p[-1]):.0f}"' for p in seen)
        return [f'<circle {place} r="7" class="{kind}"/>' for place in places for kind in ("halo", "minimiser")]

    def outline(self, window: Sequence[Side]) -> str:
        (west, east), (south, north) = window[0], window[-1]
        top, bottom = (self.y(north), self.y(south)) if self.is_plane else (self.top, self.top + self.height)
        return _rectangle(self.x(west), top, self.x(east) - self.x(west), bottom - top, 'class="lens"')

    def axes(self, names: Sequence[str]) -> list[str]:
        bottom, parts = self.top + self.height, []
        for value, label in _ticks(*self.canvas.window[0], 7):
            parts += [f'<path d="M{self.x(value):.1f} {bottom}v5"/>', _text(self.x(value), bottom + 19, label)]
        parts.append(_text(self.left + self.width / 2, bottom + 40, names[0], more=' class="name"'))
        if self.is_plane:
            for value, label in _ticks(*self.canvas.window[1], 7):
                parts.append(f'<path d="M{self.left} {self.y(value):.1f}h-5"/>')
                parts.append(_upright(self.left - 10, self.y(value), label))
            parts.append(_upright(self.left - 32, self.top + self.height / 2, names[1], ' class="name"'))
        return parts


def _upright(x: float, y: float, text: str, more: str = "") -> str:
    return _text(x, y, text, more=f' transform="rotate(-90 {x:.1f} {y:.1f})"{more}')


def boxes_figure(whole: Canvas, close_ups: Sequence[Canvas], names: Sequence[str], points: Sequence[Point]) -> str:
    """A plane with two close-ups beside it, or a line with them below it."""
    if len(whole.window) > 1:
        main = _Frame(whole, 50 if close_ups else 187, 10, 600)
        frames = [_Frame(canvas, 682, 10 + 320 * k, 280) for k, canvas in enumerate(close_ups)]
    else:
        main = _Frame(whole, 20, 10, 942)
        frames = [_Frame(canvas, 20 + 482 * k, 132, 460) for k, canvas in enumerate(close_ups)]
    parts = [main.image(), *main.axes(names), *(frame.image() for frame in frames)]
    for outer, inner in zip([main, *frames], frames, strict=False):
        low, high = inner.canvas.window[0]
        caption = f"× {inner.canvas.zoom:,}, {high - low:.3g} wide"
        parts += [
            outer.outline(inner.canvas.window),
            _text(inner.left, inner.top + inner.height + 19, caption, "start"),
        ]
    parts += [mark for frame in (main, *frames) for mark in frame.marks(points)]
    height = max(frame.top + frame.height + (48 if frame is main else 28) for frame in (main, *frames))
    return _svg(974, height, "The discarded boxes, coloured by reason", parts)


def depth_figure(tally: Tally) -> str:
    """Leaves by depth, stacked by reason."""
    span = tally.depth // _MOST_BARS + 1
    bars = [Counter[str]() for _ in range(tally.depth // span + 1)]
    for (depth, reason), count in tally.by_depth.items():
        bars[depth // span][reason] += count
    tallest, left, bottom, width, height = max(bar.total() for bar in bars) or 1, 76, 190, 886, 180
    pitch, parts = width / max(len(bars), 16), []
    for value, _ in _ticks(0, tallest, min(tallest, 4)):
        y = bottom - value / tallest * height
        parts += [f'<path class="grid" d="M{left} {y:.1f}h{width}"/>', _text(left - 8, y + 4, f"{value:,.0f}", "end")]
    for k, bar in enumerate(bars):
        y, depths = float(bottom), f"{k * span}" + f" to {(k + 1) * span - 1}" * (span > 1)
        for reason in filter(bar.get, COLOURS):
            rise = bar[reason] / tallest * height
            y -= rise
            title = f"<title>depth {depths}: {bar[reason]:,} {reason}</title>"
            parts.append(_rectangle(left + k * pitch + 1, y, pitch - 2, rise, f'fill="{COLOURS[reason]}"', title))
    for value, _ in _ticks(0, max(tally.depth, 1), min(max(tally.depth, 1), 12)):
        parts.append(_text(left + (value + 0.5) / span * pitch, bottom + 18, f"{value:,.0f}"))
    parts.append(_text(left + width / 2, bottom + 38, "depth: the steps above a leaf", more=' class="name"'))
    return _svg(974, bottom + 46, "Leaves by depth", parts)
