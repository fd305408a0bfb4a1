"""A firm is waiting for the Trade Desk."""

from typing import ClassVar

from mock_exchange.alerts.kind import Finding, Kind, Subject
from mock_exchange.engine.events import Event, IncidentChanged
from mock_exchange.engine.records.incidents import Remarked


class UnblockRequest(Kind):
    name = "unblock-request"
    severity = "minor"
    plural = "firms ask to be let back in"
    figures: ClassVar = {"incident": int}
    events = (IncidentChanged,)

    def judge(self, event: Event, now: int) -> Finding | None:
        assert isinstance(event, IncidentChanged)
        note = event.change
        if not (isinstance(note, Remarked) and note.asks_for):
            return None
        firm = self.state.firm_of[note.asks_for[0]].name
        text = f"{note.by.name} {note.text} (incident {event.incident})"
        return Finding(Subject(firm, firm, note.asks_for), text, {"incident": event.incident})
