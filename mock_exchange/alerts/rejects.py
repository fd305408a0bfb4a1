"""Rejects: a client that keeps sending what the exchange refuses, or that refuses what the exchange sends."""

from collections import deque
from collections.abc import Iterator
from typing import ClassVar

from mock_exchange.alerts.kind import Finding, Kind, the_client
from mock_exchange.basics.text import excerpt
from mock_exchange.basics.units import nanoseconds
from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Event, Noted
from mock_exchange.engine.records.blocks import BLOCK_CODES
from mock_exchange.engine.records.terms import code_of
from mock_exchange.engine.state import State


class ClientReject(Kind):
    name = "client-reject"
    severity = "major"
    plural = "clients reject what they are sent"
    events = (Noted,)

    def judge(self, event: Event, now: int) -> Finding | None:
        assert isinstance(event, Noted)
        if event.kind != self.name or event.client is None:
            return None
        return Finding(the_client(self.state.accounts[event.client]), event.text)


class RejectStorm(Kind):
    name = "rejects"
    severity = "minor"
    plural = "clients are being rejected"
    figures: ClassVar = {"rejects": int}

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._counted = {client: _unexpected(account) for client, account in state.accounts.items()}
        self._recent: dict[str, deque[tuple[int, int]]] = {}  # when each rise was seen, and the count before
        self._storms: dict[str, int] = {}  # the count before each began

    @property
    def settled(self) -> bool:
        return not self._recent

    def sample(self, now: int, seconds: float) -> Iterator[Finding | None]:
        for client, account in self.state.accounts.items():
            before = self._counted.get(client, 0)
            if _unexpected(account) != before:
                self._counted[client] = _unexpected(account)
                self._recent.setdefault(client, deque()).append((now, before))
            yield self._finding(client, account, now) if client in self._recent else None

    def _finding(self, client: str, account: Account, now: int) -> Finding | None:
        settings, recent, status = self.state.config.alerts, self._recent[client], account.status
        while recent and recent[0][0] <= now - nanoseconds(settings.storm_seconds):
            recent.popleft()
        lately = _unexpected(account) - recent[0][1] if recent else 0
        if not recent:
            del self._recent[client]
        if lately < settings.storm_rejects / (2 if client in self._storms else 1):
            self._storms.pop(client, None)
            return None
        rejects = _unexpected(account) - self._storms.setdefault(client, _unexpected(account) - lately)
        latest = status.last_reject or ""
        why = "" if code_of(latest) in BLOCK_CODES else f", the latest for {excerpt(latest, 200)}"
        return Finding(
            the_client(account),
            f"{client} has had {rejects:,} messages rejected{why}",
            {"rejects": rejects},
        )


def _unexpected(account: Account) -> int:
    """A client's rejects, less those caused by a block or a trip, which the operator knows of already."""
    return account.status.rejects - account.status.blocked_rejects
