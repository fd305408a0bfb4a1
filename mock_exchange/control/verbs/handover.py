"""One page for the next shift."""

from typing import Annotated

from mock_exchange.basics.times import read_period
from mock_exchange.basics.units import SECOND, to_datetime
from mock_exchange.config.difference import live_changes
from mock_exchange.control.answers.incidents import FaultRow, HandoverSummary, IncidentRow
from mock_exchange.control.answers.risk import ProbationRow
from mock_exchange.control.incident_rows import incident_row, urgency, visible
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.turns import slices
from mock_exchange.control.verb import Argument, Verb
from mock_exchange.control.verbs.alerts import unacknowledged
from mock_exchange.control.verbs.blocks import Blocks
from mock_exchange.control.verbs.halts import Halts

A_SHIFT = 8 * 3_600 * SECOND


class Handover(Verb[HandoverSummary], kw_only=True, frozen=True):
    """Brief the next shift: open incidents, their owners, and each block, halt, fault and change in force."""

    name = "handover"
    reply = HandoverSummary

    since: Annotated[
        str | None,
        Argument(
            "also what was closed since 09:41, 2027-03-01T09:41 or 10m (ago); by default, the last 8 h", "T"
        ),
    ] = None

    async def answer(self, session: OperatorSession) -> HandoverSummary:
        source, state = session.source, session.source.state
        since = read_period(self.since, None, source.now)[0] if self.since else source.now - A_SHIFT
        recent = [
            each for each in state.incidents.by_id.values() if each.closed is None or each.closed >= since
        ]
        rows: list[IncidentRow] = []
        async for some in slices(sorted(visible(session, recent), key=urgency)):
            rows += (incident_row(session, each) for each in some if each.episodes)
        faults = ((client, source.health(account).fault) for client, account in session.accounts().items())
        efids = set(session.efids())
        return HandoverSummary(
            time=to_datetime(source.now),
            since=to_datetime(since),
            open=[row for row in rows if row.state != "closed"],
            closed=[row for row in rows if row.state == "closed"],
            faults=[FaultRow(client, fault) for client, fault in faults if fault and session.sees_causes],
            changes=live_changes(state.file, state.config, session.identity.firm),
            alerts=len(unacknowledged(session)),
            halted=source.journal_failure,
            probations=[
                ProbationRow(each.efid, each.client, each.most, to_datetime(each.until), each.by.name)
                for each in state.probations.in_force(source.now)
                if each.efid in efids
            ],
            blocks=(await Blocks().answer(session)).rows,
            halts=(await Halts().answer(session)).rows,
        )
