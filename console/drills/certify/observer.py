"""Following one client, on the exchange's clock. A slow machine delays a verdict, and does not change it."""

import asyncio
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from typing import NamedTuple

from console.drills.certify.dialects import DIALECTS
from console.drills.record import Verdict
from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs
from mock_exchange.control.answers.clients import ClientRow
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verbs.observe import Deed, Passage

_NEW_INTEREST = ("order", "replace", "quote")

Prompt = Callable[[str], None]  # asks whoever runs the program to make it do something


class Timing(NamedTuple):
    """In seconds."""

    patience: float = 60  # to log on again, to send again, and to do what it is asked to
    watch: float = 5  # how long its sending is counted, before and during each disturbance
    in_flight: float = 1  # for what was on its way before it could have read the news
    settle: float = 5  # to recover after a logon, to post its interest, and to notice a stalled feed
    pause: Callable[[], Awaitable[object]] = lambda: asyncio.sleep(0.02)  # between looks


class Finding(NamedTuple):
    """The verdict on one point. A point that cannot be exercised raises `Refused` instead."""

    verdict: Verdict
    evidence: str


class Observer:
    """Times are seconds since the latest `start`."""

    def __init__(self, control: ControlClient, row: ClientRow, timing: Timing) -> None:
        self.row = row
        self.timing = timing
        self.dialect = DIALECTS[row.api]
        self.now = 0.0
        self.deeds: list[Deed] = []
        self.messages: list[Passage] = []
        self.missed_messages = False
        self.cancels_resent = 0
        self.is_given_up = False  # it has been waited for in vain, so no later point waits for it
        self._ask = control.ask
        self._wanted: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())
        self._logons = row.logons
        self._earlier = 0.0  # the seconds that were observed before the latest start

    async def start(self, inbound: Iterable[str | None] = (), outbound: Iterable[str] = ()) -> None:
        """Forget what has passed so far, and from now on keep the messages of these names."""
        self.deeds, self.messages = [], []
        self._earlier += self.now
        self._wanted = tuple(filter(None, inbound)), tuple(outbound)
        await self._look(afresh=True)
        self._logons = self.row.logons

    async def await_logon(self) -> None:
        await self.start()
        patience = 0 if self.is_given_up else self.timing.patience
        self.is_given_up = not await self.until(lambda: is_connected(self.row), patience)
        if self.is_given_up:
            raise Refused("it was not logged on")

    async def looks(self, within: float) -> AsyncIterator[float]:
        """The time, after each look. A `start` between two looks does not lengthen the wait."""
        is_behind = await self._look()
        deadline = self._earlier + self.now + within
        yield self.now
        while self._earlier + self.now < deadline:
            if not is_behind:
                await self.timing.pause()
            is_behind = await self._look()
            yield self.now

    async def until(self, holds: Callable[[], object], within: float) -> bool:
        async for _ in self.looks(within):
            if holds():
                return True
        return False

    async def first(self, matches: Callable[[Deed], object], within: float) -> Deed | None:
        """The first such deed since the start, waiting for it if need be."""
        found: list[Deed] = []
        read = 0

        def has_come() -> bool:
            nonlocal read
            found.extend(filter(matches, self.deeds[read:]))
            read = len(self.deeds)
            return bool(found)

        return found[0] if await self.until(has_come, within) else None

    async def watch(self, since: float) -> list[Deed]:
        """The orders, replaces and quote messages of one whole watch, accepted or not."""
        end = since + self.timing.watch
        await self.until(lambda: self.now > end, math.inf)
        return [deed for deed in self.deeds if since < deed.at <= end and is_new_interest(deed)]

    @property
    def has_returned(self) -> bool:
        return self.row.logons > self._logons

    def require_same_session(self, during: str) -> None:
        if self.has_returned or not is_connected(self.row):
            raise Refused(f"it did not stay logged on {during}")

    def latest(self, name: str | None) -> dict[str, str]:
        """The fields of the client's latest message of this name, if it has sent one."""
        return next((m.fields for m in reversed(self.messages) if m.inbound and m.name == name), {})

    async def _look(self, *, afresh: bool = False) -> bool:
        inbound, outbound = self._wanted
        seen = await self._ask(
            verbs.Observe(client=self.row.id, afresh=afresh, inbound=inbound, outbound=outbound)
        )
        self.row, self.now, self.cancels_resent = seen.client, seen.now, seen.cancels_resent
        self.deeds += seen.deeds
        self.messages += seen.messages
        self.missed_messages = seen.missed_messages
        if seen.missed_deeds:
            raise Refused("it sends too much to be followed; slow it down")
        return seen.is_behind


def is_connected(row: ClientRow) -> bool:
    return row.state in ("live", "late")


def is_new_interest(deed: Deed) -> bool:
    return deed.kind in _NEW_INTEREST


def is_trading(deed: Deed) -> bool:
    return deed.accepted and is_new_interest(deed)
