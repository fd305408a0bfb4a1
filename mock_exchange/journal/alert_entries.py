"""Alerts on the audit trail: when each was raised, who acknowledged it, and when a critical one ended."""

from typing import cast

from mock_exchange.basics.units import SECOND
from mock_exchange.engine.events import Acknowledged, Alerted
from mock_exchange.engine.records.alerts import Alert, Severity
from mock_exchange.journal.audit import Entry, Level


def of_alerted(event: Alerted) -> Entry | None:
    """A repeat gets no entry, since the event behind it has one. Only a critical alert is entered again."""
    alert, is_critical = event.alert, event.alert.severity == "critical"
    if event.change == "raised" or (event.change == "repeated" and is_critical):
        # Any other follows an entry that marks the incident, or is too slight to be one.
        level: Level = "alert" if is_critical else "warning"
        entry = _entry("alert", level, f"alert {alert.id}: {alert.text}", alert)
        if alert.event is not None:
            entry.facts["event"] = alert.event
        return entry
    if event.change == "ended" and is_critical:
        return _entry("alert-ended", "info", f"alert {alert.id} has ended; it last read: {alert.text}", alert)
    return None


def of_acknowledged(event: Acknowledged, alert: Alert) -> Entry:
    entry = _entry("ack", "info", f"{event.by.name} acknowledged alert {alert.id}: {alert.text}", alert)
    entry.operator, entry.reason = event.by.name, event.by.reason or None
    entry.facts["waited_seconds"] = (event.time - alert.raised) / SECOND
    return entry


def alert_in(entry: Entry) -> Alert:
    """The alert as it was when this entry raised it."""
    figures = dict(entry.facts)
    number, kind, severity, count = (figures.pop(name) for name in ("id", "alert", "severity", "count"))
    event = figures.pop("event", None)
    return Alert(
        int(number),
        str(kind),
        "",
        cast(Severity, severity),
        entry.text.removeprefix(f"alert {number}: "),
        raised=entry.time,
        updated=entry.time,
        count=int(count),
        firm=entry.firm,
        efids=entry.efids,
        client=entry.client,
        event=None if event is None else int(event),
        figures=figures,
    )


def _entry(kind: str, level: Level, text: str, alert: Alert) -> Entry:
    facts = {"id": alert.id, "alert": alert.kind, "severity": alert.severity, "count": alert.count}
    entry = Entry(kind, level, text, firm=alert.firm, efids=alert.efids, client=alert.client)
    entry.facts = cast(dict[str, int | float | str], facts) | alert.figures
    return entry
