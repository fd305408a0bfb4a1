"""Firms and their trading: trades, positions, liquidity and obvious errors."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.paging import Row


class FirmRow(Row, kw_only=True):
    name: str
    efids: list[str]
    clients: int = 0
    live: int = 0
    late: int = 0
    logged_off: int = 0
    blocks: int  # blocks and trips in force
    alert: str | None  # the kind of its worst alert that is unacknowledged or still going on
    alerts: int  # unacknowledged
    order_rate: float = 0  # orders and replaces a second, accepted or not, over the last 5 s
    orders: int = 0  # resting
    quotes: int = 0
    resting_premium: int  # the premium that it would trade if all of its orders and quotes were filled
    premium: int = 0  # traded, by all of its clients
    premium_last_minute: int = 0
    net_contracts: int  # bought less sold, today
    pnl: int | None  # leaves out the `unpriced` positions; None if no open position has a market
    unpriced: int  # open positions with no market
    nearest_limit: str | None  # in words
    nearest_limit_share: float | None


class FirmHistory(Struct):
    """The last five minutes, in steps, oldest first. The last step is still being counted."""

    name: str  # of the firm or the server
    start: datetime
    step_seconds: int
    orders: list[int]
    premium: list[int]
    events: list[EventRow]  # its logoffs, kills, blocks, trips and runaways, oldest first


class MarketRow(Row):
    """How well one underlying's options are quoted."""

    underlying: str
    price: str | None  # of the underlying, as its options imply it by put-call parity
    series: int  # in use now, or when it was last at its fullest
    quoted_share: float | None  # the share of those series with a market maker's quote on both sides
    spread: str | None  # the median, on this exchange's book
    makers: int  # firms that are quoting
    quotes: int
    halted: bool
    thinning: bool  # compared with its fullest, it has lost a maker or a fifth of its quotes
    # The "usual" figures are from when it was most fully quoted in the last five minutes. They are measured
    # only while an operator is asking.
    usual_quoted_share: float | None
    usual_spread: str | None
    usual_makers: int
    usual_quotes: int
    recent_quotes: list[int]  # every 5 s of those minutes, oldest first; 0 before anyone looked


class TapeRow(Row):
    """A trade. A firm's operator is not told the other side."""

    number: int
    time: datetime
    series: str
    underlying: str
    price: str
    quantity: int
    notional: str
    premium: int
    aggressor: Literal["buy", "sell"]
    buyer: str | None  # EFIDs
    seller: str | None
    buying_client: str | None
    selling_client: str | None
    bid: str | None  # the national best, just before the aggressor's order arrived
    ask: str | None
    status: Literal["stands", "adjusted", "busted"]  # a busted trade's notional and premium are 0
    original_price: str | None  # if it has been adjusted


class ErrorRow(Row):
    """A trade, as the Obvious and Catastrophic Error rule judges it. A firm is not told the other side."""

    trade: int  # its `number` in `trades`
    time: datetime
    series: str
    quantity: int
    price: str
    bid: str | None  # the national best, just before the aggressor's order arrived
    ask: str | None
    theoretical: str | None  # None if there was no valid market
    verdict: Literal["stands", "adjust", "bust"]
    new_price: str | None
    reason: str
    in_error: Literal["buy", "sell"] | None
    buyer: str | None  # EFIDs
    seller: str | None
    buying_client: str | None
    selling_client: str | None
    file_by: datetime | None  # for an error, the deadline for the harmed party to ask for a review
    review_by: datetime | None  # for an error, the deadline for the exchange to review it unasked


class VerdictCounts(Struct):
    now: datetime
    stand: int = 0
    adjust: int = 0
    bust: int = 0
    no_market: int = 0  # of those that stand
    file_by: datetime | None = None  # the deadlines of the error that is due first
    review_by: datetime | None = None


class PositionRow(Row):
    """One EFID's trading in one series, today."""

    firm: str | None  # None if the EFID is no longer configured
    efid: str
    series: str
    underlying: str
    net: int  # contracts bought less sold
    bought: int
    sold: int
    notional: str
    premium: int  # bought and sold together
    net_premium: int  # received less paid
    pnl: int | None  # with what is open valued at the midpoint; None if that takes a market and there is none
