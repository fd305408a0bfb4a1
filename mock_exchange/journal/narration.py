"""Which events go on the audit trail, and in what words."""

import itertools
from collections.abc import Iterable
from datetime import timedelta
from typing import assert_never

from mock_exchange.basics.money import money
from mock_exchange.basics.text import counted, excerpt, interest, printable
from mock_exchange.basics.units import SECOND, dollars, duration, to_datetime
from mock_exchange.engine import events
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.engine.records.bins import orders_in
from mock_exchange.engine.records.blocks import TRIPS, Actor
from mock_exchange.engine.records.orders import Order, Scope
from mock_exchange.engine.records.terms import code_of, read_series
from mock_exchange.engine.state import State
from mock_exchange.journal import alert_entries, incident_entries
from mock_exchange.journal.audit import Details, Entry, Level
from mock_exchange.journal.effects import effect_of

LINES_KEPT = 200  # of each list in an entry's details; the counts are always whole
REPEAT_AFTER = 10 * SECOND
_MAX_REPEATS_TRACKED = 1_000
_LOGOFF_LEVELS: dict[Cause, Level] = {
    "logout": "info",
    "exchange restart": "warning",
    "reload": "warning",
    "failover": "warning",
}


class Narrator:
    """Call just after an event is applied."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._told: set[tuple[str, str]] = set()
        self._told_since = 0

    def tell(self, event: events.AnyEvent) -> tuple[Entry, Details] | None:
        entry = self._entry(event)
        if entry is None:
            return None
        entry.seq, entry.time, entry.text = event.seq, event.time, printable(entry.text)
        entry.effect = effect_of(event, lambda block: self._state.blocks.in_force(block).id)
        details = Details(change=event.change if isinstance(event, events.IncidentChanged) else None)
        if isinstance(event, events.Sweep):
            entry.facts["quotes"], entry.facts["orders"] = event.tally
            if entry.firm:
                entry.clients = tuple(sorted({each.client for each in event.affected}))
                efids = sorted({each.efid for each in event.affected})
                entry.efids = tuple(dict.fromkeys((*entry.efids, *efids)))
            bins = (self._state.accounts[key.client].bins[key] for key, _ in event.swept)
            later = orders_in(bins)
            details.lines = _lines("cancelled", itertools.chain(event.cancelled, later), event.tally.total)
        if isinstance(event, events.Configured):
            details.lines[:0] = map(printable, event.changes)
        if isinstance(event, events.LoggedOff):
            account = self._state.accounts[event.client]
            details.lines += _lines("stays", account.resting(quotes=False), event.kept)
            details.timeline = _timeline(event)
        if isinstance(event, events.Ruled):
            untold = self._state.breaks.untold
            details.lines = [_break(each) for each in itertools.islice(untold, LINES_KEPT)]
            details.lines += [f"and {len(untold) - LINES_KEPT:,} more"] * (len(untold) > LINES_KEPT)
        return entry, details

    def _entry(self, event: events.AnyEvent) -> Entry | None:
        match event:
            case events.LoggedOn(client, policy, _, protocol, address):
                return self._about(
                    "logon", "info", f"logged on by {protocol} from {address}: {policy}", client
                )
            case events.LogonRefused(claimed, reason, address) if self._is_news(claimed, reason):
                entry = self._about(
                    "logon-refused", "warning", f"logon from {address} refused: {reason}", claimed
                )
                entry.facts["claimed"] = excerpt(claimed)
                return entry
            case events.OptedIn(client, opted_in):
                text = f"opted {'in to' if opted_in else 'out of'} the cancelling of its day orders"
                return self._about("setting", "info", text, client)
            case events.Late(client, heard, deadline):
                silent, left = _span(event.time - heard), _span(deadline - event.time)
                text = f"late: last heard {silent} ago, logoff in {left}"
                return self._about("late", "warning", text, client)
            case events.Recovered(client):
                return self._about("recovered", "info", "heard from again, in time", client)
            case events.CloseCall(client, spare, x):
                text = f"answered with {duration(spare)} to spare, of {duration(x)}"
                return self._about("close-call", "warning", text, client)
            case events.LoggedOff():
                return self._logoff(event)
            case events.Rejected(client, request, request_id, reason) if self._is_new_reject(client, reason):
                named = f" ({excerpt(request_id)})" if request_id else ""
                return self._about("reject", "warning", f"{request} rejected: {reason}{named}", client)
            case events.Quoted(client, refusals=[first, *_]) if self._is_new_reject(client, first.reason):
                return self._about("reject", "warning", f"quote rejected: {first.reason}", client)
            case events.Cancelled(order, by=Actor() as by):
                return self._about(
                    "cancel", "info", f"{by.name} cancelled {order.describe()}", order.client, by
                )
            case events.Cancelled(order, str(reason)) if self._is_new_cancel_on_reject(order.client, reason):
                return self._about(
                    "cancel", "warning", f"cancelled {order.describe()}: {reason}", order.client
                )
            case events.Killed(scope, by, kept, blocks) if (
                event.affected or not by.is_client or self._is_news(by.name, f"kill {scope} {len(blocks)}")
            ):
                text = _sweep(event, kept)
                entry = self._over(
                    "kill", "alert", text + ("; new ones blocked" if blocks else ""), scope, by
                )
                entry.facts["kept"] = kept
                return entry
            case events.Blocked(block):
                return self._over("block", "alert", block.why, block.scope, block.by)
            case events.Tripped(block):
                title, cancels = TRIPS[block.kind]
                text = f"{title} tripped: {block.why}"
                text += f"; {interest(*event.tally)} cancelled" if cancels else ""
                return self._over("trip", "alert", text, block.scope)
            case events.Lifted(by, _, blocks) if blocks or not by.is_client:
                return self._lifting(event)
            case events.DayEnded(by):
                text = f"{by.name} ended the trading day: {interest(*event.tally)} expired"
                text += f"; the next date is {event.early + timedelta(days=1)}" if event.early else ""
                return self._about("end-day", "info", text, by=by)
            case events.DayOpened(by, day):
                return self._about("open-day", "info", f"{by.name} opened the trading day of {day}", by=by)
            case events.Halted(underlying, by):
                return self._about(
                    "trading-halt", "warning", f"{by.name} halted trading in {underlying}", by=by
                )
            case events.Resumed(underlying, by):
                return self._about("resume", "info", f"{by.name} resumed trading in {underlying}", by=by)
            case events.Configured(by=Actor() as by, changes=changes):
                text = f"{by.name} reloaded the configuration: {counted(len(changes), 'change')}"
                text += f"; {interest(*event.tally)} cancelled" * bool(event.affected)
                return self._about("reload", "info", text, by=by)
            case events.Unconfigured(by):
                text = f"{by.name} is removing clients: {interest(*event.tally)} cancelled"
                return self._about("reload", "info", text, by=by)
            case events.Ruled():
                return self._ruling(event)
            case events.Proposed() | events.BreakTold() | events.CarriedOver():
                return None  # the ruling has the entry
            case events.Referenced(markets, Actor() as by):
                quotes = (f"{read_series(series).title} to {market}" for series, market in markets.items())
                text = f"{by.name} set the reference for {'; '.join(quotes)}"
                return self._about("reference", "info", text, by=by)
            case events.Configured(config=config):
                text = f"exchange started with {counted(len(config.clients), 'client')}"
                if event.affected:
                    text += f"; cancelled {interest(*event.tally)} no longer configured"
                return Entry("start", "info", text)
            case events.ClockStepped(by):
                self._told_since += by
                text = f"the system clock was put {'forward' if by > 0 else 'back'} by {_span(abs(by))}"
                text += "; times on the record follow it, and deadlines and risk windows run on undisturbed"
                return Entry("clock", "warning", text, facts={"step_seconds": by / SECOND})
            case events.Amended(by, change):
                return self._amendment(event, f"{by.name} {change}")
            case events.Alerted():
                return alert_entries.of_alerted(event)
            case events.Acknowledged(alert_id):
                return alert_entries.of_acknowledged(event, self._state.alerts.by_id[alert_id])
            case events.IncidentChanged():
                return incident_entries.of_change(event)
            case events.Noted(kind, text, by, client, efid):
                entry = self._about(
                    kind,
                    "warning" if kind in ("fault", "refused", "client-reject") else "info",
                    text,
                    client,
                    by,
                )
                if efid in self._state.firm_of:
                    entry.efids, entry.firm = (efid,), entry.firm or self._state.firm_of[efid].name
                if by and by.firm:  # even if it aimed at another firm, which must not see it
                    entry.firm = by.firm
                return entry
            case events.LogonRefused() | events.Rejected() | events.Killed() | events.Lifted():
                return None  # a repeat, or one that changed nothing
            case events.Accepted() | events.Replaced() | events.Restated() | events.Cancelled():
                return None  # everyday trading, like the rest
            case events.Quoted() | events.Requoted() | events.Withdrawn() | events.Traded():
                return None
            case events.Expired() | events.Removed() | events.Numbered() | events.Referenced():
                return None
            case events.Held() | events.Released():
                return None  # `scripts` lists what is held, and its release is noted
            case _:
                assert_never(event)

    def _logoff(self, event: events.LoggedOff) -> Entry:
        trades, contracts, notional = events.stale_totals(event.stale)
        text = f"logged off, {_sweep(event, event.kept)}"
        if event.stale or event.cause == "timeout":
            traded = (
                f"{counted(contracts, 'contract')} ({money(notional)} of premium)" if contracts else "nothing"
            )
            text += f"; {traded} traded after its last sign of life"
        entry = self._about("logoff", _LOGOFF_LEVELS.get(event.cause, "alert"), text, event.client)
        entry.why = printable(event.reason.partition(": ")[2])
        entry.facts = {
            "cause": event.cause,
            "code": code_of(event.reason),
            "kept": event.kept,
            "last_heard": to_datetime(event.silence.heard).isoformat(),
            "silent_seconds": (event.time - event.silence.heard) / SECOND,
            "stale_trades": trades,
            "stale_contracts": contracts,
            "stale_notional": dollars(notional),
            "stale_premium": notional,
        }
        if event.cause == "timeout" and (deadline := event.silence.deadline):
            entry.facts["deadline"] = to_datetime(deadline).isoformat()
            entry.facts["lateness_seconds"] = (event.time - deadline) / SECOND
        return entry

    def _ruling(self, event: events.Ruled) -> Entry:
        if event.kind == "review":
            looked_at = counted(event.adjusted + event.busted + event.stood, "trade")
            text = f"reviewed {looked_at}: {event.adjusted:,} adjusted, {event.busted:,} busted"
        elif event.busted > 1:
            text = f"busted {event.busted:,} trades"
        else:
            text = _break(self._state.breaks.untold[0])
        entry = self._about(event.kind, "info", f"{event.by.name} {text}", by=event.by)
        entry.efids, entry.facts = event.efids, {"busted": event.busted, "adjusted": event.adjusted}
        if event.incident is not None:
            entry.facts["id"] = event.incident
        return entry

    def _lifting(self, event: events.Lifted) -> Entry:
        by, blocks = event.by, [*event.blocks, *event.spared]
        probations = event.probations or event.probations_ended
        of_blocks = (efid for block in blocks for efid in block.scope.efids)
        efids = tuple(dict.fromkeys((*of_blocks, *(each.efid for each in probations))))
        if event.reset:
            scope = Scope(event.firm, efids or (event.reset.efid,), client=event.reset.client)
            text = f"{by.name} reset {event.reset.efid}: {counted(len(blocks), 'trip')} cleared"
            return self._over("reset", "info", text, scope, by)
        scopes = ", ".join(dict.fromkeys(str(block.scope) for block in blocks))
        text = f"{by.name} lifted {counted(len(blocks), 'block')} on {scopes}"
        if not blocks:
            text = f"{by.name} lifted the probation of {event.client or '+'.join(efids)}"
        text += f" for {event.client} alone" * bool(event.spared)
        for probation in event.probations[:1]:
            text += (
                f"; on probation for {_span(probation.until - event.time)}, at {probation.most:,} a second"
            )
        return self._over("unblock", "info", text, Scope(event.firm, efids, client=event.client), by)

    def _amendment(self, event: events.Amended, text: str) -> Entry:
        if event.limit:
            firm = self._state.firm_of[event.limit.efids[0]]
            return self._over("limit", "info", text, Scope(firm.name, event.limit.efids), event.by)
        if event.firm:
            return self._over("limit", "info", text, Scope(event.firm.name, event.firm.efids), event.by)
        return self._about(
            "operator" if event.operator else "setting",
            "info",
            text,
            event.client.id if event.client else None,
            event.by,
        )

    def _about(
        self, kind: str, level: Level, text: str, client: str | None = None, by: Actor | None = None
    ) -> Entry:
        entry = Entry(kind, level, text)
        if account := self._state.accounts.get(client or ""):
            entry.client, entry.firm, entry.efids = client, account.firm.name, (account.client.efid,)
        if by and not by.is_client:
            entry.operator, entry.reason = by.name, by.reason or None
        return entry

    def _over(self, kind: str, level: Level, text: str, scope: Scope, by: Actor | None = None) -> Entry:
        entry = self._about(kind, level, text, scope.client or (by.name if by and by.is_client else None), by)
        entry.firm, entry.efids = scope.firm, scope.efids
        return entry

    def _is_new_reject(self, client: str, reason: str) -> bool:
        """A cancel that crosses with a fill is everyday trading, not news."""
        code = code_of(reason)
        return code != "too-late" and self._is_news(client, code)

    def _is_new_cancel_on_reject(self, client: str, reason: str) -> bool:
        return reason.startswith("cancel-on-reject") and self._is_news(client, "cancel-on-reject")

    def _is_news(self, who: str, what: str) -> bool:
        """A client that repeats a mistake a thousand times a second must not bury the trail."""
        if self._state.now - self._told_since >= REPEAT_AFTER:
            self._told, self._told_since = set(), self._state.now
        if (who, what) in self._told or len(self._told) >= _MAX_REPEATS_TRACKED:
            return False
        self._told.add((who, what))
        return True


def _break(broken: events.Break) -> str:
    if broken.price is None:
        return f"busted {broken.describe()}"
    return f"adjusted {broken.describe()} to {dollars(broken.price)}"


def _timeline(event: events.LoggedOff) -> list[tuple[int, str]]:
    silence = event.silence
    steps = [(silence.heard, "last message heard")]
    if silence.heartbeat:
        steps.append((silence.heartbeat, "heartbeat sent"))
    steps += [(time, f"heartbeat request {request} sent") for request, time in silence.requests]
    steps += [
        (fill.time, f"traded {fill.order.describe(fill.quantity)}") for fill in event.stale[:LINES_KEPT]
    ]
    if event.cause == "timeout" and silence.deadline:
        steps.append((silence.deadline, "deadline"))
    return [(time, printable(text)) for time, text in sorted(steps, key=lambda step: step[0])]


def _lines(verb: str, orders: Iterable[Order], total: int) -> list[str]:
    lines = [printable(f"{verb} {order.describe()}") for order in itertools.islice(orders, LINES_KEPT)]
    return lines + ([f"{verb} {total - LINES_KEPT:,} more"] if total > LINES_KEPT else [])


def _sweep(event: events.Sweep, kept: int) -> str:
    return f"{event.reason.partition(': ')[2]}: {interest(*event.tally)} cancelled, {kept:,} kept"


def _span(span: int) -> str:
    return duration(round(span, -8))
