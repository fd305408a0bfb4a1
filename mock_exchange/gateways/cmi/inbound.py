"""The line protocol's messages, in the engine's terms."""

from functools import lru_cache
from typing import Any

from msgspec.structs import replace

from mock_exchange.basics.calendar import Calendar
from mock_exchange.config.model import Client
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Requoted
from mock_exchange.engine.records.instructions import (
    NO_INSTRUCTIONS,
    Instructions,
    read_group,
    read_prevent_match,
)
from mock_exchange.engine.records.orders import Order, Scope, Side
from mock_exchange.engine.records.terms import (
    Denied,
    Series,
    check_id,
    read_price,
    read_quantity,
    read_series,
)
from mock_exchange.engine.trading.changes import Change
from mock_exchange.engine.trading.quoting import PLAIN, QuoteSide, QuoteTerms, QuoteUpdate
from mock_exchange.gateways.cmi import messages


def order(account: Account, message: messages.NewOrder, calendar: Calendar) -> Order:
    client, series = account.client, read_series(message.series)
    if message.expires is not None and message.tif != "gtd":
        raise Denied("bad-expiry", "only a GTD order has an expiry")
    return Order(
        client.id,
        message.id,
        message.efid or client.efid,
        series.symbol,
        series.underlying,
        message.side,
        None if message.price is None else read_price(str(message.price)),
        read_quantity(str(message.quantity)),
        message.tif,
        message.capacity or client.capacity,
        None if message.expires is None else messages.read_expiry(message.expires, calendar),
        instructions=_instructions(message),
    )


def change(account: Account, message: messages.Replace, calendar: Calendar) -> Change:
    old = account.orders.get(message.order)
    return Change(
        message.tif,
        None if message.expires is None else messages.read_expiry(message.expires, calendar),
        instructions=_instructions(message, old.instructions if old else None),
        cancel_on_reject=message.cancel_on_reject,
    )


def plain_quote(client: Client, quote: messages.Quote) -> Requoted | None:
    """The commonest message, as the engine's short cut takes it. None unless it is two-sided and no more."""
    if not (quote.id and quote.prevent_match is None and quote.post_only is None and quote.group is None):
        return None
    try:
        check_id(quote.id)
        return Requoted(
            client.id, quote.id, quote.efid or client.efid, [quote.id], [read_series(quote.series).symbol],
            [_price(quote.bid)], [_size(quote.bid_size)], [_price(quote.ask)], [_size(quote.ask_size)],
        )  # fmt: skip
    except (Denied, TypeError):  # a list or an object cannot be looked up in a cache
        return None


@lru_cache(maxsize=1 << 14, typed=True)
def _price(value: object) -> int:
    return read_price(str(value))


@lru_cache(maxsize=1 << 12, typed=True)
def _size(value: object) -> int:
    return read_quantity(str(value))


def quote_terms(message: messages.Quote | messages.Quotes) -> QuoteTerms:
    instructions = _instructions(message)
    return QuoteTerms(instructions) if instructions else PLAIN


def _instructions(
    message: messages.NewOrder | messages.Replace | messages.Quote | messages.Quotes,
    before: Instructions | None = None,
) -> Instructions | None:
    """None if the message gives none. Those that it leaves out stay as they were before."""
    given: dict[str, Any] = {}
    if message.prevent_match is not None:
        given["prevent_match"] = read_prevent_match(message.prevent_match)
    if message.post_only is not None:
        given["post_only"] = message.post_only
    if message.group is not None:
        given["group"] = read_group(str(message.group))
    if isinstance(message, messages.NewOrder) and message.min_quantity is not None:
        given["min_quantity"] = read_quantity(str(message.min_quantity))
    return replace(before or NO_INSTRUCTIONS, **given) if given else None


def quote_update(
    account: Account, entry: messages.QuoteEntry, message_id: str, efid: str | None
) -> QuoteUpdate:
    series: Series | Denied
    try:
        series = read_series(entry.series)
    except Denied as denial:
        series = denial
    written: list[tuple[Side, Any, Any]] = [
        ("buy", entry.bid, entry.bid_size),
        ("sell", entry.ask, entry.ask_size),
    ]
    sides = [
        QuoteSide(side, messages.as_text(price), messages.as_text(size))
        for side, price, size in written
        if (price, size) != (None, None)
    ]
    return QuoteUpdate(entry.id or message_id, efid or account.client.efid, entry.series, series, sides)


def kill_scope(account: Account, kill: messages.Kill) -> Scope:
    client, firm = account.client, account.firm
    whole_client = kill.scope == "client"
    groups = [] if kill.group is None else kill.group if isinstance(kill.group, list) else [kill.group]
    return Scope(
        firm.name,
        (kill.efid,) if kill.efid else firm.efids if whole_client else (client.efid,),
        underlying=kill.underlying,
        client=client.id if whole_client else None,
        side=kill.side,
        only=kill.only,
        keep_gtc=kill.keep_gtc,
        groups=tuple(sorted({read_group(str(group)) for group in groups})),
    )
