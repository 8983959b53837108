"""Draw charts as inline SVG. All text passes through `_element`, which escapes it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import NamedTuple

COLOURS = ("#1f4e79", "#3f86c0", "#8fc1e3", "#2a9d8f", "#9bc27a", "#e9c46a", "#e08a3c", "#8d6a9f", "#7d8791")
ALARM = "#b3261e"
WIDE, HALF, SMALL = 880, 430, 280
_TOP, _LEFT, _RIGHT, _BOTTOM = 18, 50, 14, 34
_CHARACTER_WIDTH = 6.4

Points = Sequence[tuple[float, float]]


def _element(tag: str, text: str = "", **attributes: object) -> str:
    shown = {
        k.strip("_").replace("_", "-"): f"{v:.1f}" if isinstance(v, float) else v
        for k, v in attributes.items()
    }
    pairs = "".join(f' {name}="{escape(str(value))}"' for name, value in shown.items())
    return f"<{tag}{pairs}>{escape(text)}</{tag}>"


def _svg(width: int, height: float, parts: Sequence[str]) -> str:
    return f'<svg viewBox="0 0 {width} {height:.0f}">{"".join(parts)}</svg>'


def _truncated(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: letters - 1] + "…"


def colour(number: int, count: int) -> str:
    """The colour of one of `count` series. A small number of series get contrasting colours."""
    return COLOURS[(0, 6, 3, 7, 1)[number] if count <= 5 else number % len(COLOURS)]


def as_percent(value: float) -> str:
    return f"{value * 100:.6g}%"


def as_amount(value: float) -> str:
    size, suffix = next((e for e in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if abs(value) >= e[0]), (1, ""))
    return f"{value / size:.6g}{suffix}"


class Axis(NamedTuple):
    low: float
    high: float
    label: Callable[[float], str] = as_amount
    title: str = ""
    whole: bool = False

    @property
    def step(self) -> float:
        rough = max((self.high - self.low) / 6, 1.0 if self.whole else 0.0) or abs(self.high) / 6 or 0.01
        power = 10.0 ** math.floor(math.log10(rough))
        return next(power * each for each in (1, 2, 5, 10) if power * each >= rough * 0.999)

    def rounded(self) -> Axis:
        step = self.step
        low = math.floor(self.low / step + 1e-9) * step
        return self._replace(low=low, high=max(math.ceil(self.high / step - 1e-9) * step, low + step))

    def ticks(self) -> list[float]:
        step = self.step
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [each * step for each in range(first, last + 1)]

    def share(self, value: float) -> float:
        """A value's position along the axis, from 0 to 1. A value beyond an end is clamped to it."""
        return min(max((value - self.low) / ((self.high - self.low) or 1.0), 0.0), 1.0)


class Plot:
    def __init__(self, x: Axis, y: Axis, width: int = HALF, height: int = 230) -> None:
        self._x, self._y, self._width, self._height = x, y.rounded(), width, height
        self._parts: list[str] = []
        for tick in self._y.ticks():
            at = self.y(tick)
            self._parts += [
                _element("line", x1=_LEFT, x2=width - _RIGHT, y1=at, y2=at, class_="grid"),
                _element("text", y.label(tick), x=_LEFT - 6, y=at + 4, class_="end"),
            ]
        self._parts += [
            _element("text", x.label(tick), x=self.x(tick), y=height - _BOTTOM + 15, class_="middle")
            for tick in x.ticks()
        ]
        self._parts.append(
            _element("text", x.title, x=self.x((x.low + x.high) / 2), y=height - 3, class_="middle")
        )

    def x(self, value: float) -> float:
        return _LEFT + self._x.share(value) * (self._width - _LEFT - _RIGHT)

    def y(self, value: float) -> float:
        return _TOP + (1 - self._y.share(value)) * (self._height - _TOP - _BOTTOM)

    def line(self, points: Points, stroke: str, style: str = "series") -> None:
        path = " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in points)
        self._parts.append(_element("polyline", points=path, stroke=stroke, class_=style))

    def line_below_top(self, points: Points, stroke: str) -> None:
        """Draw a line that breaks off where it passes the top of the chart, instead of running along it."""
        top, run = self._y.high, [each for each in points[:1] if each[1] <= self._y.high]
        for (x0, y0), (x1, y1) in itertools.pairwise(points):
            if (y0 > top) != (y1 > top):
                run.append((x0 + (x1 - x0) * (top - y0) / (y1 - y0), top))
            if y1 <= top:
                run.append((x1, y1))
            elif run:
                self.line(run, stroke)
                run = []
        self.line(run, stroke)

    def dots(self, points: Points, fill: str) -> None:
        self._parts += [_element("circle", cx=self.x(x), cy=self.y(y), r=2.4, fill=fill) for x, y in points]

    def bar(self, x: float, width: float, low: float, high: float, fill: str) -> None:
        left, top = self.x(x - width * 0.44), self.y(high)
        if (height := self.y(low) - top) >= 0.05:
            bar_width = max(self.x(x + width * 0.44) - left, 0.6)
            self._parts.append(_element("rect", x=left, y=top, width=bar_width, height=height, fill=fill))

    def marks(self, labels: Mapping[float, str]) -> None:
        """Draw labelled vertical lines. The labels are staggered, so that close ones do not collide."""
        for number, (value, label) in enumerate(sorted(labels.items())):
            self.line([(value, self._y.low), (value, self._y.high)], ALARM, "limit")
            at, is_near_right = self.x(value), self._x.share(value) > 0.8
            y, side = _TOP - 5 + 14 * (number % 8), "mark end" if is_near_right else "mark"
            self._parts.append(
                _element("text", _truncated(label, 28), x=at + (-4 if is_near_right else 4), y=y, class_=side)
            )

    def render(self) -> str:
        return _svg(self._width, self._height, self._parts)


class TrancheBar(NamedTuple):
    name: str
    low: float
    high: float
    remark: str
    colour: str


def capital_structure(rows: Sequence[TrancheBar]) -> str:
    """A bar for each tranche, from attachment to detachment, each in its own labelled row."""
    axis = Axis(min(0.0, *(each.low for each in rows)), max(1.0, *(each.high for each in rows)))
    left = 14 + _CHARACTER_WIDTH * 1.1 * min(max(len(each.name) for each in rows), 24)
    bar_width, bottom = WIDE - left - 280, 24 * len(rows) + 4
    parts = []
    for tick in axis.ticks():
        at = left + axis.share(tick) * bar_width
        parts += [
            _element("line", x1=at, x2=at, y1=0, y2=bottom, class_="grid"),
            _element("text", as_percent(tick), x=at, y=bottom + 14, class_="middle"),
        ]
    for number, row in enumerate(rows):
        start, y = left + axis.share(row.low) * bar_width, 24 * number + 4
        width = max(left + axis.share(row.high) * bar_width - start, 1.0)
        parts += [
            _element("text", _truncated(row.name, 24), x=left - 10, y=y + 14, class_="name end"),
            _element("rect", x=start, y=y, width=width, height=19, fill=row.colour),
            _element("text", f"{row.low:.1%} to {row.high:.1%}", x=WIDE - 150, y=y + 14, class_="ink end"),
            _element("text", row.remark, x=WIDE - 2, y=y + 14, class_="ink end"),
        ]
    return _svg(WIDE, bottom + 20, parts)


def boxes(rows: Sequence[Sequence[str]], edges: Sequence[tuple[str, str]]) -> str:
    """Rows of named boxes, with arrows from those above to those below."""
    pitch, height = 50, 22
    centres = {
        name: (WIDE * (column + 0.5) / len(row), 2 + pitch * number)
        for number, row in enumerate(rows)
        for column, name in enumerate(row)
    }
    parts = []
    for source, target in edges:
        (x1, y1), (x2, y2) = centres[source], centres[target]
        y1, y2 = y1 + height, y2 - 5
        curve = f"M{x1:.1f},{y1} C{x1:.1f},{y1 + 22} {x2:.1f},{y2 - 22} {x2:.1f},{y2}"
        parts += [
            _element("path", d=curve, class_="edge"),
            _element("path", d=f"M{x2 - 3.5:.1f},{y2 - 1} h7 l-3.5,6 z", class_="tip"),
        ]
    for row in rows:
        for name in row:
            (x, y), label = centres[name], _truncated(name, int((WIDE / len(row) - 20) / _CHARACTER_WIDTH))
            width = len(label) * _CHARACTER_WIDTH + 16
            parts += [
                _element("rect", x=x - width / 2, y=y, width=width, height=height, rx=4, class_="box"),
                _element("text", label, x=x, y=y + 15, class_="ink middle"),
            ]
    return _svg(WIDE, pitch * (len(rows) - 1) + height + 4, parts)
