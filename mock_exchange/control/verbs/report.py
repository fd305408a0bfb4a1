"""The incident report. The exchange only says what the caller may read; the caller's process reads it."""

import asyncio
from typing import Annotated, Any

import msgspec

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.times import read_period
from mock_exchange.basics.units import LARGEST
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import ReplaySource
from mock_exchange.control.verb import Argument, Verb
from mock_exchange.control.verbs.events import event_detail
from mock_exchange.journal.audit import Details, Entry
from mock_exchange.journal.reporting import findings
from mock_exchange.journal.reporting.findings import Clearance, Findings, ReportQuery

STANDARD_OUTPUT = "-"

Records = list[dict[str, Any]]  # the entries of the audit trail, as `--json` prints them


class Report(Verb[Findings | Records], kw_only=True, frozen=True):
    """Write up an incident from the journal: what happened, what it cost, and who did what."""

    name = "report"
    reply = Clearance

    client: Annotated[str | None, Argument("only what concerns this client", "CLIENT")] = None
    efid: Annotated[str | None, Argument("only what concerns this EFID", "EFID")] = None
    since: Annotated[str | None, Argument("09:41, 2027-03-01T09:41 or 10m (ago); local time", "T")] = None
    until: Annotated[str | None, Argument("where to end, written like --since", "T")] = None
    incident: Annotated[int | None, Argument("this incident, with its notes and its cause", "ID")] = None
    alert: Annotated[int | None, Argument("the incident behind this alert", "ID")] = None
    event: Annotated[int | None, Argument("the incident that this event belongs to", "SEQ")] = None
    full: Annotated[bool, Argument("add every incident, each trade and the whole timeline")] = False
    html: Annotated[
        str | None,
        Argument("one self-contained page with a chart, in FILE or printed", "FILE", bare=STANDARD_OUTPUT),
    ] = None
    records: bool = False  # for --json and --csv

    def check(self) -> None:
        if self.html is not None and self.records:
            raise BadInput("give only one of --html, --json and --csv")
        period_or_party = self.client or self.efid or self.since or self.until
        narrowings = (self.incident, self.alert, self.event, period_or_party)
        if sum(each is not None for each in narrowings) > 1:
            raise BadInput(
                "--incident, --alert and --event each name one incident, and take no other narrowing"
            )

    async def answer(self, session: OperatorSession) -> Any:
        source, firm = session.source, session.identity.firm
        if firm and self.client is not None:  # refused here, so that it goes on the record
            session.account(self.client)
        if firm and self.efid is not None:
            session.efid(self.efid)
        if (path := source.journal.path) is None:
            raise Refused("this exchange keeps its journal in memory, where no report can read it")
        last_seq = source.state.seq if isinstance(source, ReplaySource) else LARGEST
        efids, trainee = (
            tuple(session.efids()) if firm else (),
            None if session.sees_causes else session.identity.name,
        )
        return Clearance(str(path), source.now, firm, efids, last_seq, trainee)

    async def finish(self, reply: Clearance) -> Findings | Records:
        return await asyncio.to_thread(self.read, reply)

    def read(self, clearance: Clearance) -> Findings | Records:
        since, until = read_period(self.since, self.until, clearance.now)
        query = ReportQuery(
            self.client, self.efid, since, until, self.alert, self.event, self.full, self.incident
        )
        if self.records:
            return [_record(*each) for each in findings.timeline_only(clearance, query)]
        return findings.gather(clearance, query)


def _record(entry: Entry, details: Details) -> dict[str, Any]:
    detail = event_detail(entry, details)
    record: dict[str, Any] = msgspec.to_builtins(detail.event)
    del record["key"]
    timeline = [{"time": time, "text": text} for time, text in msgspec.to_builtins(detail.timeline)]
    return record | {"timeline": timeline, "details": detail.lines}
