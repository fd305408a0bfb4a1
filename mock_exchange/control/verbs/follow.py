"""What `--follow` asks, again and again: whatever is new since its place on the audit trail.

The follower holds that place, and the exchange holds nothing for it. So one that is slow or stopped costs
nothing, and catches up from the journal.
"""

from msgspec import Struct
from msgspec.structs import replace

from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.incidents import AlertRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.windowed import WindowedTable
from mock_exchange.control.verb import Verb
from mock_exchange.control.verbs.alerts import Alerts
from mock_exchange.control.verbs.events import Events
from mock_exchange.engine.records.alerts import Alert
from mock_exchange.journal.alert_entries import alert_in
from mock_exchange.journal.audit import Entry


class News(Struct):
    place: int  # the `after` for the next request
    more: bool  # more rows are waiting already
    events: list[EventRow] = []
    alerts: list[AlertRow] = []


class Follow(Verb[News], kw_only=True, frozen=True):
    """The rows of a table that are new since a place. Without a place, the table as it stands."""

    name = "follow"
    reply = News
    listed = False

    events: Events | None = None
    alerts: Alerts | None = None
    after: int | None = None

    async def answer(self, session: OperatorSession) -> News:
        if self.after is None:
            return await self._so_far(session)
        trail = session.source.trail
        entries = trail.after(self.after)
        place = entries[-1].seq if entries else self.after
        news = News(place, more=bool(entries) and place < trail.last_seq)
        if events := self.events:
            news.events = (await WindowedTable().page(events.table_of(session, entries), events.window)).rows
        if alerts := self.alerts:
            raised = [_alert(session, entry) for entry in entries if entry.kind == "alert"]
            news.alerts = (await WindowedTable().page(alerts.table_of(session, raised), alerts.window)).rows
        return news

    async def _so_far(self, session: OperatorSession) -> News:
        news = News(session.source.trail.last_seq, more=False)
        if self.events:  # it gives way as it works, and what arrives meanwhile is for the next time
            events = await replace(self.events, follow=False).answer(session)
            news.events = [row for row in events.rows if row.seq <= news.place]
        if self.alerts:
            alerts = await replace(self.alerts, follow=False).answer(session)
            news.alerts = sorted(alerts.rows, key=lambda row: row.id)
        return news


def _alert(session: OperatorSession, entry: Entry) -> Alert:
    """The entry's alert. One that was closed too long ago to be in the state is rebuilt from the entry."""
    return session.source.state.alerts.by_id.get(int(entry.facts["id"])) or alert_in(entry)
