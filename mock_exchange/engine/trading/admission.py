"""Whether new interest may enter the book. Orders, replaces and quotes all meet the one list, `CHECKS`."""

from itertools import product
from operator import attrgetter

from mock_exchange.basics.text import either, excerpt
from mock_exchange.engine.account import Account
from mock_exchange.engine.records.blocks import ResetLevel
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.orders import OPPOSITE, Order, keeps_place
from mock_exchange.engine.records.terms import (
    LAST_EXPIRY,
    MAX_ID_LENGTH,
    Denied,
    Series,
    check_id,
    read_series,
)
from mock_exchange.engine.state import State
from mock_exchange.engine.trading.check import ALONE, Check, Pending, Rows
from mock_exchange.engine.trading.matching import may_not_take
from mock_exchange.engine.trading.price_protection import PriceProtection

_EXPIRES = attrgetter("expires")


class Terms(Check):
    """An order's own terms: its id, EFID, series, instructions and expiry."""

    def __init__(self, state: State, account: Account) -> None:
        super().__init__(state, account)
        self._efids, self._books = account.firm.efids, state.resting.books
        # In these, a series that has a book and has not expired needs no further check.
        self._unrestricted = frozenset() if state.config.venue.listed_only else state.underlyings

    def refusal(self, order: Order, replacing: Order | None, pending: Pending) -> str | None:
        state, account = self.state, self.account
        if not 0 < len(order.id) <= MAX_ID_LENGTH or "\x01" in order.id:
            check_id(order.id)
        if order.efid not in self._efids:
            check_efid(account, order.efid)
        book = self._books.get(order.series)
        if book is None or book.expires < state.expired_before or book.underlying not in self._unrestricted:
            check_series(state, read_series(order.series))
        if order.instructions:
            _check_instructions(order, order.instructions)
        if order.is_quote:
            if not account.firm.market_maker:
                return f"not-market-maker: only market makers may quote, and {account.firm.name} is not one"
        elif order.id in account.orders and not (replacing and replacing.id == order.id):
            raise duplicate_id(order.id)
        if order.tif == "gtd" and not state.now < (order.expires or 0) <= LAST_EXPIRY:
            return "bad-expiry: a GTD order needs an expiry in the future, and before 2100; or use GTC"
        return None

    def passes(self, rows: Rows) -> bool:
        state, firm, message = self.state, self.account.firm, rows.message
        return (
            firm.market_maker
            and message.efid in firm.efids
            and rows.underlyings <= state.underlyings
            and min(map(_EXPIRES, rows.books)) >= state.expired_before
            and (not state.config.venue.listed_only or state.listings.has_all(message.series))
            and not (message.instructions and message.instructions.min_quantity)
        )


class Room(Check):
    """The venue's `[limits]` on series, and on what one client has open."""

    def __init__(self, state: State, account: Account) -> None:
        super().__init__(state, account)
        self._limits, self._books = state.config.limits, state.resting.books

    def refusal(self, order: Order, replacing: Order | None, pending: Pending) -> str | None:
        limits, account = self._limits, self.account
        if (
            order.series not in self._books
            and order.series not in pending.opened
            and len(self._books) + len(pending.opened) >= limits.series
        ):
            return f"too-many-series: {limits.series:,} series are in use today, which is the limit"
        if account.order_count + account.quote_count + pending.added < limits.open_orders or replacing:
            return None
        most = limits.open_orders
        return f"too-many-orders: {order.client} has {most:,} open orders and quotes, which is the limit"

    def passes(self, rows: Rows) -> bool:
        limits, account, count = self._limits, self.account, len(rows.books)
        return (
            account.order_count + account.quote_count + 2 * count <= limits.open_orders
            and len(self._books) + count <= limits.series
        )


class Hours(Check):
    @property
    def is_on(self) -> bool:
        return self.state.calendar.opens is not None

    def refusal(self, order: Order, replacing: Order | None, pending: Pending) -> str | None:
        if not self.state.is_closed:
            return None
        return f"venue-closed: it opens at {self.state.config.venue.day_opens}; cancels still work"

    def passes(self, rows: Rows) -> bool:
        return not self.state.is_closed


class HaltsAndBlocks(Check):
    def refusal(self, order: Order, replacing: Order | None, pending: Pending) -> str | None:
        if order.underlying in self.state.halts:
            return f"trading-halt: trading in {order.underlying} is halted; cancels still work"
        block = self.state.blocks.against(order)
        return block.refusal if block else None

    def passes(self, rows: Rows) -> bool:
        halts, message = self.state.halts, rows.message
        if halts and any(underlying in halts for underlying in rows.underlyings):
            return False
        blocks = self.state.blocks
        return not blocks.has_any_on(message.efid) or not any(
            blocks.covering(message.key(*each)) for each in product(rows.underlyings, OPPOSITE)
        )


class Size(Check):
    @property
    def is_on(self) -> bool:
        return self.account.client.max_order_size is not None

    def refusal(self, order: Order, replacing: Order | None, pending: Pending) -> str | None:
        largest = self.account.client.max_order_size or 0
        if order.ordered <= largest or (replacing and keeps_place(replacing, order)):
            return None
        return f"bad-quantity: {order.ordered:,} is over {order.client}'s max_order_size of {largest:,}"

    def passes(self, rows: Rows) -> bool:
        largest = max(max(rows.message.bid_sizes), max(rows.message.ask_sizes))
        return largest <= (self.account.client.max_order_size or 0)


class DailyLimits(Check):
    sees_quotes = False

    @property
    def is_on(self) -> bool:
        return self.account.firm.daily_limits is not None

    def refusal(self, order: Order, replacing: Order | None, pending: Pending) -> str | None:
        return self.state.daily_limits.refusal(order)


class Taking(Check):
    """Whether its own instructions forbid what it would trade with."""

    needs_instructions = True

    def refusal(self, order: Order, replacing: Order | None, pending: Pending) -> str | None:
        asked = order.instructions
        if not (asked and (asked.post_only or asked.spare_makers)):
            return None
        left = order.open
        for resting in self.state.resting.within_reach(order):
            if resting.number in pending.leaving:
                continue
            if reason := may_not_take(resting, asked):
                return reason
            if (left := left - resting.open) <= 0:
                break
        return None

    def passes(self, rows: Rows) -> bool:
        return True  # no row can trade


# The first check to refuse an order gives the reason.
CHECKS: list[type[Check]] = [Terms, Hours, Room, HaltsAndBlocks, Size, DailyLimits, PriceProtection, Taking]


class Admission:
    """The checks that are on for one client, under one configuration."""

    def __init__(self, state: State, account: Account) -> None:
        self.state, self.account, self.config = state, account, state.config
        checks = [check for kind in CHECKS if (check := kind(state, account)).is_on]
        self.protection = next((each for each in checks if isinstance(each, PriceProtection)), None)
        self._of_quotes = [check for check in checks if check.sees_quotes]
        self._refusals = [  # for orders and for quotes, each with instructions and without
            ([each.refusal for each in some], [each.refusal for each in some if not each.needs_instructions])
            for some in (checks, self._of_quotes)
        ]

    def refusal(self, order: Order, replacing: Order | None = None, pending: Pending = ALONE) -> str | None:
        try:
            for refusal in self._refusals[order.is_quote][order.instructions is None]:
                if reason := refusal(order, replacing, pending):
                    return reason
        except Denied as denial:
            return str(denial)
        return None

    def passes(self, rows: Rows) -> bool:
        for check in self._of_quotes:  # noqa: SIM110, as `all` would cost a lone quote a microsecond
            if not check.passes(rows):
                return False
        return True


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


def tripped_level(state: State, order: Order, reason: str) -> ResetLevel | None:
    """The level of the trip or lockout that gave this refusal, if one did."""
    block = state.blocks.against(order)
    return block.level if block and block.is_trip and block.refusal == reason else None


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
