"""What `drill certify` asks: one client's conduct as it happens, and the settings that it trades under."""

import re
from collections import deque
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from mock_exchange.basics.errors import Refused
from mock_exchange.config import checks
from mock_exchange.config.passwords import has_password
from mock_exchange.control.answers.clients import ClientRow
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.verb import ClientId, Verb
from mock_exchange.control.verbs.clients import client_row
from mock_exchange.gateways.protocols import decode
from mock_exchange.gateways.session.observation import Deed as Deed

DEEDS_A_TURN = 2_048
MESSAGES_A_TURN = 64
_SECRET_KEY = re.compile("password|secret|token")

T = TypeVar("T")


class Passage(Struct):
    """One message to or from the client. Passwords are hidden."""

    at: float  # seconds into the observation
    inbound: bool
    name: str
    fields: dict[str, str]


class Observed(Struct):
    client: ClientRow
    cancels_resent: int
    deeds: list[Deed]
    messages: list[Passage]
    now: float  # seconds into the observation; all that came before has now been told
    is_behind: bool  # more is waiting already
    missed_deeds: bool
    missed_messages: bool


class Observe(Verb[Observed], kw_only=True, frozen=True):
    """What a client has done since this session last asked."""

    name = "observe"
    instructs = True
    reply = Observed
    roles = ("desk",)
    listed = False

    client: ClientId
    afresh: bool = False
    inbound: tuple[str, ...] = ()  # the names of the messages that are wanted
    outbound: tuple[str, ...] = ()

    async def answer(self, session: OperatorSession) -> Observed:
        source, account = session.live, session.account(self.client)
        if self.afresh:
            session.stop_observing()
            session.observation = source.exchange.observe(
                account, inbound=bool(self.inbound), outbound=bool(self.outbound)
            )
        observation = session.observation
        if observation is None or observation.account is not account:
            raise Refused(f"this session is not observing {account.client.id}")
        messages = []
        for at, inbound, data in _take(observation.messages, MESSAGES_A_TURN):
            message = decode(data)
            if message.name in (self.inbound if inbound else self.outbound):
                messages.append(Passage(at, inbound, message.name, dict(message.fields)))
        deeds = _take(observation.deeds, DEEDS_A_TURN)
        untold = [observation.deeds[0].at] if observation.deeds else []
        untold += [observation.messages[0][0]] if observation.messages else []
        return Observed(
            client_row(session, account),
            source.cancels_resent(account.client.id),
            deeds,
            messages,
            min(untold, default=observation.now),
            bool(untold),
            observation.missed_deeds,
            observation.missed_messages,
        )


class InForce(Struct):
    """By the configuration's own keys, and without secrets."""

    client: dict[str, Any]
    firm: dict[str, Any]
    risk_monitor: list[dict[str, Any]]  # the limits on its firm's EFIDs
    venue: dict[str, Any]


class Settings(Verb[InForce], kw_only=True, frozen=True):
    """The settings that a client trades under."""

    name = "settings"
    instructs = True
    reply = InForce
    roles = ("desk",)
    listed = False

    client: ClientId

    async def answer(self, session: OperatorSession) -> InForce:
        account, config = session.account(self.client), session.source.state.config
        limits = [each for each in config.risk_monitor if set(each.efids) & set(account.firm.efids)]
        client = _public(account.client)
        for key in () if account.client.api == "boe" else checks.BOE_KEYS:
            del client[key]
        for key in () if account.client.is_cboe_port else checks.CBOE_PORT_KEYS:
            del client[key]
        client["cancel_day_orders"] = account.status.cancel_day_orders  # its logon may have chosen
        client["password"] = "required" if has_password(account.client) else None
        return InForce(
            client,
            _public(account.firm),
            list(map(_public, limits)),
            _public(config.venue),
        )


def _public(record: Struct) -> dict[str, Any]:
    return {key: value for key, value in msgspec.to_builtins(record).items() if not _SECRET_KEY.search(key)}


def _take(queue: deque[T], most: int) -> list[T]:
    return [queue.popleft() for _ in range(min(most, len(queue)))]
