"""Listing incidents, and working on their records: taking one, noting on it and closing it."""

from typing import Annotated

from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.basics.text import counted, some_of
from mock_exchange.control.answers.incidents import IncidentRow
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.incident_rows import incident_row, urgency, visible
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verb import Action, Argument, OnlyClient, Plan
from mock_exchange.control.verbs.blocks import block_row
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.events import Acknowledged, IncidentChanged
from mock_exchange.engine.records.blocks import Actor
from mock_exchange.engine.records.incidents import Incident, Owned, Remarked
from mock_exchange.incidents.filing import Filing
from mock_exchange.journal.incident_entries import title

LONGEST_NOTE = 500
NOTES_KEPT = 200  # from the desk, and from each firm, on one incident

IncidentId = Annotated[int, Argument("an incident's id, from `incidents`", "ID", positional=True)]


class Incidents(TableVerb[IncidentRow], kw_only=True, frozen=True):
    """List the open incidents, the active ones first."""

    name = "incidents"
    reply = Page[IncidentRow]

    all: Annotated[bool, Argument("also the incidents that were closed most recently")] = False
    client: OnlyClient = None

    def table(self, session: OperatorSession) -> RowTable[IncidentRow]:
        state = session.source.state
        client = session.account(self.client).client.id if self.client else None
        incidents = visible(session, (state.incidents.by_id if self.all else state.incidents.open).values())
        chosen = {
            str(each.id): each
            for each in sorted(incidents, key=urgency)
            if not client or client in each.clients
        }
        return RowTable(
            IncidentRow,
            chosen,
            lambda incident: incident_row(session, incident),
            trouble=lambda row: row.state != "closed",
            also=lambda row: " ".join(row.clients),
        )


class OnIncident(Action, kw_only=True, frozen=True):
    id: IncidentId

    @property
    def asks_first(self) -> bool:
        return False


class Own(OnIncident, kw_only=True, frozen=True):
    """Take ownership of an incident, so that everyone sees who is working on it. This stops no trading."""

    name = "own"

    def plan(self, session: OperatorSession) -> Plan:
        incident, actor = _still_open(session, self.id), session.actor(self.reason)
        if incident.owner == actor.name:
            already = f"{actor.name} has incident {incident.id} already."
            return Plan(already, already, lambda: None)
        over = f" over from {incident.owner}" if incident.owner else ""
        what = f"incident {incident.id}{over}: {title(incident)}."
        what += " It is still active." * (incident.state == "active")
        change = IncidentChanged(incident.id, Owned(actor))
        return Plan(f"This takes {what}", f"Took {what}", lambda: session.emit(change))


class Note(OnIncident, kw_only=True, frozen=True):
    """Add a note to an incident's record. No firm sees the desk's notes."""

    name = "note"
    roles = ("desk", "firm")

    text: Annotated[str, Argument("what to note", "TEXT", positional=True, phrase=True)]

    def check(self) -> None:
        _check_text("note", self.text)

    def plan(self, session: OperatorSession) -> Plan:
        self.check()
        incident, actor = find_incident(session, self.id), session.actor(self.reason)
        require_room_for_a_note(incident, actor)
        what = f"a note to incident {incident.id}: {title(incident)}."
        change = IncidentChanged(incident.id, Remarked(actor, self.text.strip()))
        return Plan(f"This adds {what}", f"Added {what}", lambda: session.emit(change))


class Close(OnIncident, kw_only=True, frozen=True):
    """Close a contained incident with its cause, and acknowledge its alerts. This lifts no block."""

    name = "close"

    cause: Annotated[str | None, Argument("what caused it, for the record; required", "TEXT")] = None

    def check(self) -> None:
        if self.cause is None:
            raise BadInput("close: say what caused the incident, with --cause TEXT")
        _check_text("cause", self.cause)

    def plan(self, session: OperatorSession) -> Plan:
        self.check()
        incident, actor = _still_open(session, self.id), session.actor(self.reason)
        row, alerts = incident_row(session, incident), session.source.state.alerts.by_id
        if incident.state == "active":
            raise Refused(f"incident {incident.id} is still active, as {row.title}; first {row.next_step}")
        waiting = [each for each in incident.alerts if each in alerts and not alerts[each].acknowledged]

        efids = set(row.efids) if incident.kind != "server" else set()
        held = (each for each in session.source.state.blocks if not efids.isdisjoint(each.scope.efids))
        blocks = [f"{each.kind} on {block_row(each).scope}" for each in held]

        def perform() -> None:
            Filing(session.live.exchange.engine).close(incident, actor, (self.cause or "").strip())
            for alert in waiting:
                session.emit(Acknowledged(alert, actor))

        def sentence(closes: str, acknowledges: str) -> str:
            also = f", and {acknowledges} {counted(len(waiting), 'alert')}" * bool(waiting)
            left = f" Left undone: {row.next_step}." * (row.next in ("review", "let-back-in"))
            left += f" Still in force: {some_of(blocks, 3)}." * bool(blocks)
            return f"{closes} incident {incident.id} ({row.title}){also}.{left}"

        return Plan(
            sentence("This closes", "acknowledges"),
            sentence("Closed", "acknowledged"),
            perform,
            alerts=waiting,
        )


def find_incident(session: OperatorSession, number: int) -> Incident:
    """The incident with this id, cut down to what this operator may see."""
    incidents = session.source.state.incidents
    incident = incidents.numbered(number)
    if part := incident and incident.seen_by(session.identity.firm):
        return part
    if session.identity.role == "firm":  # the same words whether or not it exists
        raise Forbidden(f"{number} is no incident of {session.identity.firm}")
    if 0 < number <= incidents.last_id:
        raise Refused(
            f"incident {number} is no longer listed: it became part of another, or was closed long ago;"
            " `incidents --all` lists the rest"
        )
    raise Refused(f"there is no incident {number}; `incidents --all` lists them")


def require_room_for_a_note(incident: Incident, actor: Actor) -> None:
    if sum(note.by.firm == actor.firm for note in incident.notes) >= NOTES_KEPT:
        raise Refused(f"incident {incident.id} has {NOTES_KEPT} notes already, which is the most that it can")


def _still_open(session: OperatorSession, number: int) -> Incident:
    incident = find_incident(session, number)
    if incident.state == "closed":
        raise Refused(f"incident {number} has been closed already, by {incident.closed_by or 'itself'}")
    return incident


def _check_text(noun: str, text: str) -> None:
    if not text.strip():
        raise BadInput(f"a {noun} cannot be empty")
    if len(text) > LONGEST_NOTE:
        raise BadInput(f"a {noun} may have {LONGEST_NOTE} characters, not {len(text):,}")
