"""What a client may send on the line protocol. No wire format for CMi is public, so this one is ours."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from mock_exchange.basics.calendar import Calendar
from mock_exchange.basics.text import either, excerpt, unknown
from mock_exchange.basics.units import from_datetime
from mock_exchange.config.model import Capacity
from mock_exchange.engine.records.blocks import ResetLevel
from mock_exchange.engine.records.orders import Side, TimeInForce
from mock_exchange.engine.records.terms import Denied
from mock_exchange.gateways.market_data.updates import FULL_DEPTH

MAX_GROUPS_A_KILL = 10

Number = str | int | float


class Message(Struct, tag_field="type", forbid_unknown_fields=True, gc=False):
    pass


class Logon(Message, tag="logon"):
    client: str
    password: str | None = None
    heartbeat: Literal["idle", "periodic"] | None = None
    n: float | None = None
    x: float | None = None
    cancel_day_orders: bool | None = None
    last_seq: int | None = None  # the last report that it has


class Logout(Message, tag="logout"):
    reason: str = ""


class Heartbeat(Message, tag="heartbeat"):
    pass


class HeartbeatResponse(Message, tag="heartbeat_response"):
    id: int


class Settings(Message, tag="settings"):
    cancel_day_orders: bool


class Resend(Message, tag="resend"):
    last_seq: int


class NewOrder(Message, tag="order"):
    id: str
    series: str
    side: Side
    quantity: Number
    price: Number | None = None  # left out: a market order
    tif: TimeInForce = "day"
    expires: str | None = None
    efid: str | None = None
    capacity: Capacity | None = None
    reset: ResetLevel | list[ResetLevel] | None = None
    prevent_match: str | None = None
    post_only: bool | None = None
    group: Number | None = None
    min_quantity: Number | None = None


class Cancel(Message, tag="cancel"):
    """Names the order in `order`, or else in `id`."""

    id: str | None = None
    order: str | None = None


class Replace(Message, tag="replace"):
    id: str
    order: str
    price: Number | None = None
    quantity: Number | None = None
    tif: TimeInForce | None = None
    expires: str | None = None
    prevent_match: str | None = None
    post_only: bool | None = None
    group: Number | None = None
    cancel_on_reject: bool | None = None


class Status(Message, tag="status"):
    id: str


class QuoteEntry(Struct, forbid_unknown_fields=True, gc=False):
    """Values are read later, so that a bad one refuses this entry and cancels the quote that it meant."""

    series: str
    id: str | None = None
    bid: Any = None
    bid_size: Any = None
    ask: Any = None
    ask_size: Any = None


class Quote(QuoteEntry, tag_field="type", tag="quote"):
    efid: str | None = None
    prevent_match: str | None = None
    post_only: bool | None = None
    group: Number | None = None


class Quotes(Message, tag="quotes"):
    id: str
    quotes: list[QuoteEntry]
    efid: str | None = None
    prevent_match: str | None = None
    post_only: bool | None = None
    group: Number | None = None


class CancelQuotes(Message, tag="cancel_quotes"):
    id: str
    series: str | None = None
    underlying: str | None = None


class Kill(Message, tag="kill"):
    id: str
    efid: str | None = None
    scope: Literal["efid", "client"] = "efid"
    underlying: str | None = None
    side: Side | None = None
    only: Literal["orders", "quotes"] | None = None
    keep_gtc: bool = False
    block: bool | Literal["risk-monitor", "lockout"] = False
    reports: Literal["each", "summary", "both"] = "both"
    group: Number | Annotated[list[Number], Meta(min_length=1, max_length=MAX_GROUPS_A_KILL)] | None = None


class Listings(Message, tag="listings"):
    id: str
    underlying: str | None = None


class Subscribe(Message, tag="subscribe"):
    id: str
    series: str | list[str] | None = None
    underlying: str | list[str] | None = None
    depth: Literal["top", "full"] | Annotated[int, Meta(ge=1, le=FULL_DEPTH)] = "full"
    trades: bool = True
    updates: bool = True


class Unsubscribe(Message, tag="unsubscribe"):
    id: str


Inbound = (
    Logon
    | Logout
    | Heartbeat
    | HeartbeatResponse
    | Settings
    | Resend
    | NewOrder
    | Cancel
    | Replace
    | Status
    | Quote
    | Quotes
    | CancelQuotes
    | Kill
    | Listings
    | Subscribe
    | Unsubscribe
)

_TYPES: dict[str, Any] = {kind.__struct_config__.tag: kind for kind in Inbound.__args__}
_decode = msgspec.json.Decoder(Inbound).decode
SECRET_KEY = re.compile("pas|pwd|secret", re.IGNORECASE)  # a misspelt key holds a real password
_UNDECODABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)


def read(line: bytes) -> Inbound:
    try:
        message: Inbound = _decode(line)
    except _UNDECODABLE as error:
        raise Denied("bad-message", _explain(loosely(line), error)) from None
    return message


def loosely(line: bytes) -> dict[str, Any]:
    """Whatever fields a line has, right or wrong."""
    try:
        return msgspec.json.decode(line, type=dict[str, Any])
    except _UNDECODABLE:
        return {}


def as_text(value: object) -> str | None:
    """A list or an object is only named: it may be nested too deeply for Python to write out."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return None if value is None else str(value)


def salvaged_quotes(fields: dict[str, Any]) -> Iterator[QuoteEntry]:
    """Which quotes a malformed message was meant to replace, as far as can be told."""
    entries = fields.get("quotes", [fields])
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, dict) and isinstance(entry.get("series"), str):
            yield QuoteEntry(entry["series"], None, *map(entry.get, ("bid", "bid_size", "ask", "ask_size")))


def read_expiry(text: str, calendar: Calendar) -> int:
    try:
        if len(text) == len("2027-12-17"):
            return calendar.end_of(date.fromisoformat(text))
        time = from_datetime(datetime.fromisoformat(text))
    except (ValueError, TypeError):
        raise Denied(
            "bad-expiry", f"{excerpt(text)} is neither a date nor a time with a zone, as in 2027-12-17T20:00Z"
        ) from None
    return time


def _explain(fields: dict[str, Any], error: Exception) -> str:
    if not isinstance(error, msgspec.ValidationError):
        return f"each line must be one JSON object in UTF-8 ({excerpt(str(error), 100)})"
    name = fields.get("type")
    if not isinstance(name, str):
        return f'each line must be a JSON object whose "type" is {either(_TYPES)}'
    if name not in _TYPES:
        return unknown("type", name, _TYPES)
    known = _TYPES[name].__struct_fields__
    for field in fields.keys() - {"type", *known}:
        return unknown("field", field, known)
    return excerpt(str(error).replace("`$.", "`"), 200)
