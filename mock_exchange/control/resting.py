"""The tables of resting orders and quotes, which can run to a million rows."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from operator import attrgetter
from typing import Any

from mock_exchange.basics.units import dollars, to_datetime
from mock_exchange.control.listing import Table, sliced_sort, slices
from mock_exchange.control.views import OrderRow
from mock_exchange.engine.account import Account
from mock_exchange.engine.orders import Order
from mock_exchange.engine.state import State
from mock_exchange.engine.terms import read_series, underlying_of

_ORDER_FIELDS = {"key": "number", "quantity": "open", "kind": "is_quote"}  # where a row's name differs


def quote_key(quote: Order) -> str:
    """Not its number, which changes with its price: a selected quote stays selected as it moves."""
    return f"{quote.client} {quote.efid} {quote.series} {quote.side}"


def at_risk(account: Account, order: Order) -> bool:
    return account.logged_on and (order.is_quote or account.loss().cancels(order.tif, order.capacity))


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
        at_risk=at_risk(account, order),
    )


class OrderTable(Table[Order, OrderRow]):
    row_type = OrderRow
    identify: Callable[[Order], Hashable] = attrgetter("number")
    identity_of_key: Callable[[str], Hashable] = int

    def __init__(
        self, state: State, accounts: list[Account], efid: str | None, underlying: str | None
    ) -> None:
        self._state = state
        self._accounts = accounts
        self._efid = efid
        self._underlying = underlying

    def __len__(self) -> int:
        return sum(account.order_count for account in self._accounts)

    async def items(self) -> list[Order]:
        orders: list[Order] = []
        for account in self._accounts:
            orders += self._held_by(account)
        if self._efid or self._underlying:
            return [
                order
                async for part in slices(orders)
                for order in part
                if self._efid in (None, order.efid) and self._underlying in (None, order.underlying)
            ]
        return orders

    def _held_by(self, account: Account) -> Iterator[Order]:
        return account.resting(quotes=False)

    def row(self, identity: Any) -> OrderRow | None:
        order = self._state.resting.get(identity)
        return order_row(self._state.accounts[order.client], order) if order else None

    def having(self, word: str) -> Callable[[Sequence[Order]], list[Order]]:
        """Most columns have few distinct values, so the word is looked for in those and not in each order."""
        state = self._state
        clients = {client for client in state.accounts if word in client.casefold()}
        efids = {efid for efid in state.firm_of if word in efid.casefold()}
        series = {
            each for each in state.resting.books if word in f"{each} {read_series(each).title}".casefold()
        }
        terms = {term for term in ("buy", "sell", "day", "gtc", "gtd") if word in term}
        return lambda orders: [
            order
            for order in orders
            if order.series in series
            or order.client in clients
            or order.efid in efids
            or order.side in terms
            or order.tif in terms
            or word in order.id.casefold()
        ]

    def is_trouble(self, item: Order) -> bool:
        return self._state.accounts[item.client].status.state != "live"

    def sort_key(self, field: str) -> Callable[[Order], Any]:
        if field == "at_risk":
            return lambda order: at_risk(self._state.accounts[order.client], order)
        return attrgetter(_ORDER_FIELDS.get(field, field))


class QuoteTable(OrderTable):
    identify = staticmethod(quote_key)
    identity_of_key = str

    def __len__(self) -> int:
        return sum(account.quote_count for account in self._accounts)

    async def items(self) -> list[Order]:
        return await sliced_sort(await super().items(), quote_key)

    def _held_by(self, account: Account) -> Iterator[Order]:
        return account.resting(quotes=True)

    def row(self, identity: Any) -> OrderRow | None:
        client, efid, series, side = identity.split()
        account = self._state.accounts.get(client)
        quote = account.quote(efid, underlying_of(series), series, side) if account else None
        return order_row(account, quote) if account and quote else None
