"""Everything on the book: the Orders view and the Quotes view."""

from decimal import Decimal
from typing import Any

from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import Span
from console.tui.views.view import View
from console.tui.widgets.columns import Column
from console.tui.widgets.table import LiveTable
from mock_exchange.basics.money import MULTIPLIER
from mock_exchange.control import verbs
from mock_exchange.control.answers.market import OrderRow


def side(row: OrderRow) -> Span:
    tone = formats.SIDE_TONES[row.side]
    return Span(tone if row.kind == "quote" else row.side, tone)


def lifetime(row: OrderRow) -> Span:
    if row.kind == "quote":
        return Span("quote", "muted")
    return Span("day", "muted") if row.tif.lower() == "day" else Span(row.tif.upper())


def exposure(row: OrderRow) -> Span:
    return Span("goes") if row.at_risk else Span("stays", "muted")


def _premium(row: OrderRow) -> Span:
    return formats.money(int(Decimal(row.price) * row.quantity * MULTIPLIER))


COLUMNS: list[Column[OrderRow]] = [
    Column("CLIENT", "client", lambda row: Span(row.client, "bold")),
    Column("ID", "id", lambda row: Span(row.id, "muted"), drop=3),
    Column("EFID", "efid", lambda row: row.efid, drop=5),
    Column("SERIES", "series", lambda row: formats.series(row.series)),
    Column("SIDE", "side", side),
    Column("SIZE", "quantity", lambda row: f"{row.quantity:,}", right=True),
    Column("PRICE", "price", lambda row: Span(row.price, formats.SIDE_TONES[row.side]), 6, right=True),
    Column("PREMIUM", None, _premium, right=True, drop=4),
    Column("FILLED", "filled", lambda row: formats.count(row.filled), right=True, drop=4),
    Column("TIF", "tif", lifetime, drop=1),
    Column("CAPACITY", "capacity", lambda row: Span(row.capacity, "muted"), drop=7),
    Column("ENTERED", "entered", lambda row: Span(formats.clock(row.entered, 1), "muted"), drop=6),
    Column("IF LOST", "at_risk", exposure, drop=2),
]


_ALIKE_IN_QUOTES = ("tif", "capacity", "at_risk")


class RestingView(View):
    def __init__(self, poller: Poller, everything: verbs.Orders, *, empty: str) -> None:
        super().__init__(poller, everything.name)
        self._everything = everything
        title = f"Resting {everything.name}"
        left_out = _ALIKE_IN_QUOTES if isinstance(everything, verbs.Quotes) else ()
        columns = [column for column in COLUMNS if column.sort not in left_out]
        self.tables = [LiveTable(everything.name, title, columns, self.rows_of(everything), empty=empty)]

    def compose(self) -> ComposeResult:
        yield self.table

    def narrow(self, verb: verbs.TableVerb[Any] | None) -> None:
        self.rescope(self.table, verb or self._everything)


class OrdersView(RestingView):
    key = "2"
    summary = "Orders that are resting"

    def __init__(self, poller: Poller) -> None:
        empty = "An order is listed here until it trades or is cancelled."
        super().__init__(poller, verbs.Orders(), empty=empty)


class QuotesView(RestingView):
    key = "3"
    summary = "Quotes that are resting"

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, verbs.Quotes(), empty="Each side of a market maker's quote is listed here.")
