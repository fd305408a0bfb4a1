"""Listing alerts, and acknowledging them."""

import re
from collections.abc import Iterable
from typing import Annotated, Self

from msgspec.structs import replace

from mock_exchange.alerts.kinds import KINDS
from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.basics.text import counted, either, excerpt, spelt
from mock_exchange.basics.units import to_datetime
from mock_exchange.control.answers.incidents import AlertRow
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verb import Action, Argument, Following, OnlyClient, OnlyEfid, Plan
from mock_exchange.control.verbs.events import refuse_if_following
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.events import Acknowledged
from mock_exchange.engine.records.alerts import Alert
from mock_exchange.engine.records.incidents import Incident

NAMED_ON_A_BANNER = 3

OnlyKind = Annotated[str | None, Argument(f"only of this kind: {either(KINDS)}", "KIND")]


class Alerts(TableVerb[AlertRow], kw_only=True, frozen=True):
    """List the alerts that nobody has acknowledged, worst first."""

    name = "alerts"
    reply = Page[AlertRow]

    all: Annotated[bool, Argument("also the latest acknowledged alerts, and who acknowledged each")] = False
    kind: OnlyKind = None
    client: OnlyClient = None
    efid: OnlyEfid = None
    follow: Following = False

    def check(self) -> None:
        _kind(self.kind)

    def table(self, session: OperatorSession) -> RowTable[AlertRow]:
        refuse_if_following(self.follow)
        alerts = session.source.state.alerts
        listed = sorted(alerts.unacknowledged(), key=Alert.urgency)
        if self.all:
            acknowledged = (alert for alert in alerts.by_id.values() if alert.acknowledged_by)
            listed += sorted(acknowledged, key=lambda alert: (not alert.ongoing, -alert.id))
        return self.table_of(session, listed)

    def table_of(self, session: OperatorSession, alerts: Iterable[Alert]) -> RowTable[AlertRow]:
        kind, efid = _kind(self.kind), session.efid(self.efid) if self.efid else None
        client = session.account(self.client).client.id if self.client else None
        chosen = {
            str(alert.id): alert
            for alert in alerts
            if _sees(session, alert)
            and kind in (None, alert.kind)
            and client in (None, alert.client)
            and efid in (None, *alert.efids)
        }
        return RowTable(
            AlertRow,
            chosen,
            lambda alert: alert_row(alert, session.source.state.incidents.of_alert(alert.id)),
            lambda row: row.ongoing or not row.acknowledged_by,
        )


class Ack(Action, kw_only=True, frozen=True):
    """Acknowledge alerts, in your name. This stops no trading."""

    name = "ack"
    roles = ("desk", "firm")

    ids: Annotated[str, Argument("one id or several, from `alerts`, or `all`", "ID", True, phrase=True)]
    kind: OnlyKind = None

    @property
    def asks_first(self) -> bool:
        return self._numbers() is None

    def check(self) -> None:
        _kind(self.kind)
        if self._numbers() and self.kind:
            raise BadInput("--kind narrows `ack all`, and is not for ids")

    def limited_to(self, preview: Outcome) -> Self:
        return replace(self, ids=" ".join(map(str, preview.alerts)), kind=None) if preview.alerts else self

    def plan(self, session: OperatorSession) -> Plan:
        self.check()
        alerts, actor = self._chosen(session), session.actor(self.reason)
        what = f"alert {alerts[0].id}: {alerts[0].text}" if len(alerts) == 1 else _summary(alerts)
        going_on = sum(alert.ongoing for alert in alerts)
        caution = ""
        if going_on:
            caution = " It is still going on." if len(alerts) == 1 else f" Still going on: {going_on:,}."

        def perform() -> None:
            for alert in alerts:
                session.emit(Acknowledged(alert.id, actor))

        return Plan(
            f"This acknowledges {what}.{caution}",
            f"Acknowledged {what}.{caution}",
            perform,
            alerts=[alert.id for alert in alerts],
        )

    def _numbers(self) -> list[int] | None:
        """The ids that were typed, or None for `all`."""
        words = re.split(r"[\s,]+", self.ids.strip(" ,"))
        if [word.casefold() for word in words] == ["all"]:
            return None
        for word in words:
            if not re.fullmatch(r"#?\d{1,18}", word, re.ASCII):
                raise BadInput(f'"{excerpt(word)}" is not an id; give a number from `alerts`, or `all`')
        return list(dict.fromkeys(int(word.lstrip("#")) for word in words))

    def _chosen(self, session: OperatorSession) -> list[Alert]:
        numbers, kind = self._numbers(), _kind(self.kind)
        if numbers is None:
            waiting = session.source.state.alerts.unacknowledged()
            if own := [each for each in waiting if session.sees(each.firm) and kind in (None, each.kind)]:
                return own
            raise Refused(f"there is no {kind + ' ' if kind else ''}alert to acknowledge")
        named = [_own_alert(session, number) for number in numbers]
        if waiting := [alert for alert in named if not alert.acknowledged_by]:
            return waiting
        by = named[0].acknowledged_by
        raise Refused(f"alert {named[0].id} has already been acknowledged, by {by and by.name}")


def alert_row(alert: Alert, incident: Incident | None = None) -> AlertRow:
    by = alert.acknowledged_by
    return AlertRow(
        key=str(alert.id),
        id=alert.id,
        kind=alert.kind,
        severity=alert.severity,
        firm=alert.firm,
        efid=alert.efids[0] if alert.efids else None,
        client=alert.client,
        text=alert.text,
        count=alert.count,
        ongoing=alert.ongoing,
        raised=to_datetime(alert.raised),
        updated=to_datetime(alert.updated),
        event=alert.event,
        figures=alert.figures,
        acknowledged=None if alert.acknowledged is None else to_datetime(alert.acknowledged),
        acknowledged_by=by.name if by else None,
        reason=by.reason or None if by else None,
        stopped=alert.stopped,
        incident=incident.id if incident else None,
    )


def unacknowledged(session: OperatorSession) -> list[Alert]:
    return [alert for alert in session.source.state.alerts.unacknowledged() if _sees(session, alert)]


def worst_kind(alerts: Iterable[Alert]) -> str | None:
    worst = min(alerts, key=Alert.urgency, default=None)
    return worst.kind if worst else None


def headline(alerts: list[Alert]) -> str:
    """`50 clients logged off: ALDR-Q1, ALDR-Q2, BRCH-C1 and 47 more`"""
    kind = KINDS.get(alerts[0].kind)
    return f"{len(alerts):,} {kind.plural}: {_names(alerts)}" if kind else _summary(alerts)


def _summary(alerts: list[Alert]) -> str:
    """`3 alerts (logoff, trip) on ALDR-Q1, ALDR-Q2, BRCH`"""
    kinds = ", ".join(dict.fromkeys(alert.kind for alert in alerts))
    return f"{counted(len(alerts), 'alert')} ({kinds}) on {_names(alerts)}"


def _names(alerts: list[Alert]) -> str:
    names = list(
        dict.fromkeys(
            each.client or "+".join(each.efids) or ("the venue" if each.venue_wide else "a stranger")
            for each in alerts
        )
    )
    more = f" and {len(names) - NAMED_ON_A_BANNER:,} more" if len(names) > NAMED_ON_A_BANNER else ""
    return ", ".join(names[:NAMED_ON_A_BANNER]) + more


def _sees(session: OperatorSession, alert: Alert) -> bool:
    return alert.venue_wide or session.sees(alert.firm)


def _own_alert(session: OperatorSession, number: int) -> Alert:
    alerts = session.source.state.alerts
    alert = alerts.by_id.get(number)
    if alert and session.sees(alert.firm):
        return alert
    if session.identity.role == "firm":  # the same words whether or not it exists
        raise Forbidden(f"{number} is no alert of {session.identity.firm}")
    if 0 < number <= alerts.last_id:
        raise Refused(f"alert {number} has already been acknowledged")
    raise Refused(f"there is no alert {number}; `alerts` lists them")


def _kind(word: str | None) -> str | None:
    if word is None:
        return None
    if kind := spelt(word.replace("_", "-"), KINDS):
        return kind
    raise BadInput(f"unknown kind of alert {excerpt(word)}; choose {either(KINDS)}")
