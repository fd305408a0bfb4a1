"""Resting orders and quotes, listed series and books."""

from datetime import date, datetime
from typing import Literal

from msgspec import Struct

from mock_exchange.control.answers.paging import Row


class OrderRow(Row):
    """A resting order, or one side of a quote."""

    id: str
    client: str
    efid: str
    series: str
    side: Literal["buy", "sell"]
    price: str
    quantity: int  # still open
    filled: int
    kind: Literal["order", "quote"]
    tif: str
    capacity: str
    underlying: str
    entered: datetime
    at_risk: bool  # losing its client would cancel it


class OrderStepRow(Row):
    time: datetime
    what: Literal["accepted", "replaced", "restated", "fill", "busted", "adjusted", "cancelled", "rejected"]
    id: str  # the order's id after this step, since a replace changes it
    quantity: int | None  # of the trade, or else of the order
    price: str | None
    filled: int
    open: int
    text: str


class SymbolRow(Row):
    symbol: str  # its six-character id
    series: str
    underlying: str
    unit: int


class SeriesRow(Row):
    series: str
    underlying: str
    bid_size: int
    bid: str | None
    ask: str | None
    ask_size: int
    last: str | None
    volume: int


class ChainRow(Row):
    """One strike of one expiry. A side that is not in use has its symbol, and no prices."""

    underlying: str
    expiry: date
    strike: str
    call: str  # the series
    call_bid_size: int
    call_bid: str | None
    call_ask: str | None
    call_ask_size: int
    call_last: str | None
    call_volume: int
    put: str
    put_bid_size: int
    put_bid: str | None
    put_ask: str | None
    put_ask_size: int
    put_last: str | None
    put_volume: int


class Depth(Struct):
    price: str
    quantity: int
    owners: list[str]  # clients, in time priority


class TradeRow(Struct):
    time: datetime
    price: str
    quantity: int
    buyer: str | None  # EFIDs; None where the operator may not see it
    seller: str | None
    aggressor: Literal["buy", "sell"]


class BookDetail(Struct):
    series: str
    bids: list[Depth]
    asks: list[Depth]
    trades: list[TradeRow]  # newest first
