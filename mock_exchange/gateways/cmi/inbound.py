"""The line protocol's messages, in the engine's terms."""

from typing import Any

from mock_exchange.engine.account import Account
from mock_exchange.engine.orders import Order, Scope, Side
from mock_exchange.engine.quoting import QuoteSide, QuoteUpdate
from mock_exchange.engine.terms import Denied, Series, read_price, read_quantity, read_series
from mock_exchange.gateways.cmi import messages


def order(account: Account, message: messages.NewOrder) -> Order:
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
        None if message.expires is None else messages.read_expiry(message.expires),
    )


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
    return Scope(
        firm.name,
        (kill.efid,) if kill.efid else firm.efids if whole_client else (client.efid,),
        underlying=kill.underlying,
        client=client.id if whole_client else None,
        side=kill.side,
        only=kill.only,
        keep_gtc=kill.keep_gtc,
    )
