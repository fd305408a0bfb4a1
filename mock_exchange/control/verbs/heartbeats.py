"""A client's heartbeat health over time, and a round trip measured on demand."""

import asyncio
from typing import Annotated

from msgspec.structs import replace

from mock_exchange.basics.clock import Alarm
from mock_exchange.basics.errors import BadInput, PitwatchError, Refused
from mock_exchange.basics.units import MILLISECOND, SECOND, nanoseconds, to_datetime
from mock_exchange.control.answers.clients import HeartbeatHistory, ShorterN
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import Action, Argument, ClientId, Plan
from mock_exchange.engine.account import Account
from mock_exchange.engine.disconnect.history import STEP, STEPS
from mock_exchange.engine.events import Noted

MOST_PING_SECONDS = 20


class Ping(Action, kw_only=True, frozen=True):
    """Measure a client's round trip. A client that does not answer is not logged off for it."""

    name = "ping"
    roles = ("desk", "firm")
    waits = True

    client: ClientId
    within: Annotated[float, Argument("how long to wait for the answer (default: 5)", "SECONDS")] = 5

    @property
    def asks_first(self) -> bool:
        return False

    def check(self) -> None:
        if not 0.001 <= self.within <= MOST_PING_SECONDS:
            raise BadInput(f"--within must be from 0.001 to {MOST_PING_SECONDS} seconds, not {self.within:g}")

    def plan(self, session: OperatorSession) -> Plan:
        self.check()
        client, actor = session.account(self.client).client.id, session.actor(self.reason)
        connection = session.live.exchange.connections.logged_on.get(client)
        if connection is None or connection.session is None:
            raise Refused(f"{client} is not logged on")
        if not connection.session.watchdog.rules.asks:
            raise Refused(f"{client} cannot be pinged, as BOE has no request that a client must answer")
        note = Noted("probe", f"{actor.name} pinged {client}", actor, client)
        return Plan(f"This pings {client}.", "", lambda: session.emit(note), clients=[client])

    async def answer(self, session: OperatorSession) -> Outcome:
        outcome = await super().answer(session)
        if not outcome.done:
            return outcome
        source, (client,) = session.live, outcome.clients
        timer, ended = source.exchange.timer, asyncio.Event()
        round_trips: list[int] = []

        def answered(round_trip: int) -> None:
            round_trips.append(round_trip)
            ended.set()

        if connection := source.exchange.connections.logged_on.get(client):
            connection.ping(answered)
        Alarm(timer.alarms, ended.set).set(timer.now + nanoseconds(self.within))
        source.flush()
        await ended.wait()
        if not round_trips:
            raise PitwatchError(f"{client} did not answer within {self.within:g} s")
        ms = round(round_trips[0] / MILLISECOND, 3)
        return replace(outcome, text=f"{client} answered in {ms:,.1f} ms.", rtt_ms=ms)


def heartbeat_history(session: OperatorSession, account: Account) -> HeartbeatHistory | None:
    source = session.source
    policy, record = account.status.policy, source.history(account.client.id)
    if policy is None or record is None:
        return None
    history, now = record
    first = now // STEP - STEPS + 1
    silences: list[float] = [0] * STEPS
    round_trips: list[float | None] = [None] * STEPS
    left: list[float | None] = [None] * STEPS
    for worst in history.steps(now):
        place = worst.step - first
        silences[place], left[place] = _seconds(worst.silence), _seconds(worst.left)
        round_trips[place] = None if worst.round_trip is None else _seconds(worst.round_trip)
    if (logoff_in := source.health(account).logoff_in) is not None:  # the silence that is still going on
        silences[-1] = max(silences[-1], _seconds(source.now - account.status.numbers.heard))
        left[-1] = min(each for each in (left[-1], _seconds(logoff_in)) if each is not None)
    return HeartbeatHistory(
        start=to_datetime(source.now - now + first * STEP),
        step_seconds=STEP // SECOND,
        silences=silences,
        round_trips=round_trips,
        left=left,
        marks=[
            (time // STEP - first, mark)
            for time, mark in history.marks(now)
            if mark != "fault" or session.sees_causes
        ],
        stale_seconds=policy.stale_for / SECOND,
        shorter=[
            ShorterN(each.n / SECOND, each.stale_for / SECOND, *history.what_if(now, each))
            for each in policy.shorter()
        ],
    )


def _seconds(span: int) -> float:
    return round(max(span, 0) / SECOND, 6)
