"""Charts with one named row for each value: bars, and points with their intervals."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from taktline_simulator._report.axes import WIDTH, Scale, figure, row_label, text_width, x_axis
from taktline_simulator._report.markup import Html, tag

_ROW = 24  # pixels
_WIDEST_LABEL, _WIDEST_NOTE = 220, 130


class Row(NamedTuple):
    """`note` stands at the right, and may say why `value` is None. A `faint` row is drawn hollow."""

    label: str
    value: float | None
    low: float | None = None
    high: float | None = None
    note: str = ""
    faint: bool = False


def bar_chart(title: str, rows: Sequence[Row], *, x_label: str, mark: float | None = None) -> Html:
    """Bars from zero. `mark` draws a line across them, such as a capacity."""

    def bar(value: float, x: Scale, y: float, style: str) -> Html:
        return tag("rect", x=min(x(0), x(value)), y=y - 7, width=abs(x(value) - x(0)), height=14, class_=f"bar {style}")

    return _chart(title, rows, x_label, mark, 0.0, bar)


def interval_chart(title: str, rows: Sequence[Row], *, x_label: str, mark: float | None = None) -> Html:
    """Points with whiskers. `mark` draws a line across them, such as zero for differences."""

    def point(value: float, x: Scale, y: float, style: str) -> Html:
        return tag("circle", cx=x(value), cy=y, r=4.5, class_=f"mark {style}")

    return _chart(title, rows, x_label, mark, None, point)


def _chart(
    title: str,
    rows: Sequence[Row],
    x_label: str,
    mark: float | None,
    origin: float | None,
    draw: Callable[[float, Scale, float, str], Html],
) -> Html:
    labels = min(_WIDEST_LABEL, max((text_width(row.label) for row in rows), default=0) + 1)
    notes = min(_WIDEST_NOTE, max((text_width(row.note) for row in rows), default=0))
    values = [mark, origin, *(value for row in rows for value in (row.value, row.low, row.high))]
    x = Scale.around(values, labels + 16, WIDTH - notes - 20)
    bottom = _ROW * len(rows) + 4

    def shapes() -> Iterator[Html]:
        yield from x_axis(x, 0, bottom, x_label)
        if mark is not None:
            yield tag("line", x1=x(mark), x2=x(mark), y1=0, y2=bottom, class_="reference")
        for index, row in enumerate(rows):
            y = _ROW * (index + 0.5) + 2
            yield row_label(row.label, labels, y)
            yield tag("text", row.note, x=WIDTH, y=y + 4, class_="end quiet")
            parts = []
            if row.low is not None and row.high is not None:
                parts.append(tag("path", d=f"M{x(row.low):.1f} {y - 4}v8v-4H{x(row.high):.1f}v-4v8", class_="whisker"))
            if row.value is not None:  # a point covers its whisker, and a whisker its bar
                parts.insert(len(parts) if origin is None else 0, draw(row.value, x, y, "faint" if row.faint else ""))
                yield tag("g", tag("title", f"{row.label}: {row.value:.4g}"), *parts, class_="c0")

    return figure(title, WIDTH, bottom + 40, shapes())
