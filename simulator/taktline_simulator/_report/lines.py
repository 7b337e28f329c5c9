"""Line charts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from taktline_simulator._report.axes import COLOURS, WIDTH, Scale, figure, legend, text_width, x_axis
from taktline_simulator._report.markup import Html, join, tag

_TOP, _BOTTOM = 24, 240
_MOST_MARKERS = 40  # on one line
_DASHES = (None, "7 4", "2 3", "9 3 2 3", "14 4")
_MARKERS = (  # paths from the point; five dashes and seven markers make 35 different lines
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m-3.5-3.5h7v7h-7z",
    "m0-5l5 9h-10z",
    "m0-5l5 5l-5 5l-5-5z",
    "m0 5l5-9h-10z",
    "m-1.5-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z",
    "m5 0l-9 5v-10z",
)


class Point(NamedTuple):
    """A `y` of None leaves a gap in the line. `low` and `high` draw a whisker."""

    x: float
    y: float | None
    low: float | None = None
    high: float | None = None


def line_chart(
    title: str, series: Mapping[str, Sequence[Point]], *, x_label: str, y_label: str, from_zero: bool = False
) -> Html:
    """One line for each named series, with a legend if there are several."""
    points = [point for line in series.values() for point in line]
    heights = [0.0 if from_zero else None, *(value for point in points for value in point[1:])]
    y = Scale.around(heights, _BOTTOM, _TOP)
    left = max(text_width(text) for _, text in y.ticks()) + 12
    whole = all(point.x == int(point.x) for point in points)
    x = Scale.around((point.x for point in points), left, WIDTH - 24, whole=whole)
    if len(places := {point.x for point in points}) > 2:  # round ends would leave much of a short range empty
        margin = (max(places) - min(places)) / 40
        x = replace(x, low=min(places) - margin, high=max(places) + margin)

    shapes = [*x_axis(x, _TOP, _BOTTOM, x_label), tag("text", y_label, x=0, y=11, class_="quiet")]
    for height, text in y.ticks():
        shapes.append(tag("line", x1=left, x2=x.end, y1=height, y2=height, class_="grid"))
        shapes.append(tag("text", text, x=left - 8, y=height + 4, class_="end quiet"))
    keys = []
    for index, (name, line) in enumerate(series.items()):
        colour = f"c{index % COLOURS}"
        shapes.append(tag("g", *_draw(name, sorted(line, key=lambda point: point.x), index, x, y), class_=colour))
        keys.append((tag("g", join(_stroke("M0 8H32", index), _marker(16, 8, index)), class_=colour), name))
    return figure(title, WIDTH, _BOTTOM + 40, shapes, legend(keys) if len(keys) > 1 else None)


def _draw(name: str, line: Sequence[Point], index: int, x: Scale, y: Scale) -> Iterator[Html]:
    for _, stretch in groupby(line, key=lambda point: point.y is None):
        if corners := [f"{x(point.x):.1f} {y(point.y):.1f}" for point in stretch if point.y is not None]:
            yield _stroke("M" + "L".join(corners), index)
    for point in line[:: len(line) // (_MOST_MARKERS + 1) + 1]:
        if point.low is not None and point.high is not None:
            path = f"M{x(point.x) - 3:.1f} {y(point.low):.1f}h6h-3V{y(point.high):.1f}h-3h6"
            yield tag("path", d=path, class_="whisker")
        if point.y is not None:
            yield _marker(x(point.x), y(point.y), index, f"{name} at {point.x:g}: {point.y:.4g}")


def _stroke(path: str, index: int) -> Html:
    return tag("path", d=path, stroke_dasharray=_DASHES[index % len(_DASHES)], class_="line")


def _marker(x: float, y: float, index: int, hint: str | None = None) -> Html:
    path = f"M{x:.1f} {y:.1f}{_MARKERS[index % len(_MARKERS)]}"
    return tag("path", hint and tag("title", hint), d=path, class_="mark")
