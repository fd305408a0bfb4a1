"""Whether new interest may enter the book: first its own terms, then blocks, then the other controls."""

from mock_exchange.basics.text import either, excerpt
from mock_exchange.engine.account import Account
from mock_exchange.engine.orders import Order
from mock_exchange.engine.state import State
from mock_exchange.engine.terms import LAST_EXPIRY, Denied, check_id, read_series


def check_efid(account: Account, efid: str) -> None:
    firm = account.firm
    if efid not in firm.efids:
        raise Denied("bad-efid", f"{excerpt(efid)} is not an EFID of {firm.name}; use {either(firm.efids)}")


def check_underlying(state: State, underlying: str) -> None:
    if underlying not in state.underlyings:
        listed = excerpt(", ".join(state.config.venue.underlyings), 200)
        raise Denied(
            "unknown-underlying", f"{excerpt(underlying)} is not traded here; the venue lists {listed}"
        )


def refusal(state: State, account: Account, order: Order, replacing: Order | None = None) -> str | None:
    try:
        _check_terms(state, account, order, replacing)
    except Denied as denial:
        return str(denial)
    if block := state.blocks.against(order):
        return block.refusal
    for control in state.refusing:
        if reason := control.refusal(order):
            return reason
    return None


def _check_terms(state: State, account: Account, order: Order, replacing: Order | None) -> None:
    check_id(order.id)
    if order.efid not in account.firm.efids or order.underlying not in state.underlyings:
        check_efid(account, order.efid)
        check_underlying(state, order.underlying)
    series = read_series(order.series)
    if series.expires < state.now:
        raise Denied("expired-series", f"{series.symbol} expired on {series.expiry}")
    if order.is_quote:
        if not account.firm.market_maker:
            raise Denied(
                "not-market-maker", f"only market makers may quote, and {account.firm.name} is not one"
            )
    elif order.id in account.orders:
        raise Denied("duplicate-id", f"order {excerpt(order.id)} is still open")
    if order.tif == "gtd" and not state.now < (order.expires or 0) <= LAST_EXPIRY:
        raise Denied("bad-expiry", "a GTD order needs an expiry in the future, and before 2100; or use GTC")
    limits = state.config.limits
    if len(state.books) >= limits.series and order.series not in state.books:
        raise Denied("too-many-series", f"{limits.series:,} series are in use today, which is the limit")
    most = limits.open_orders
    if replacing is None and len(account.orders) + len(account.quotes) >= most:
        raise Denied(
            "too-many-orders", f"{order.client} has {most:,} open orders and quotes, which is the limit"
        )
