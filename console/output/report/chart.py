"""The chart, in SVG: premium traded so far, above orders a second, with the incident's steps marked."""

import itertools
import math
from collections.abc import Callable, Sequence
from xml.etree.ElementTree import Element

from console.output.report.document import Chart, local
from console.output.report.elements import add
from mock_exchange.basics.money import short_money
from mock_exchange.basics.units import SECOND

WIDTH, LEFT, RIGHT = 820, 70, 796
PREMIUM_HEIGHT, ORDERS_HEIGHT, TITLE_HEIGHT, LINE_HEIGHT = 150, 70, 34, 15
_LETTER_WIDTH = 8
_MOST_TIMES = 7
_ROUND_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1_800, 3_600, 10_800, 21_600, 86_400)

Scale = Callable[[float], float]


def draw(parent: Element, chart: Chart) -> None:
    start, step, premium, accepted, rejected = chart.activity
    end = start + step * len(premium)

    def x(time: float) -> float:
        return LEFT + (RIGHT - LEFT) * (time - start) / (end - start)

    marks = _labelled([(x(time), name) for time, name in chart.marks if start <= time <= end])
    top = LINE_HEIGHT * max((line + 1 for _, _, line in marks), default=0) + TITLE_HEIGHT - 10
    middle = top + PREMIUM_HEIGHT + TITLE_HEIGHT
    bottom = middle + ORDERS_HEIGHT
    svg = add(parent, "svg", viewBox=f"0 0 {WIDTH} {bottom + 24}", role="img")
    add(svg, "title", f"{chart.whose}: premium traded and orders sent, over time")
    edges = [x(start + step * at) for at in range(len(premium) + 1)]

    so_far = [0, *itertools.accumulate(premium)]
    y = _panel(svg, top, PREMIUM_HEIGHT, so_far[-1], short_money)
    points = " ".join(f"{edge:.1f},{y(value):.1f}" for edge, value in zip(edges, so_far, strict=True))
    add(svg, "polygon", points=f"{points} {RIGHT},{y(0):.1f}", class_="area")
    add(svg, "polyline", points=points, class_="curve")

    rates = [
        (good * SECOND / step, bad * SECOND / step) for good, bad in zip(accepted, rejected, strict=True)
    ]
    y = _panel(svg, middle, ORDERS_HEIGHT, max(map(sum, rates)), lambda rate: f"{rate:,.0f}")
    width = (edges[1] - edges[0]) * 0.8
    for edge, (good, bad) in zip(edges, rates, strict=False):
        for low, high, kind in ((0, good, "accepted"), (good, good + bad, "rejected")):
            if high > low:
                add(
                    svg,
                    "rect",
                    x=edge + width / 8,
                    y=y(high),
                    width=width,
                    height=y(low) - y(high),
                    class_=kind,
                )

    for place, name, line in marks:
        height = LINE_HEIGHT * line
        add(svg, "line", x1=place, x2=place, y1=height + 2, y2=bottom, class_="mark")
        is_late = place + _LETTER_WIDTH * len(name) > WIDTH
        anchor, shift = ("end", -4) if is_late else ("start", 4)
        add(svg, "text", name, x=place + shift, y=height + 11, text_anchor=anchor, class_="step")
    add(svg, "text", "Premium traded, running total", x=0, y=top - 12, class_="name")
    legend = add(svg, "text", "Orders and quote messages a second: ", x=0, y=middle - 12, class_="name")
    for kind in ("accepted", "rejected"):
        add(legend, "tspan", f"■ {kind} ", class_=kind)
    _times(svg, start, end, x, bottom)


def _panel(svg: Element, top: float, height: float, most: float, label: Callable[[float], str]) -> Scale:
    """Draws a grid of round figures, and returns where a value lies on it."""
    lines = 4 if height > 100 else 2
    rough = max(most / lines, 1)
    unit = 10 ** math.floor(math.log10(rough))
    stride = next(unit * each for each in (1, 2, 3, 4, 5, 8, 10) if unit * each >= rough)

    def y(value: float) -> float:
        return top + height * (1 - value / float(stride * lines))

    for value in range(0, stride * lines + 1, stride):
        add(svg, "line", x1=LEFT, x2=RIGHT, y1=y(value), y2=y(value), class_="grid")
        add(svg, "text", label(value), x=LEFT - 8, y=y(value) + 4, text_anchor="end")
    return y


def _times(svg: Element, start: int, end: int, x: Scale, bottom: float) -> None:
    rough = (end - start) / SECOND / _MOST_TIMES
    seconds = next((each for each in _ROUND_SECONDS if each >= rough), math.ceil(rough / 86_400) * 86_400)
    stride, shape = seconds * SECOND, "%H:%M:%S" if seconds < 10_800 else "%d %b %H:%M"
    for time in range(start + -start % stride, end + 1, stride):
        add(svg, "line", x1=x(time), x2=x(time), y1=bottom, y2=bottom + 4, class_="grid")
        add(svg, "text", f"{local(time):{shape}}", x=x(time), y=bottom + 18, text_anchor="middle")


def _labelled(marks: Sequence[tuple[float, str]]) -> list[tuple[float, str, int]]:
    """Gives each mark a line of text: below the one before, if that one's label would reach it."""
    placed: list[tuple[float, str, int]] = []
    for place, name in marks:
        reach = _LETTER_WIDTH * len(name) * (place + _LETTER_WIDTH * len(name) > WIDTH)
        crowding = [
            line for other, text, line in placed if other + _LETTER_WIDTH * len(text) + 8 > place - reach
        ]
        placed.append((place, name, max(crowding, default=-1) + 1))
    return placed
