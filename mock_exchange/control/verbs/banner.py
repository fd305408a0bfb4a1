"""The one line that calls an operator. An active incident has it, whoever has acknowledged what."""

from msgspec.structs import replace

from mock_exchange.basics.money import loss_and_turnover
from mock_exchange.control.answers.incidents import IncidentRow
from mock_exchange.control.answers.status import Banner
from mock_exchange.control.incident_rows import incident_row
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verbs.alerts import alert_row, headline
from mock_exchange.engine.records.alerts import Alert
from mock_exchange.engine.records.incidents import Incident

_OF_MANY_ALERTS = ("server", "firm")  # kinds of incident that say more than any of their alerts


def banner(session: OperatorSession, worst: Incident | None, alerts: list[Alert]) -> Banner | None:
    """`worst` is of the open incidents, and `alerts` are those that nobody has acknowledged."""
    if worst and worst.state == "active":
        return _of_incident(session, worst, alerts)
    if not alerts:
        return None
    first = min(alerts, key=Alert.urgency)
    incident = session.source.state.incidents.of_alert(first.id)
    incident = incident and incident.seen_by(session.identity.firm)
    if incident and incident.kind == "server":
        return _of_incident(session, incident, alerts)
    return replace(_of_alerts(first, alerts), incident=incident and incident_row(session, incident))


def _of_alerts(first: Alert, alerts: list[Alert]) -> Banner:
    """In one line with the others of its kind."""
    alike = [first, *(each for each in alerts if each.kind == first.kind and each is not first)]
    if first.ongoing:  # its figures are what an operator needs, so they stay
        others = sum(each.ongoing for each in alike) - 1
        text = first.text + (f" · and {others:,} more like it" if others else "")
        return Banner(alert_row(first), text, others + 1)
    return Banner(alert_row(first), first.text if len(alike) == 1 else headline(alike), len(alike))


def _of_incident(session: OperatorSession, incident: Incident, alerts: list[Alert]) -> Banner:
    row, by_id = incident_row(session, incident), session.source.state.alerts.by_id
    own = [by_id[each] for each in row.alerts if each in by_id]
    first = min(own, key=Alert.urgency, default=None)
    if first and incident.kind not in _OF_MANY_ALERTS:
        line = _of_alerts(first, alerts)
    else:
        text = row.title + f" · {loss_and_turnover(row.loss, row.turnover)}" * bool(row.trades)
        waiting = sum(not each.acknowledged for each in own)
        line = Banner(alert_row(first or _stand_in(incident, row)), text, waiting)
    return replace(line, text=line.text + f" · {row.owner} has it" * bool(row.owner), incident=row)


def _stand_in(incident: Incident, row: IncidentRow) -> Alert:
    """A banner has always had an alert, but a silent server is noticed before its first logoff raises one."""
    noticed = min(each.noticed for each in incident.episodes.values())
    return Alert(0, incident.kind, incident.subject, "major", row.title, noticed, noticed, ongoing=True)
