"""Incidents in words: their titles, and the audit entries from which a report rebuilds them."""

from typing import assert_never

from mock_exchange.basics.text import counted
from mock_exchange.basics.vocabulary import BlockKind
from mock_exchange.engine.events import IncidentChanged
from mock_exchange.engine.records import incidents
from mock_exchange.engine.records.blocks import TRIPS
from mock_exchange.engine.records.incidents import Episode, Incident
from mock_exchange.journal.audit import Entry


def title(incident: Incident) -> str:
    leading, subject, is_active = incident.leading, incident.subject, incident.state == "active"
    clients = incident.clients
    if incident.kind in ("server", "firm"):
        firms = counted(len({each.firm for each in leading}), "firm")
        symptom = leading[0].symptom
        what = "is silent" if is_active else "went silent"
        what = "was logged off" if symptom == "operator" else "dropped" if symptom == "drop" else what
        return f"{subject} {what}: {counted(len(clients), 'client')}" + f" of {firms}" * (
            incident.kind == "server"
        )
    if incident.kind == "runaway" and len(clients) > 1:
        return f"{len(clients):,} clients of {leading[0].firm} {'are running' if is_active else 'ran'} away"
    times = sum(each.times for each in leading)
    return _happened(leading[-1]) + f", {times:,} times" * (times > 1 and not is_active)


def control_named(kind: BlockKind | None) -> str:
    """A control's name, in the form that it takes within a sentence."""
    return (
        "the Risk Monitor" if kind == "risk-monitor" else TRIPS[kind].title if kind in TRIPS else "a control"
    )


def _happened(episode: Episode) -> str:
    who, goes_on = episode.client or "+".join(episode.efids), episode.stop is None
    match episode.trouble:
        case "runaway":
            return f"{who} {'is running' if goes_on else 'ran'} away"
        case "halt":
            return f"the journal {'cannot' if goes_on else 'could not'} be written"
        case "link" if episode.event:
            return f"{who} was logged off"
        case "link":
            return f"{who} {'is' if goes_on else 'was'} silent"
        case "trip":
            return f"{who} tripped {control_named(episode.control)}"
        case "client-reject":
            return f"{who} rejected what the exchange sent"
        case "block":
            return f"{who} {'is' if episode.back is None else 'was'} blocked"
        case _:
            assert_never(episode.trouble)


def of_change(event: IncidentChanged) -> Entry:
    """Most of the exchange's own judgments only repeat the entry before them, and so are echoes."""
    name = f"incident {event.incident}"
    entry = Entry("incident", "info", "", facts={"id": event.incident}, echo=True)
    match change := event.change:
        case incidents.Assessed(kind, subject, _, opens=True) if kind in ("server", "firm"):
            entry.text = f"{name}: the clients of {subject} have failed together"
            entry.level, entry.echo, entry.firm = "warning", False, subject if kind == "firm" else None
        case incidents.Assessed(episode=episode):
            stage = "active" if episode.stop is None else "contained" if episode.back is None else "back"
            entry.text = f"{name}: {_happened(episode)} ({stage})"
            entry.firm, entry.efids, entry.client = episode.firm, episode.efids, episode.client
        case incidents.Excused():
            entry.text = f"{name}: a client was heard from in good time, and has no part in it"
        case incidents.Owned(by, by_ack):
            entry.kind, entry.text, entry.echo = "own", f"{by.name} took {name}", by_ack
            entry.operator, entry.reason = (None, None) if by_ack else (by.name, by.reason or None)
        case incidents.Remarked(by, text):
            entry.kind, entry.text, entry.echo = "note", f"{by.name} noted on {name}: {text}", False
            entry.operator, entry.reason, entry.firm = by.name, by.reason or None, by.firm
        case incidents.Closed(None, cause):
            entry.kind, entry.text = "close", f"{name} closed by itself: {cause}"
        case incidents.Closed(by, cause):
            assert by is not None
            entry.kind, entry.text, entry.echo = "close", f"{by.name} closed {name}: {cause}", False
            entry.operator, entry.reason = by.name, by.reason or None
        case _:
            assert_never(change)
    return entry
