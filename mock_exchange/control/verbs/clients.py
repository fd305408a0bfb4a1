"""Looking at client applications."""

import itertools

from mock_exchange.basics.text import counted, interest
from mock_exchange.basics.units import MILLISECOND, SECOND, dollars, to_datetime
from mock_exchange.control.answers.clients import ClientDetail, ClientRow, HeartbeatStep, Message
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import Source
from mock_exchange.control.tables.resting import order_row
from mock_exchange.control.tables.table import RowTable
from mock_exchange.control.verb import ClientId, Verb
from mock_exchange.control.verbs.alerts import worst_kind
from mock_exchange.control.verbs.heartbeats import heartbeat_history
from mock_exchange.control.verbs.table_verb import TableVerb
from mock_exchange.engine.account import Account
from mock_exchange.engine.disconnect.heartbeat import MODE_RULES, Policy
from mock_exchange.gateways.protocols import decode, gateway_of
from mock_exchange.gateways.session.gateway import Address
from mock_exchange.gateways.session.traffic import SWALLOWED

RESTING_SHOWN = 60


class Clients(TableVerb[ClientRow], kw_only=True, frozen=True):
    """List the client applications and their health."""

    name = "clients"
    reply = Page[ClientRow]

    def table(self, session: OperatorSession) -> RowTable[ClientRow]:
        return RowTable(
            ClientRow,
            session.accounts(),
            lambda account: client_row(session, account),
            trouble=lambda row: (
                row.state in ("late", "logged-off") or bool(row.blocked or row.fault or row.alert)
            ),
            also=lambda row: f"{row.state.replace('-', ' ')} {'blocked' if row.blocked else ''}",
        )


class Client(Verb[ClientDetail], kw_only=True, frozen=True):
    """Show one client: its heartbeat policy, what a disconnect would cancel, and its recent messages."""

    name = "client"
    reply = ClientDetail

    client: ClientId

    async def answer(self, session: OperatorSession) -> ClientDetail:
        source, account = session.source, session.account(self.client)
        row, policy = client_row(session, account), account.status.policy
        ladder = _ladder(policy) if policy and account.logged_on else []
        resting = itertools.islice(
            itertools.chain(account.resting(quotes=False), account.resting(quotes=True)), RESTING_SHOWN
        )
        return ClientDetail(
            client=row,
            policy=str(policy) if policy else "chosen at logon, and it has not logged on yet",
            ladder=ladder,
            position=_position(ladder, row),
            would_cancel=_would_cancel(account),
            why_rejected=why_rejected(source, account),
            notice=account.status.notice,
            connect=_how_to_connect(source, account),
            resting=[
                order_row(account, order)
                for order in sorted(resting, key=lambda order: (order.is_quote, order.series, order.side))
            ],
            messages=[
                Message(to_datetime(time), inbound, *decode(data), fate if session.sees_causes else None)
                for time, inbound, data, fate in source.messages(row.id)
                if session.sees_causes or not (inbound and fate == SWALLOWED)
            ],
            cancels_resent=source.cancels_resent(row.id),
            history=heartbeat_history(session, account),
        )


class ClientInBrief(Verb[ClientRow], kw_only=True, frozen=True):
    """One client's row, for a drill that looks ten times a second and needs none of the costly details."""

    name = "client-in-brief"
    reply = ClientRow
    listed = False

    client: ClientId

    async def answer(self, session: OperatorSession) -> ClientRow:
        return client_row(session, session.account(self.client))


def client_row(session: OperatorSession, account: Account) -> ClientRow:
    source, sees_causes = session.source, session.sees_causes
    client, status, health = account.client, account.status, source.health(account)
    policy, heard, probations = status.policy, status.numbers.heard, source.state.probations
    probation = probations.on(client.id, account.firm.efids, source.now) if probations.by_efid else None
    return ClientRow(
        key=client.id,
        id=client.id,
        firm=client.firm,
        efid=client.efid,
        api=client.api,
        state=status.state,
        quotes=account.quote_count,
        orders=account.order_count,
        rule=client.disconnect_rule,
        mode=policy.mode if policy else None,
        n=policy.n / SECOND if policy else None,
        x=policy.x / SECOND if policy else None,
        last_heard=_seconds(source.now - heard) if heard else None,
        logoff_in=None if health.logoff_in is None else _seconds(health.logoff_in),
        rtt_ms=None if health.round_trip is None else round(health.round_trip / MILLISECOND, 3),
        on_loss=account.loss().label,
        cancel_day_orders=status.cancel_day_orders,
        fault=health.fault if sees_causes else None,
        blocked=why_rejected(source, account) is not None,
        logons=status.logons,
        accepted=status.accepted,
        fills=status.fills,
        contracts=status.contracts,
        notional=dollars(status.notional),
        rejects=status.rejects,
        last_reject=status.last_reject,
        logoff_cause=status.logoff_cause,
        simulated=client.id in source.simulated,
        pulse=source.pulse(client.id),
        order_rate=status.activity.order_rate(source.now),
        premium=status.notional,
        premium_last_minute=status.activity.last_minute(source.now).traded,
        loss=status.activity.cost.loss,
        alert=worst_kind(source.state.alerts.of_client(client.id)),
        server=client.server,
        held=len(status.held) if sees_causes else 0,
        probation_rate=probation.most if probation else None,
        probation_ends=to_datetime(probation.until) if probation else None,
        price_protection=client.price_protection,
        closest_call=None if health.closest_call is None else _seconds(health.closest_call),
    )


def why_rejected(source: Source, account: Account) -> str | None:
    """A block on another of its firm's EFIDs counts only once the client has run into it."""
    state, client = source.state, account.client
    blocks = (
        block
        for block in state.blocks.touching(client.id, (client.efid, *account.firm.efids))
        if client.efid in block.scope.efids
        or block.scope.client
        or block.refusal == account.status.last_reject
    )
    reasons = itertools.chain(
        (block.refusal for block in blocks),
        (control.explain(client, account.firm) for control in state.controls),
    )
    return next(filter(None, reasons), None)


def _seconds(span: int) -> float:
    return round(max(span, 0) / SECOND, 3)


def _ladder(policy: Policy) -> list[HeartbeatStep]:
    n, x = policy.n / SECOND, policy.x / SECOND
    if not MODE_RULES[policy.mode].asks:
        return [HeartbeatStep("heartbeat", n), HeartbeatStep("logoff", x)]
    if MODE_RULES[policy.mode].heartbeat_first:
        return [
            HeartbeatStep("heartbeat", n),
            HeartbeatStep("request", 2 * n),
            HeartbeatStep("logoff", 2 * n + x),
        ]
    return [HeartbeatStep("request", n), HeartbeatStep("logoff", n + x)]


def _position(ladder: list[HeartbeatStep], row: ClientRow) -> float:
    if not ladder:
        return 0
    climbed = (row.last_heard or 0) if row.logoff_in is None else ladder[-1].at - row.logoff_in
    return round(min(max(climbed, 0), ladder[-1].at), 3)


def _would_cancel(account: Account) -> str:
    if not account.logged_on:
        return f"not logged on; {counted(account.order_count, 'order')} resting"
    orders = account.orders_at_risk()
    kept = account.order_count - orders
    return f"would cancel {interest(account.quote_count, orders)}; {kept:,} would stay"


def _how_to_connect(source: Source, account: Account) -> list[str]:
    (host, ports, _), client, config = source.endpoints, account.client, source.state.config
    gateway = gateway_of(client)
    if gateway.name not in ports or client.id in source.simulated:
        return []
    tls = config.tls is not None and gateway.name in config.tls.gateways
    return gateway.how_to_connect(Address(host, ports[gateway.name], tls), config.venue, client)
