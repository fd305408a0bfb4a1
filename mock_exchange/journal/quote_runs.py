"""Quotes as a snapshot stores them. Those of one bin differ in few fields, so only those are written, as
columns."""

from itertools import repeat

from msgspec import Struct

from mock_exchange.engine.records.orders import Order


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
        return cls(
            quotes[0],
            [quote.id for quote in quotes],
            [quote.series for quote in quotes],
            [quote.price or 0 for quote in quotes],
            [quote.quantity for quote in quotes],
            [quote.number for quote in quotes],
            [quote.entered for quote in quotes],
            {
                place: quote
                for place, quote in enumerate(quotes)
                if quote.filled
                or quote.stated
                or (quote.instructions is not instructions and quote.instructions != instructions)
                or (quote.echo is not echo and quote.echo != echo)
            },
        )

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
