"""The tables of resting orders and quotes, which can run to a million rows."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from operator import attrgetter

from mock_exchange.basics.units import dollars, to_datetime
from mock_exchange.config.model import Capacity
from mock_exchange.control.answers.market import OrderRow
from mock_exchange.control.tables.chunks import Chunk
from mock_exchange.control.tables.symbol_words import in_symbol_order, symbol_and_title
from mock_exchange.control.tables.table import Column, Group, Table
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.bins import Bin
from mock_exchange.engine.records.orders import Order, TimeInForce
from mock_exchange.engine.state import State

_COLUMNS = {  # those that are not simply the order's field of that name
    "key": Column(attrgetter("number"), str),
    "price": Column(attrgetter("price"), dollars),
    "quantity": Column(lambda order: order.quantity - order.filled),
    "kind": Column(attrgetter("is_quote"), lambda is_quote: "quote" if is_quote else "order"),
    "entered": Column(attrgetter("entered"), to_datetime),
}
_TEXTS = {
    **{field: Column(attrgetter(field)) for field in ("client", "efid", "side", "tif", "id")},
    "series": Column(attrgetter("series"), symbol_and_title),
}


def quote_key(quote: Order) -> str:
    """A quote's number changes with its price. This key does not, so a selected quote stays selected."""
    return f"{quote.client} {quote.efid} {quote.series} {quote.side}"


def _at_risk(account: Account, is_quote: bool, tif: TimeInForce, capacity: Capacity) -> bool:
    return account.logged_on and (is_quote or account.loss().cancels(tif, capacity))


def order_row(account: Account, order: Order) -> OrderRow:
    return OrderRow(
        key=quote_key(order) if order.is_quote else str(order.number),
        id=order.id,
        client=order.client,
        efid=order.efid,
        series=order.series,
        side=order.side,
        price=dollars(order.price or 0),
        quantity=order.open,
        filled=order.filled,
        kind="quote" if order.is_quote else "order",
        tif=order.tif,
        capacity=order.capacity,
        underlying=order.underlying,
        entered=to_datetime(order.entered),
        at_risk=_at_risk(account, order.is_quote, order.tif, order.capacity),
    )


class OrderTable(Table[OrderRow]):
    """By client, and then as they were entered."""

    row_type = OrderRow
    is_lasting = True
    identify = staticmethod(attrgetter("number"))

    def __init__(
        self, state: State, accounts: list[Account], efid: str | None, underlying: str | None
    ) -> None:
        self._state = state
        self._accounts = {account.client.id: account for account in accounts}
        self._efid = efid
        self._underlying = underlying

    def __len__(self) -> int:
        return sum([account.order_count for account in self._accounts.values()])

    def groups(self) -> Iterator[Group]:
        return ([account.orders] for account in self._accounts.values() if account.order_count)

    def wanted(self, members: Chunk) -> Chunk:
        is_narrowed = self._efid or self._underlying or self._state.resting.swept_bins
        return tuple(filter(self._is_wanted, members)) if is_narrowed else members

    def identity_of_key(self, key: str) -> int | str:
        return int(key)

    def row(self, item: Order) -> OrderRow | None:
        account = self._state.accounts.get(item.client)
        order = self._now(account, item) if account else None
        return order_row(account, order) if account and order else None

    def column(self, field: str) -> Column:
        if field != "at_risk":
            return _COLUMNS.get(field) or Column(attrgetter(field))

        @cache
        def is_at_risk(terms: tuple[str, bool, TimeInForce, Capacity]) -> bool:
            return _at_risk(self._accounts[terms[0]], *terms[1:])

        return Column(attrgetter("client", "is_quote", "tif", "capacity"), is_at_risk, is_at_risk)

    def texts(self, word: str) -> Mapping[str, Column]:
        return _TEXTS

    def trouble(self) -> Column:
        return Column(attrgetter("client"), lambda client: self._accounts[client].status.state != "live")

    def _is_wanted(self, order: Order) -> bool:
        return (
            self._efid in (None, order.efid)
            and self._underlying in (None, order.underlying)
            and order.number in self._state.resting
        )

    def _now(self, account: Account, order: Order) -> Order | None:
        return self._state.resting.get(order.number)


class QuoteTable(OrderTable):
    ordered_by = "key"
    identify = member_key = staticmethod(quote_key)

    def __len__(self) -> int:
        return sum([account.quote_count for account in self._accounts.values()])

    def groups(self) -> Iterator[Group]:
        for _, account in sorted(self._accounts.items()):
            quoted = defaultdict[str, dict[str, list[Bin]]](dict)  # by EFID and underlying
            for held in account.live_bins():
                key = held.key
                if (
                    key.is_quote
                    and self._efid in (None, key.efid)
                    and self._underlying in (None, key.underlying)
                ):
                    quoted[key.efid].setdefault(key.underlying, []).append(held)
            for _, bins in sorted(quoted.items()):
                for family in in_symbol_order(bins):
                    live = (held for underlying in family for held in bins[underlying] if not held.is_swept)
                    yield [inner.orders for held in live for inner in held.inwards() if inner.orders]

    def wanted(self, members: Chunk) -> Chunk:
        return members

    def items(self, members: Sequence[Order]) -> list[Order]:
        """Four stable sorts, of which three have next to nothing to do, cost less than making the keys."""
        quotes = list(members)
        for field in ("side", "series", "efid", "client"):
            quotes.sort(key=attrgetter(field))
        return quotes

    def identity_of_key(self, key: str) -> str:
        return key

    def column(self, field: str) -> Column:
        return Column(quote_key) if field == "key" else super().column(field)

    def _now(self, account: Account, order: Order) -> Order | None:
        return self._state.resting.quote(order.client, order.efid, order.series, order.side)
