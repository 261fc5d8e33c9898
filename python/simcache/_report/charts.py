"""Charts as inline SVG, coloured by the page's style sheet. They need no script and no library.

matplotlib is an optional dependency, which the report should not need. Importing it and saving one
chart of twenty points also takes 0.8 s, against 2 ms here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self
from xml.etree.ElementTree import Element

from simcache._advice.wording import percent
from simcache._report.markup import table, tag

WIDTH, HEIGHT = 440, 290
LEFT, RIGHT, TOP, BOTTOM = 56, 422, 20, 246
"""The edges of the plotting area."""


@dataclass(frozen=True)
class Axis:
    """A titled scale that runs from its first tick to its last."""

    title: str
    ticks: Sequence[float]
    spell: Callable[[float], str]
    """Writes a value in full."""
    is_log: bool = False

    @classmethod
    def linear(cls, title: str, most: float, spell: Callable[[float], str]) -> Self:
        """From zero to at least `most`, in at most six round steps."""
        most = most or 1.0
        unit = 10.0 ** math.floor(math.log10(most / 6))
        step = next(unit * factor for factor in (1, 2, 5, 10) if 6 * unit * factor >= most)
        steps = math.ceil(most / step - 1e-9)
        return cls(title, [index * step for index in range(steps + 1)], spell)

    @classmethod
    def capacity(cls, capacities: Sequence[int]) -> Self:
        """Whole powers of ten."""
        low = math.floor(math.log10(min(capacities)))
        high = max(math.ceil(math.log10(max(capacities))), low + 1)
        ticks = [10**power for power in range(low, high + 1)]
        return cls("Capacity, in items", ticks, "{:,.0f}".format, is_log=True)

    @classmethod
    def share(cls, title: str, values: Iterable[float]) -> Self:
        """Percentages, from zero to the largest of `values`."""
        return cls.linear(title, max(values, default=0), percent)

    def fraction(self, value: float) -> float:
        """How far along the axis a value lies."""
        scale = math.log if self.is_log else float
        low, high = scale(self.ticks[0]), scale(self.ticks[-1])
        return (scale(value) - low) / (high - low)

    def label(self, tick: float) -> str:
        """A tick, in few characters."""
        if self.spell is percent:
            return f"{100 * tick:g}%"
        for size, suffix in ((10**9, "G"), (10**6, "M"), (10**3, "k")):
            if self.is_log and tick >= size:
                return f"{tick / size:g}{suffix}"
        return f"{tick:g}"


class Chart:
    """Lines, bars and marks over two axes. A `color` is a class of the style sheet."""

    def __init__(self, title: str, x: Axis, y: Axis) -> None:
        self._title, self._x, self._y = title, x, y
        self._shapes: list[Element] = []
        self._legend: dict[str, str] = {}
        self._numbers: list[tuple[str, str, str]] = []

    def line(self, name: str, color: str, points: Sequence[tuple[float, float]]) -> None:
        """A curve, with the values of each point as its tooltip."""
        self._legend[name] = color
        path = " ".join(f"{self._across(x):.1f},{self._down(y):.1f}" for x, y in points)
        dots = []
        for x, y in points:
            tip = self._tip(name, self._x.spell(x), y)
            dots.append(tag("circle", tip, cx=self._across(x), cy=self._down(y), r=2.2))
        self._shapes.append(tag("g", tag("polyline", points=path), *dots, class_=f"line {color}"))

    def bars(self, edges: Sequence[float], stacks: dict[tuple[str, str], Sequence[float]]) -> None:
        """A histogram, with a layer for each pair of name and colour."""
        floors = [0.0] * (len(edges) - 1)
        for (name, color), heights in stacks.items():
            self._legend[name] = f"{color} block"
            for index, height in enumerate(heights):
                low, high = edges[index : index + 2]
                bottom, top = self._down(floors[index]), self._down(floors[index] + height)
                floors[index] += height
                tip = self._tip(name, f"{self._x.spell(low)} to {self._x.spell(high)}", height)
                left, width = self._across(low), self._across(high) - self._across(low)
                box = {"x": left + 0.5, "y": top, "width": width - 1, "height": bottom - top}
                self._shapes.append(tag("rect", tip, class_=f"bar {color}", **box))

    def rule(self, name: str, x: float) -> None:
        """A named vertical line."""
        at = self._across(x)
        self._shapes.append(tag("line", x1=at, x2=at, y1=TOP - 4, y2=BOTTOM, class_="rule"))
        at = min(max(at, LEFT + 20), RIGHT - 30)
        self._shapes.append(tag("text", name, x=at, y=TOP - 8, text_anchor="middle"))

    def mark(self, x: float, y: float) -> None:
        """A ring around the recommended cache."""
        self._legend["Recommended"] = "ring"
        tip = self._tip("Recommended", self._x.spell(x), y)
        ring = tag("circle", tip, cx=self._across(x), cy=self._down(y), r=6, class_="ring")
        self._shapes.append(ring)

    def figure(self) -> Element:
        """The chart with its title, its legend and, folded away, its numbers."""
        size = f"0 0 {WIDTH} {HEIGHT}"
        drawing = tag(
            "svg", *self._frame(), *self._shapes, viewBox=size, role="img", aria_label=self._title
        )
        keys = [tag("li", tag("i", class_=color), name) for name, color in self._legend.items()]
        numbers = table(["", self._x.title, self._y.title], self._numbers)
        return tag(
            "figure",
            tag("figcaption", self._title),
            drawing,
            tag("ul", *keys, class_="legend"),
            tag("details", tag("summary", "Numbers"), numbers),
        )

    def _frame(self) -> list[Element]:
        parts = []
        for tick in self._y.ticks:
            y = self._down(tick)
            parts.append(tag("line", x1=LEFT, x2=RIGHT, y1=y, y2=y, class_="grid"))
            parts.append(tag("text", self._y.label(tick), x=LEFT - 7, y=y + 4, text_anchor="end"))
        for tick in self._x.ticks:
            x = self._across(tick)
            parts.append(tag("line", x1=x, x2=x, y1=BOTTOM, y2=BOTTOM + 4, class_="grid"))
            parts.append(tag("text", self._x.label(tick), x=x, y=BOTTOM + 18, text_anchor="middle"))
        below = f"translate({(LEFT + RIGHT) // 2} {HEIGHT - 6})"
        beside = f"translate(11 {(TOP + BOTTOM) // 2}) rotate(-90)"
        for axis, where in ((self._x, below), (self._y, beside)):
            parts.append(tag("text", axis.title, transform=where, text_anchor="middle"))
        return parts

    def _tip(self, name: str, x: str, y: float) -> Element:
        self._numbers.append((name, x, self._y.spell(y)))
        return tag("title", f"{name}: {self._y.spell(y)} at {x}")

    def _across(self, x: float) -> float:
        return LEFT + (RIGHT - LEFT) * self._x.fraction(x)

    def _down(self, y: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * self._y.fraction(y)


def meter(share: float, color: str) -> Element:
    """A horizontal bar, for a cell of a table."""
    bar = tag("rect", width=1000 * share, height=1, class_=f"bar {color}")
    shape = {"viewBox": "0 0 1000 1", "preserveAspectRatio": "none", "aria_hidden": "true"}
    return tag("svg", bar, class_="meter", **shape)
