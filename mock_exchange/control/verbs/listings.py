"""Verbs that list things: what they have in common, and the lists of resting interest and of events."""

from collections.abc import Mapping
from typing import Annotated, Any

from msgspec.structs import replace

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.units import to_datetime
from mock_exchange.control.listing import Listing, RowTable, Table
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.resting import OrderTable, QuoteTable
from mock_exchange.control.verb import Argument, OnlyClient, OnlyEfid, OnlyUnderlying, Verb
from mock_exchange.control.views import EventDetail, EventRow, OrderRow, Page, R, Window
from mock_exchange.journal.audit import Details, Entry

_EVERYTHING = Window()


class Listed(Verb[Page[R]], kw_only=True, frozen=True):
    window: Window = _EVERYTHING

    def table(self, session: OperatorSession) -> Table[Any, R]:
        raise NotImplementedError

    async def answer(self, session: OperatorSession) -> Page[R]:
        listing = session.listings.setdefault(self.name, Listing())
        # A replay that seeks has a new state, and an operator's role can change.
        narrowing = (replace(self, window=_EVERYTHING), id(session.source.state), session.identity)
        return await listing.page(self.table(session), self.window, narrowing)


class Orders(Listed[OrderRow], kw_only=True, frozen=True):
    """List resting orders."""

    name = "orders"
    reply = Page[OrderRow]

    client: OnlyClient = None
    efid: OnlyEfid = None
    underlying: OnlyUnderlying = None

    def table(self, session: OperatorSession) -> OrderTable:
        accounts = [session.account(self.client)] if self.client else list(session.accounts().values())
        kind = QuoteTable if isinstance(self, Quotes) else OrderTable
        return kind(
            session.source.state,
            accounts,
            self.efid and session.efid(self.efid),
            session.underlying(self.underlying),
        )


class Quotes(Orders, kw_only=True, frozen=True):
    """List resting quotes, a row for each side."""

    name = "quotes"


class Events(Listed[EventRow], kw_only=True, frozen=True):
    """List the latest events of the audit trail, oldest first."""

    name = "events"
    reply = Page[EventRow]

    client: OnlyClient = None
    efid: OnlyEfid = None

    def table(self, session: OperatorSession) -> RowTable[EventRow]:
        client = session.account(self.client).client.id if self.client else None
        efid = session.efid(self.efid) if self.efid else None
        entries: Mapping[str, Entry] = session.source.trail.recent
        if client or efid or session.identity.firm:
            entries = {
                key: entry
                for key, entry in entries.items()
                if session.sees(entry.firm)
                and client in (None, entry.client, *entry.clients)
                and efid in (None, *entry.efids)
            }
        return RowTable(
            EventRow, entries, event_row, trouble=lambda row: row.level != "info", ordered_by="seq"
        )


class Event(Verb[EventDetail], kw_only=True, frozen=True):
    """Show one event: what led up to it, what it cancelled and what stayed."""

    name = "event"
    reply = EventDetail

    seq: Annotated[int, Argument("its number, from `events`", "SEQ", positional=True)]

    async def answer(self, session: OperatorSession) -> EventDetail:
        entry = session.source.trail.recent.get(str(self.seq))
        if entry and session.sees(entry.firm):
            return event_detail(entry, session.source.trail.details(self.seq))
        raise Refused(f"event {self.seq} is not among the latest; `pitwatch report` goes further back")


def event_row(entry: Entry) -> EventRow:
    return EventRow(
        key=str(entry.seq),
        seq=entry.seq,
        time=to_datetime(entry.time),
        kind=entry.kind,
        level=entry.level,
        firm=entry.firm,
        efid=entry.efids[0] if entry.efids else None,
        client=entry.client,
        operator=entry.operator,
        reason=entry.reason,
        text=entry.text,
        facts=entry.facts,
    )


def event_detail(entry: Entry, details: Details) -> EventDetail:
    return EventDetail(
        event_row(entry), [(to_datetime(time), text) for time, text in details.timeline], details.lines
    )
