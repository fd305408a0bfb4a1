"""Reading the audit trail."""

import asyncio
import itertools
from collections.abc import Iterable, Mapping
from typing import Annotated

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import nearest, spelt, unknown
from mock_exchange.basics.times import read_period
from mock_exchange.basics.units import to_datetime
from mock_exchange.control.answers.events import EventDetail, EventRow
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.tables.turns import slices
from mock_exchange.control.verb import Argument, Following, OnlyClient, OnlyEfid, Since, Verb
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.journal.audit import KINDS, AuditTrail, Details, Entry

MOST_LISTED = 100_000


def refuse_if_following(follow: bool) -> None:
    """A shell sends `Follow` for --follow. So the flag arrives here only from a caller that cannot follow."""
    if follow:
        raise BadInput("--follow never ends, so it works only in a shell, here or over SSH")


class Events(TableVerb[EventRow], kw_only=True, frozen=True):
    """List the latest events of the audit trail, oldest first."""

    name = "events"
    reply = Page[EventRow]

    client: OnlyClient = None
    efid: OnlyEfid = None
    kind: Annotated[str | None, Argument("only of these kinds, such as logoff or kill,block", "KIND")] = None
    since: Since = None
    follow: Following = False

    async def gather(self, session: OperatorSession) -> RowTable[EventRow]:
        refuse_if_following(self.follow)
        trail = session.source.trail
        since, _ = read_period(self.since, None, session.source.now)
        entries = await _back_to(since, trail) if self.since else list(trail.recent.values())
        chosen = self._chosen(session, [])  # so that a wrong name is refused even if there are no events
        async for part in slices(entries):
            chosen |= self._chosen(session, part)
        return _table(chosen)

    def table_of(self, session: OperatorSession, entries: Iterable[Entry]) -> RowTable[EventRow]:
        return _table(self._chosen(session, entries))

    def _chosen(self, session: OperatorSession, entries: Iterable[Entry]) -> dict[str, Entry]:
        client = session.account(self.client).client.id if self.client else None
        efid = session.efid(self.efid) if self.efid else None
        kinds = {_kind(word, session) for word in self.kind.split(",")} if self.kind else None
        if kinds:
            entries = [entry for entry in entries if entry.kind in kinds]
        else:
            entries = [entry for entry in entries if not entry.is_echo]
        if not session.sees_causes:
            entries = [entry for entry in entries if not entry.gives_a_cause_to(session.identity.name)]
        if client or efid or session.identity.firm:
            entries = [
                entry
                for entry in entries
                if session.sees(entry.firm)
                and client in (None, entry.client, *entry.clients)
                and efid in (None, *entry.efids)
            ]
        return {str(entry.seq): entry for entry in entries}


class Event(Verb[EventDetail], kw_only=True, frozen=True):
    """Show one event: what led up to it, what it cancelled and what stayed."""

    name = "event"
    reply = EventDetail

    seq: Annotated[int, Argument("its number, from `events`", "SEQ", positional=True)]

    async def answer(self, session: OperatorSession) -> EventDetail:
        entry = session.source.trail.find(self.seq)
        is_hidden = entry and not session.sees_causes and entry.gives_a_cause_to(session.identity.name)
        if entry and session.sees(entry.firm) and not is_hidden:
            return event_detail(entry, session.source.trail.details(self.seq))
        raise Refused(f"event {self.seq} is not among those that you can see; `events` lists them")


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


def _table(entries: Mapping[str, Entry]) -> RowTable[EventRow]:
    return RowTable(EventRow, entries, event_row, trouble=lambda row: row.level != "info", ordered_by="seq")


def _kind(word: str, session: OperatorSession) -> str:
    word = word.strip().replace("_", "-")
    if kind := spelt(word, KINDS) or spelt(
        word, {each.kind for each in session.source.trail.recent.values()}
    ):
        return kind
    choices = "" if nearest(word, KINDS) else f"; choose from {', '.join(KINDS)}"
    raise Refused(unknown("kind of event", word, KINDS) + choices)


async def _back_to(since: int, trail: AuditTrail) -> list[Entry]:
    """The entries since a time, oldest first.

    Those no longer in memory are read from the journal, in turns.
    """
    found: list[Entry] = []
    entries = list(reversed(trail.recent.values()))
    while entries:
        found += itertools.takewhile(lambda entry: entry.time >= since, entries)
        if entries[-1].time < since:
            break
        if len(found) > MOST_LISTED:
            raise Refused(f"there are over {MOST_LISTED:,} events since then; `report --full` has them all")
        await asyncio.sleep(0)
        entries = trail.before(entries[-1].seq)
    return found[::-1]
