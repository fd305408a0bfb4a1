"""What the SSH server asks the exchange: which keys are in force, and to record logins and refusals."""

import asyncio
from contextlib import suppress
from typing import Literal, TypeVar

from msgspec import Struct

from mock_exchange.basics.errors import Forbidden
from mock_exchange.basics.text import excerpt
from mock_exchange.config.keys import key_of
from mock_exchange.control.answers.status import Identity
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import LiveSource
from mock_exchange.control.verb import Verb
from mock_exchange.engine.events import Noted
from mock_exchange.engine.records.blocks import Actor
from mock_exchange.journal.audit import Entry

LONGEST_WAIT_SECONDS = 10

T = TypeVar("T")


class Keyring(Struct, frozen=True):
    edition: int
    operators: list[Identity]
    holders: dict[str, Identity]  # by key, as `key_of` writes it


class OwnersVerb(Verb[T], kw_only=True, frozen=True):
    """Only for whoever owns the data folder. No role is enough, not even the desk's."""

    roles = ("desk",)
    instructs = True
    listed = False

    async def answer(self, session: OperatorSession) -> T:
        if session.operator is not None:
            raise Forbidden(f"only the exchange's own SSH server may use {self.name}")
        return await self.answer_owner(session.live)

    async def answer_owner(self, source: LiveSource) -> T:
        raise NotImplementedError


class Keys(OwnersVerb[Keyring], kw_only=True, frozen=True):
    """The keys in force. Given the edition already `known`, it answers at the next change, or in a while."""

    name = "keys"
    reply = Keyring

    known: int | None = None

    async def answer_owner(self, source: LiveSource) -> Keyring:
        if hash(source.state.config.operators) == self.known:
            await _next_change(source)
        operators = source.state.config.operators
        identities = {each: Identity(each.name, each.role, each.firm) for each in operators}
        holders = {key_of(line): who for each, who in identities.items() for line in each.keys}
        return Keyring(hash(operators), list(identities.values()), holders)


class Untouched(OwnersVerb[bool], kw_only=True, frozen=True):
    """Whether the record shows no operator ever granted or revoked."""

    name = "untouched"
    reply = bool

    async def answer_owner(self, source: LiveSource) -> bool:
        sql = """SELECT 1 FROM audit WHERE entry LIKE '{"kind":"operator",%' LIMIT 1"""
        return not source.exchange.journal.value(sql)


class RecordAccess(OwnersVerb[None], kw_only=True, frozen=True):
    """Record what an operator did, or was refused, at the SSH server."""

    name = "record-access"
    reply = type(None)

    kind: Literal["login", "logout", "refused"]
    who: Identity  # in full, as they may have been revoked by now
    text: str

    async def answer_owner(self, source: LiveSource) -> None:
        if not source.journal_failure:
            by = Actor(self.who.name, self.who.role, self.who.firm, "")
            source.exchange.engine.emit(Noted(self.kind, excerpt(f"{by.name} {self.text}", 300), by))
            source.flush()


async def _next_change(source: LiveSource) -> None:
    changed = asyncio.Event()

    def listen(entry: Entry) -> None:
        if entry.kind in ("operator", "reload"):
            changed.set()

    source.exchange.listeners.append(listen)
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_WAIT_SECONDS):
                await changed.wait()
    finally:
        source.exchange.listeners.remove(listen)
