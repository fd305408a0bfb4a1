"""How series, times and figures are written."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime

from console.tui.spans import Line, Span, joined
from mock_exchange.basics.money import short_money

_OSI = re.compile(r"(\w+?) *(\d\d)(0[1-9]|1[0-2])(\d\d)([CP])(\d{5})(\d{3})")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_HEIGHTS = "▁▂▃▄▅"
SIDE_TONES = {"buy": "bid", "sell": "ask"}


def series(symbol: str) -> str:
    """`SPY271217C00500000` as a trader writes it: `SPY 17Dec27 500 C`."""
    if not (match := _OSI.fullmatch(symbol)):
        return symbol
    underlying, year, month, day, right, dollars, mills = match.groups()
    strike = f"{int(dollars)}.{mills}".rstrip("0").rstrip(".")
    return f"{underlying} {day}{_MONTHS[int(month) - 1]}{year} {strike} {right}"


def expiry(day: date) -> str:
    return f"{day.day:02}{_MONTHS[day.month - 1]}{day.year % 100:02}"


def clock(time: datetime, places: int = 0) -> str:
    """In local time, as times are typed."""
    return f"{time.astimezone():%H:%M:%S.%f}"[: 9 + places].rstrip(".")


def moment(time: datetime) -> str:
    return f"{time.astimezone():%Y-%m-%d} {clock(time, 3)} {time.astimezone():%Z}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{max(0, seconds):.1f} s"
    minutes = int(seconds // 60)
    return f"{minutes} min" if minutes < 120 else f"{minutes // 60} h"


def count(number: int, tone: str = "") -> Span:
    return Span(f"{number:,}", tone if number else "muted")


def money(premium: int) -> Span:
    return Span(short_money(premium), "" if premium else "muted")


def profit(dollars: int | None, *, partial: bool = False) -> Span:
    """`partial` marks a sum that leaves out what has no market."""
    if dollars is None:
        return Span("no market", "muted")
    text = "+" * (dollars > 0) + short_money(dollars) + "*" * partial
    return Span(text, "bid" if dollars > 0 else "ask" if dollars else "muted")


def round_figure(amount: int) -> str:
    """To two or three figures: `612K`, `2.1M`."""
    for size, letter in ((10**12, "T"), (10**9, "B"), (10**6, "M"), (10**3, "K")):
        if amount >= size * 0.9995:
            return f"{amount / size:.{amount < size * 9.95:d}f}{letter}"
    return str(amount)


def rate(a_second: float) -> Span:
    return Span(f"{a_second:,.1f}", "" if a_second else "muted")


def net(contracts: int) -> Span:
    return Span(f"{contracts:+,}", "bid" if contracts > 0 else "ask") if contracts else Span("0", "muted")


def alert(kind: str) -> Span:
    """The sign shown beside a client or a firm that has an alert."""
    return Span(f"‼ {kind}", "logged_off bold" if kind == "runaway" else "late")


def sparkline(counts: Sequence[int], tone: str) -> Line:
    """A second with nothing in it is a dot, so that silence looks unlike a trickle."""
    top = max([10, *counts])
    marks = "".join(_HEIGHTS[(n * len(_HEIGHTS) - 1) // top] if n else "·" for n in counts)
    return [Span(run, "muted" if run[0] == "·" else tone) for run in re.findall("·+|[^·]+", marks)]


def gauge(share: float, width: int, tone: str) -> Line:
    halves = math.ceil(min(1, max(0, share)) * width * 2)
    bar = "━" * (halves // 2) + "╸" * (halves % 2)
    return [Span(bar, tone), Span("─" * (width - len(bar)), "border")]


def client_cells(live: int, late: int, logged_off: int, offline: int, most: int) -> list[Span]:
    """A sign for each client, those in trouble first. More than `most` are counted instead."""
    states = (
        (logged_off, "✖", "logged_off"),
        (late, "▲", "late"),
        (live, "●", "live"),
        (offline, "○", "muted"),
    )
    present = [(count, sign, tone) for count, sign, tone in states if count]
    if live + late + logged_off + offline <= most:
        return [Span(sign * count, tone) for count, sign, tone in present]
    return joined(([Span(f"{sign}{count:,}", tone)] for count, sign, tone in present), " ")
