"""The banner: one line on what most needs an operator. An active incident wins, even once acknowledged."""

from msgspec.structs import replace

from mock_exchange.basics.money import loss_and_turnover
from mock_exchange.control.answers.incidents import AlertRow, IncidentRow
from mock_exchange.control.answers.status import Banner
from mock_exchange.control.incident_rows import incident_row
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verbs.alerts import alert_row, headline
from mock_exchange.engine.records.alerts import Alert

_OF_MANY_ALERTS = ("server", "firm")  # kinds of incident that say more than any of their alerts


def banner(session: OperatorSession, worst: IncidentRow | None, alerts: list[Alert]) -> Banner | None:
    """`worst` is the worst open incident, and `alerts` are those that nobody has acknowledged."""
    if worst and worst.state == "active":
        return _of_incident(session, worst, alerts)
    if not alerts:
        return None
    first = min(alerts, key=Alert.urgency)
    row = _row_of_alert(session, first, worst)
    if row and row.kind == "server":
        return _of_incident(session, row, alerts)
    return replace(_of_alerts(first, alerts), incident=row)


def _row_of_alert(session: OperatorSession, alert: Alert, worst: IncidentRow | None) -> IncidentRow | None:
    """The row of an alert's incident. That is often the worst one, whose row has been built already."""
    incident = session.source.state.incidents.of_alert(alert.id)
    if incident and worst and incident.id == worst.id:
        return worst
    incident = incident and incident.seen_by(session.identity.firm)
    return incident_row(session, incident) if incident else None


def _of_alerts(first: Alert, alerts: list[Alert]) -> Banner:
    """One line for the first alert and the others of its kind."""
    alike = [first, *(each for each in alerts if each.kind == first.kind and each is not first)]
    if first.ongoing:  # its figures are what an operator needs, so they stay
        others = sum(each.ongoing for each in alike) - 1
        text = first.text + (f" · and {others:,} more like it" if others else "")
        return Banner(alert_row(first), text, others + 1)
    return Banner(alert_row(first), first.text if len(alike) == 1 else headline(alike), len(alike))


def _of_incident(session: OperatorSession, row: IncidentRow, alerts: list[Alert]) -> Banner:
    by_id = session.source.state.alerts.by_id
    own = [by_id[each] for each in row.alerts if each in by_id]
    first = min(own, key=Alert.urgency, default=None)
    if first and row.kind not in _OF_MANY_ALERTS:
        line = _of_alerts(first, alerts)
    else:
        text = row.title + f" · {loss_and_turnover(row.loss, row.turnover)}" * bool(row.trades)
        waiting = sum(not each.acknowledged for each in own)
        line = Banner(alert_row(first) if first else _stand_in(row), text, waiting)
    return replace(line, text=line.text + f" · {row.owner} has it" * bool(row.owner), incident=row)


def _stand_in(row: IncidentRow) -> AlertRow:
    """A banner must have an alert, but a silent server is noticed before its first logoff raises one."""
    blank = alert_row(Alert(0, row.kind, "", "major", row.title, 0, 0, ongoing=True))
    return replace(blank, raised=row.noticed, updated=row.noticed)
