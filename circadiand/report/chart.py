"""Collects the shapes of one chart as SVG paths, which the templates then write out.

A chart fits any width without a script: its shapes stretch, while text, dots and line widths keep their size. So
horizontal positions are percentages of the plot, and vertical ones are pixels. A `style` is the name of a class in the
stylesheet.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import runs
from circadiand.errors import InsufficientDataError

PATH_WIDTH = 4000  # units across a path; fine enough to round to whole numbers, which keeps the file small
PATH_STEPS_A_PIXEL = 4  # the same for the vertical


class Tick(NamedTuple):
    value: float
    text: str
    minor: bool = False  # left out where the chart is narrow


class Axis(NamedTuple):
    """`first` is at the left, or at the bottom."""

    first: float
    last: float
    ticks: Sequence[Tick] = ()

    def share(self, values: ArrayLike) -> Floats:
        return np.asarray(np.clip((np.asarray(values, dtype=float) - self.first) / (self.last - self.first), 0, 1))

    def share_of_one(self, value: float) -> float:
        """The same as `share`, and far quicker for a single value."""
        return float(min(max((value - self.first) / (self.last - self.first), 0), 1))


class Mark(NamedTuple):
    style: str
    x: float
    y: float
    text: str


@dataclass
class Chart:
    alt: str
    x: Axis
    y: Axis
    height: int
    hatched: bool = False  # hatch the background, so that whatever no shape covers shows as missing data
    grid: bool = True
    x_title: str = ""
    wide_labels: bool = False  # leave room at the left for the names of days
    paths: list[tuple[str, str]] = field(default_factory=list)
    dots: list[Mark] = field(default_factory=list)
    labels: list[Mark] = field(default_factory=list)

    @property
    def view_box(self) -> str:
        return f"0 0 {PATH_WIDTH} {self.height * PATH_STEPS_A_PIXEL}"

    def across(self, value: float) -> float:
        return round(self.x.share_of_one(value) * 100, 2)

    def down(self, value: float) -> float:
        return round((1 - self.y.share_of_one(value)) * self.height, 1)

    def line(self, style: str, x: Floats, y: Floats) -> None:
        """Draw a line, with a break at each NaN."""
        self._add(style, (f"M{self._points(x[a:b], y[a:b])}h0" for a, b in runs(~np.isnan(y))))

    def band(self, style: str, x: Floats, low: Floats, high: Floats) -> None:
        outlines = (
            (np.r_[x[a:b], x[a:b][::-1]], np.r_[high[a:b], low[a:b][::-1]]) for a, b in runs(~np.isnan(low + high))
        )
        self._add(style, (f"M{self._points(*outline)}z" for outline in outlines))

    def columns(self, style: str, edges: Floats, floor: float, tops: Floats) -> None:
        """Draw a column between each pair of neighbouring edges, except where its top is NaN."""
        x, y, (base,) = self._across(edges), self._down(np.nan_to_num(tops)), self._down([floor])

        def outline(first: int, end: int) -> str:
            changes = [at for at in range(first, end) if at == first or y[at] != y[at - 1]]
            return f"M{x[first]} {base}" + "".join(f"H{x[at]}V{y[at]}" for at in changes) + f"H{x[end]}V{base}z"

        self._add(style, (outline(*run) for run in runs(~np.isnan(tops))))

    def boxes(self, style: str, boxes: Iterable[tuple[float, float, float, float]]) -> None:
        """Draw rectangles, each given as its left, its right and the y values of its other two sides."""
        lefts, rights, *sides = np.array(list(boxes), dtype=float).reshape(-1, 4).T
        corners = zip(self._across(lefts), self._across(rights), *map(self._down, sides), strict=True)
        self._add(style, (f"M{left} {a}H{right}V{b}H{left}z" for left, right, a, b in corners if left != right))

    def shade(self, style: str, spans: Iterable[tuple[float, float]]) -> None:
        self.boxes(style, ((left, right, self.y.first, self.y.last) for left, right in spans))

    def dot(self, style: str, x: float, y: float, tip: str) -> None:
        self.dots.append(Mark(style, self.across(x), self.down(y), tip))

    def label(self, style: str, x: float, text: str) -> None:
        """Write text above the plot."""
        self.labels.append(Mark(style, self.across(x), -7, text))

    def _add(self, style: str, parts: Iterable[str]) -> None:
        if outline := "".join(parts):
            self.paths.append((style, outline))

    def _across(self, values: ArrayLike) -> list[int]:
        return list(np.rint(self.x.share(values) * PATH_WIDTH).astype(int).tolist())

    def _down(self, values: ArrayLike) -> list[int]:
        return list(np.rint((1 - self.y.share(values)) * self.height * PATH_STEPS_A_PIXEL).astype(int).tolist())

    def _points(self, x: Floats, y: Floats) -> str:
        return " ".join(f"{a},{b}" for a, b in zip(self._across(x), self._down(y), strict=True))


class Figure(NamedTuple):
    """One or more charts with a note, or else the reason in `unknown` why there are none."""

    charts: Sequence[Chart] = ()
    note: str = ""
    unknown: str | None = None


def drawn(draw: Callable[[], Figure]) -> Figure:
    try:
        return draw()
    except InsufficientDataError as error:
        return Figure(unknown=str(error))
