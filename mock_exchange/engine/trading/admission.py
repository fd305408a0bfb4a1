"""Whether new interest may enter the book: first its own terms, then blocks, then the other controls."""

from collections.abc import Callable

from mock_exchange.basics.text import either, excerpt
from mock_exchange.basics.units import dollars
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.blocks import ResetLevel
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.terms import LAST_EXPIRY, Denied, Series, check_id, read_series
from mock_exchange.engine.state import State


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


def check_series(state: State, series: Series) -> None:
    if series.underlying not in state.underlyings:
        check_underlying(state, series.underlying)
    if series.expires < state.expired_before:
        raise Denied("expired-series", f"{series.symbol} expired on {series.expiry}")
    if state.config.venue.listed_only and series not in state.listings:
        raise Denied("unlisted-series", f"{series.symbol} is not listed, and only listed series trade here")


def refusal(state: State, account: Account, order: Order, replacing: Order | None = None) -> str | None:
    try:
        _check_terms(state, account, order, replacing)
    except Denied as denial:
        return str(denial)
    if order.underlying in state.halts:
        return f"trading-halt: trading in {order.underlying} is halted; cancels still work"
    if block := state.blocks.against(order):
        return block.refusal
    for control in () if order.is_quote else state.refusing:
        if reason := control.refusal(order):
            return reason
    return None


def tripped_level(state: State, order: Order, reason: str) -> ResetLevel | None:
    """The level of the trip or lockout that gave this refusal, if one did."""
    block = state.blocks.against(order)
    return block.level if block and block.is_trip and block.refusal == reason else None


def taking_refusal(
    state: State, order: Order, is_leaving: Callable[[Order], bool] = lambda resting: False
) -> str | None:
    """Why its own instructions forbid what it would trade with. `is_leaving` is what its message removes."""
    asked = order.instructions
    if not (asked and (asked.post_only or asked.spare_makers)):
        return None
    left = order.open
    for resting in state.resting.within_reach(order):
        if is_leaving(resting):
            continue
        at = dollars(resting.price or 0)
        if asked.post_only:
            return f"post-only: it would take the {'offer' if order.side == 'buy' else 'bid'} at {at}"
        if resting.capacity == "M":
            return f"may-not-remove: it would take a market maker's interest at {at}"
        if (left := left - resting.open) <= 0:
            break
    return None


def duplicate_id(order_id: str) -> Denied:
    return Denied("duplicate-id", f"order {excerpt(order_id)} is still open")


def _check_instructions(order: Order, asked: Instructions) -> None:
    immediate = order.tif in ("ioc", "fok")
    if asked.post_only and (immediate or order.price is None):
        raise Denied("bad-instruction", "a market, IOC or FOK order can only take, so it cannot be post-only")
    if asked.min_quantity and not immediate:
        raise Denied("bad-instruction", "a minimum quantity is for an IOC or FOK order")
    if asked.min_quantity and asked.min_quantity > order.quantity:
        raise Denied("bad-instruction", "its minimum quantity is over its size")


def _check_terms(state: State, account: Account, order: Order, replacing: Order | None) -> None:
    check_id(order.id)
    if order.efid not in account.firm.efids:
        check_efid(account, order.efid)
    limits, book = state.config.limits, state.resting.books.get(order.series)
    if (
        book is None
        or book.expires < state.expired_before
        or book.underlying not in state.underlyings
        or state.config.venue.listed_only
    ):
        check_series(state, read_series(order.series))
    if order.instructions:
        _check_instructions(order, order.instructions)
    if order.is_quote:
        if not account.firm.market_maker:
            raise Denied(
                "not-market-maker", f"only market makers may quote, and {account.firm.name} is not one"
            )
    elif order.id in account.orders and not (replacing and replacing.id == order.id):
        raise duplicate_id(order.id)
    if order.tif == "gtd" and not state.now < (order.expires or 0) <= LAST_EXPIRY:
        raise Denied("bad-expiry", "a GTD order needs an expiry in the future, and before 2100; or use GTC")
    if book is None and len(state.resting.books) >= limits.series:
        raise Denied("too-many-series", f"{limits.series:,} series are in use today, which is the limit")
    most = limits.open_orders
    if replacing is None and account.order_count + account.quote_count >= most:
        raise Denied(
            "too-many-orders", f"{order.client} has {most:,} open orders and quotes, which is the limit"
        )
