"""Looking at firms: who is busiest, who is nearest a limit, and what each has done lately."""

import asyncio
import itertools
from collections import Counter, defaultdict

from mock_exchange.alerts.limits import describe_limit, limit_gauges
from mock_exchange.basics.units import LARGEST, SECOND, to_datetime
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.answers.trading import FirmHistory, FirmRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.tables.turns import ROWS_A_SLICE, slices
from mock_exchange.control.verb import Verb
from mock_exchange.control.verbs.alerts import worst_kind
from mock_exchange.control.verbs.events import event_row
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.account import Account
from mock_exchange.engine.controls.control import Gauge
from mock_exchange.engine.records.activity import STEP, STEPS_KEPT
from mock_exchange.engine.records.alerts import Alert

EVENTS_MARKED = 50
_HISTORIES_A_SLICE = 32


class Firms(TableVerb[FirmRow], kw_only=True, frozen=True):
    """List the firms: their clients, order rate, premium, net contracts, profit and nearest limit."""

    name = "firms"
    reply = Page[FirmRow]

    async def gather(self, session: OperatorSession) -> RowTable[FirmRow]:
        state, now = session.source.state, session.source.now
        accounts = list(session.accounts().values())
        resting: Counter[str] = Counter()
        for account in accounts:
            resting[account.firm.name] += sum([each.premium for each in account.live_bins()])
        nearest = await _nearest_limits(session)
        profits = await session.source.profits.by_firm(state, now)
        blocks = Counter(block.scope.firm for block in state.blocks)
        alerts: defaultdict[str | None, list[Alert]] = defaultdict(list)
        for alert in state.alerts.current.values():
            alerts[alert.firm].append(alert)

        rows = {}
        for name in session.firms():
            efids, gauge = state.firms[name].efids, nearest.get(name)
            rows[name] = FirmRow(
                key=name,
                name=name,
                efids=list(efids),
                blocks=blocks[name],
                alert=worst_kind(alerts[name]),
                alerts=sum(not alert.acknowledged_by for alert in alerts[name]),
                resting_premium=min(resting[name], LARGEST),
                net_contracts=sum(state.ledger.net_contracts.get(efid, 0) for efid in efids),
                pnl=profits[name].dollars,
                unpriced=profits[name].unpriced,
                nearest_limit=f"{gauge.scope}: {describe_limit(gauge)}" if gauge else None,
                nearest_limit_share=round(gauge.used / gauge.limit, 4) if gauge else None,
            )
        async for part in slices(accounts, ROWS_A_SLICE):
            for account in part:
                _add(rows[account.firm.name], account, now)
        return RowTable(
            FirmRow,
            rows,
            lambda row: row,
            trouble=lambda row: bool(row.alert or row.late or row.logged_off or row.blocks),
            also=lambda row: " ".join(row.efids),
        )


class History(Verb[FirmHistory], kw_only=True, frozen=True):
    """The last five minutes' orders and premium of a firm, or of a server's clients, for a chart."""

    name = "history"
    reply = FirmHistory
    listed = False

    firm: str = ""
    server: str | None = None  # in place of a firm

    async def answer(self, session: OperatorSession) -> FirmHistory:
        if self.server:
            name, accounts = session.client_or_server(self.server)
        else:
            name = session.firm(self.firm)
            accounts = [account for account in session.accounts().values() if account.firm.name == name]
        now, clients = session.source.now, {account.client.id for account in accounts}
        start = now - now % STEP - (STEPS_KEPT - 1) * STEP
        orders, premium = [0] * STEPS_KEPT, [0] * STEPS_KEPT
        async for part in slices(accounts, _HISTORIES_A_SLICE):
            for account in part:
                for time, sent, traded in account.status.activity.history():
                    if 0 <= (step := (time - start) // STEP) < STEPS_KEPT:
                        orders[step] += sent
                        premium[step] += traded
        premium = [min(each, LARGEST) for each in premium]
        lately = itertools.takewhile(
            lambda entry: entry.time >= start, reversed(session.source.trail.recent.values())
        )
        alerts = (entry for entry in lately if entry.level == "alert")
        marked = (each for each in alerts if (each.client in clients if self.server else each.firm == name))
        events = [event_row(entry) for entry in itertools.islice(marked, EVENTS_MARKED)]
        return FirmHistory(name, to_datetime(start), STEP // SECOND, orders, premium, events[::-1])


def _add(row: FirmRow, account: Account, now: int) -> None:
    status = account.status
    row.clients += 1
    row.live += status.state == "live"
    row.late += status.state == "late"
    row.logged_off += status.state == "logged-off"
    row.order_rate = round(row.order_rate + status.activity.order_rate(now), 1)
    row.orders += account.order_count
    row.quotes += account.quote_count
    row.premium = min(row.premium + status.notional, LARGEST)
    row.premium_last_minute = min(row.premium_last_minute + status.activity.last_minute(now).traded, LARGEST)


async def _nearest_limits(session: OperatorSession) -> dict[str, Gauge]:
    nearest: dict[str, Gauge] = {}
    for count, gauge in enumerate(limit_gauges(session.source.state, session.source.now), 1):
        best = nearest.get(gauge.scope.firm)
        if best is None or gauge.used / gauge.limit > best.used / best.limit:
            nearest[gauge.scope.firm] = gauge
        if count % ROWS_A_SLICE == 0:
            await asyncio.sleep(0)
    return nearest
