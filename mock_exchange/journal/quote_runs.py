"""Quotes as a snapshot stores them. Those of one bin differ in few fields, so only those are written, as
columns."""

from itertools import repeat
from operator import attrgetter

from msgspec import Struct

from mock_exchange.engine.records.orders import Order

_COLUMNS = [attrgetter(name) for name in ("id", "series", "price", "quantity", "number", "entered")]


class QuoteRun(Struct):
    first: Order
    ids: list[str]
    series: list[str]
    prices: list[int]
    quantities: list[int]
    numbers: list[int]
    entered: list[int]
    unlike: dict[int, Order]  # by place: those that have traded, or differ from the first in some other way

    @classmethod
    def of(cls, quotes: list[Order]) -> "QuoteRun":
        instructions, echo = quotes[0].instructions, quotes[0].echo
        unlike = {
            place: quote
            for place, quote in enumerate(quotes)
            if quote.filled or quote.stated or quote.instructions != instructions or quote.echo != echo
        }
        ids, series, prices, quantities, numbers, entered = (list(map(each, quotes)) for each in _COLUMNS)
        return cls(quotes[0], ids, series, prices, quantities, numbers, entered, unlike)

    def quotes(self) -> list[Order]:
        like = self.first
        fields = (
            like.client, self.ids, like.efid, self.series, like.underlying, like.side, self.prices,
            self.quantities, like.tif, like.capacity, None, True, self.numbers, self.entered, 0, 0,
            like.instructions, like.echo,
        )  # fmt: skip
        quotes = list(map(Order, *(each if isinstance(each, list) else repeat(each) for each in fields)))
        for place, quote in self.unlike.items():
            quotes[place] = quote
        return quotes
