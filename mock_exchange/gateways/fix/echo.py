"""What a client sent only to have it returned: kept with its order, and written into each report.

An `Echo` holds the fields as they were sent, under "fix". Which of them a report carries is decided as it is
written, because it depends on the report's type and on the version of the session that gets it. If the order
was named by an OSI symbol, "osi" holds the width of its root, which is 0 without padding. If its Symbol was
a series' id or a placeholder, "spelling" says which.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from mock_exchange.basics.text import printable
from mock_exchange.engine.market.listings import Listings, is_series_id
from mock_exchange.engine.records.orders import Echo
from mock_exchange.engine.records.terms import read_series
from mock_exchange.gateways.fix.codec import SOH, write
from mock_exchange.gateways.fix.dictionary import named
from mock_exchange.gateways.fix.fields import ORDER_FIELDS, QUOTE_FIELDS
from mock_exchange.gateways.fix.instrument import PLACEHOLDERS
from mock_exchange.gateways.fix.tags import Tag

Pairs = Iterable[tuple[str, str]]

MAX_BYTES = 2_048  # every report of an order carries them
_OSI_TAIL = len("271217C00500000")
_BY_ID = "id"
_LONGEST_ROUTE_FIELD = 256

_ONE_WAY = {
    Tag.SenderSubID: Tag.TargetSubID,
    Tag.SenderLocationID: Tag.TargetLocationID,
    Tag.OnBehalfOfCompID: Tag.DeliverToCompID,
    Tag.OnBehalfOfSubID: Tag.DeliverToSubID,
    Tag.OnBehalfOfLocationID: Tag.DeliverToLocationID,
}
_REVERSED = _ONE_WAY | {back: forth for forth, back in _ONE_WAY.items()}

_RETURNED_IN = {
    tag: field.returned_in
    for table in (ORDER_FIELDS, QUOTE_FIELDS)
    for tag, field in table.items()
    if any(field.returned_in)
}
_PARTIES = (Tag.NoPartyIDs, Tag.PartyID, Tag.PartyIDSource, Tag.PartyRole,
            Tag.NoPartySubIDs, Tag.PartySubID, Tag.PartySubIDType)  # fmt: skip
_PARTIES_SHAPE = re.compile(r"453( 448( 447 452| 452 447| 447| 452)?( 802( 523( 803)?)*)?)*")
_EXPIRY = (Tag.ExpireTime, Tag.ExpireDate)
_CAPACITY = (Tag.Capacity, Tag.OrderCapacity, Tag.OrderRestrictions)
_CBOES_OWN = {Tag.OpenClose: "N", Tag.ExecInst: "f"}  # values that the stock dictionaries reject
_OTHER_PROTOCOLS = {"account": Tag.Account, "open_close": Tag.OpenClose, "routing_firm": Tag.RoutingFirmID}

_AMOUNT = r"-?\d{1,20}(\.\d{0,20})?"
# What a request said of its order. A refusal has no order to describe, so it returns these instead.
_TERMS = {
    tag: re.compile(pattern, re.ASCII)
    for tag, pattern in {
        Tag.Symbol: ".{1,64}",
        Tag.Side: "[1-9A-G]",
        Tag.OrderQty: _AMOUNT,
        Tag.OrdType: "[1-4]",
        Tag.Price: _AMOUNT,
        Tag.TimeInForce: "[0-6]",
    }.items()
}
# Only Cboe's dialect returns these.
SERIES_PARTS = {
    Tag.MaturityMonthYear: re.compile(r"\d{4}(0[1-9]|1[0-2])", re.ASCII),
    Tag.MaturityDay: re.compile(r"0?[1-9]|[12]\d|3[01]", re.ASCII),
    Tag.PutOrCall: re.compile("[01]"),
    Tag.StrikePrice: re.compile(_AMOUNT, re.ASCII),
}
_KEPT_FOR_A_REFUSAL = _TERMS | SERIES_PARTS


class Returned(NamedTuple):
    """An echo, made ready for one type of message."""

    header: str  # already reversed
    body: str
    terms: Mapping[str, str]
    had_efid: bool
    has_expiry: bool


def kept(pairs: Pairs) -> Echo | None:
    run = "".join(f"{tag}={value}{SOH}" for tag, value in pairs)
    return {"fix": run} if run else None


def well_formed(pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Each field once, and Parties only if it has a group's shape, or no engine could read the report."""
    parties = [pair for pair in pairs if pair[0] in _PARTIES]
    singles = {tag: value for tag, value in pairs if tag not in _PARTIES}
    is_group = _PARTIES_SHAPE.fullmatch(" ".join(tag for tag, _ in parties))
    return [*singles.items(), *(parties if is_group else ())]


def too_long(echo: Echo | None) -> str | None:
    """The sentence that refuses it, if it is."""
    if not echo or len(echo.get("fix", "")) <= MAX_BYTES:
        return None
    longest, _ = max(pairs_of(echo), key=lambda pair: len(pair[1]))
    return f"the fields to return, such as {named(longest)}, come to over {MAX_BYTES:,} bytes"


def route_of(fields: Mapping[str, str]) -> Echo | None:
    """The header's routing alone, from any message, however malformed."""
    return kept(
        (tag, fields[tag]) for tag in _REVERSED if 0 < len(fields.get(tag, "")) <= _LONGEST_ROUTE_FIELD
    )


def session_route(logon: Mapping[str, str]) -> str:
    """The header fields that answer a Logon's sub-ids and locations."""
    own = (Tag.SenderSubID, Tag.TargetSubID, Tag.SenderLocationID, Tag.TargetLocationID)
    return header(route_of({tag: logon[tag] for tag in own if tag in logon}))


def header(route: Echo | None) -> str:
    return returned(route, "", True).header


def with_spelling(echo: Echo | None, symbol: str) -> Echo | None:
    """Notes how Symbol was written, in a form that orders for any series can share."""
    run = echo.get("fix") if echo else None
    if len(symbol) > _OSI_TAIL:
        return _with_note(run, "osi", str(len(symbol) - _OSI_TAIL if " " in symbol else 0))
    if is_series_id(symbol):
        return _with_note(run, "spelling", _BY_ID)
    return _with_note(run, "spelling", symbol) if symbol in PLACEHOLDERS else echo


@lru_cache(maxsize=1 << 12)
def _with_note(run: str | None, key: str, note: str) -> Echo:
    return {key: note} | ({"fix": run} if run else {})


def spelled(series: str, echo: Echo | None, listings: Listings) -> str | None:
    """Symbol as it was sent, unless that was the underlying."""
    if echo and "osi" in echo:
        return series[:-_OSI_TAIL].ljust(int(echo["osi"])) + series[-_OSI_TAIL:]
    spelling = echo.get("spelling") if echo else None
    return listings.id_of(read_series(series)) if spelling == _BY_ID else spelling


def answering(order: Echo | None, request: Echo | None) -> Echo | None:
    """For the answer to a request about an order: the order's fields, routed back to whoever asked."""
    own = [pair for pair in pairs_of(request) if pair[0] in _REVERSED or pair[0] == Tag.OrdStatusReqID]
    return replaced(order, kept(own), expires=True)


def pairs_of(echo: Echo | None) -> list[tuple[str, str]]:
    return _split(echo.get("fix", "")) if echo else []


def from_any_protocol(echo: Echo | None) -> list[tuple[str, str]]:
    others = ((tag, echo[key]) for key, tag in _OTHER_PROTOCOLS.items() if echo and key in echo)
    return pairs_of(echo) + [(tag, printable(text)) for tag, text in others]


def route_back(pairs: Pairs) -> dict[str, str]:
    return {_REVERSED[tag]: value for tag, value in pairs if tag in _REVERSED}


def with_terms(echo: Echo | None, fields: dict[str, str]) -> Echo | None:
    terms = [
        (tag, fields[tag]) for tag, form in _KEPT_FOR_A_REFUSAL.items() if form.fullmatch(fields.get(tag, ""))
    ]
    return kept(pairs_of(echo) + terms)


def replaced(old: Echo | None, new: Echo | None, *, expires: bool) -> Echo:
    """What a replace leaves out stays as it was. `expires` is whether the order is now GTD."""
    fresh = pairs_of(new)
    superseded = {tag for tag, _ in fresh}
    for together in (_PARTIES, _EXPIRY, _CAPACITY):
        if not superseded.isdisjoint(together) or (together is _EXPIRY and not expires):
            superseded.update(together)
    merged = kept([pair for pair in pairs_of(old) if pair[0] not in superseded] + fresh)
    return {key: value for key, value in (old or {}).items() if key != "fix"} | dict(merged or {})


def returned(echo: Echo | None, kind: str, modern: bool) -> Returned:
    return _returned(tuple(echo.items()) if echo else (), kind, modern)


@lru_cache(maxsize=1 << 12)
def _returned(echo: tuple[tuple[str, str], ...], kind: str, modern: bool) -> Returned:
    pairs = from_any_protocol(dict(echo))
    route, terms, body = {}, {}, ""
    for tag, value in pairs:
        if tag in _REVERSED:
            route[_REVERSED[tag]] = value
        elif tag in _TERMS:
            if modern or tag != Tag.Side or value.isdigit():  # the lettered sides came with 4.4
                terms[tag] = value
        elif tag in _RETURNED_IN and kind in _RETURNED_IN[tag][modern]:
            if tag in _CBOES_OWN:
                value = " ".join(word for word in value.split() if word != _CBOES_OWN[tag])
            body += f"{tag}={value}{SOH}" if value else ""
    has_expiry = any(tag in _EXPIRY for tag, _ in pairs)
    return Returned(write(route), body, terms, Tag.DeliverToCompID in route, has_expiry)


def _split(run: str) -> list[tuple[str, str]]:
    return [(tag, value) for tag, _, value in (field.partition("=") for field in run.split(SOH)[:-1])]
