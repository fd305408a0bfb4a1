"""Looking at the risk limits."""

from mock_exchange.alerts.limits import in_notional
from mock_exchange.basics.money import MULTIPLIER
from mock_exchange.config.model import DuplicateProtection, limit_key
from mock_exchange.config.tightening import Setting
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.answers.risk import LimitRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.controls.control import Gauge
from mock_exchange.engine.state import State


class Limits(TableVerb[LimitRow], kw_only=True, frozen=True):
    """List the risk limits, and how much of each is used."""

    name = "limits"
    reply = Page[LimitRow]

    def table(self, session: OperatorSession) -> RowTable[LimitRow]:
        gauges = (
            gauge for control in session.source.state.controls for gauge in control.gauges(session.source.now)
        )
        rows = (_limit_row(gauge, session.source.state) for gauge in gauges if session.sees(gauge.scope.firm))
        return RowTable(
            LimitRow, {row.key: row for row in rows}, lambda row: row, trouble=lambda row: row.state != "ok"
        )


def _setting(gauge: Gauge) -> Setting:
    scope = gauge.scope
    if gauge.control == "duplicate":
        return Setting("clients", scope.client or "", "duplicate_protection")
    if gauge.control == "daily-limit":
        return Setting("firms", scope.firm, gauge.measure)
    key = limit_key(scope.efids, scope.underlying, gauge.measure, gauge.window_seconds)
    return Setting("risk_monitor", key, "limit")


def _limit_row(gauge: Gauge, state: State) -> LimitRow:
    share, near = gauge.used / gauge.limit, state.config.alerts.near_limit
    ceiling = state.ceilings.get(_setting(gauge)) if state.ceilings else None
    most = ceiling.value if ceiling else None
    most = most.count if isinstance(most, DuplicateProtection) else most
    return LimitRow(
        key=f"{gauge.control}/{gauge.scope}/{gauge.measure}/{gauge.window_seconds}",
        control=gauge.control,
        firm=gauge.scope.firm,
        scope=str(gauge.scope),
        measure=gauge.measure,
        window_seconds=gauge.window_seconds,
        used=round(gauge.used, 2),
        limit=gauge.limit,
        share=round(share, 4),
        state="tripped" if gauge.tripped else "near" if share >= near else "ok",
        efids=list(gauge.scope.efids),
        underlying=gauge.scope.underlying,
        client=gauge.scope.client,
        used_premium=round(gauge.used * MULTIPLIER) if in_notional(gauge) else None,
        limit_premium=round(gauge.limit * MULTIPLIER) if in_notional(gauge) else None,
        tightened=ceiling is not None,
        ceiling=float(most) if most else None,
    )
