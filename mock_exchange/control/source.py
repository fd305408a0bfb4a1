"""What operators look at: a live exchange, or a journal being replayed. Queries cannot tell them apart."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, Protocol

from mock_exchange.basics.units import to_datetime
from mock_exchange.config.model import Config
from mock_exchange.control.answers.status import Identity, Incident, Playback
from mock_exchange.control.colleagues import Colleagues
from mock_exchange.control.liquidity import LiquidityWatch
from mock_exchange.control.narrations import Narrations
from mock_exchange.control.profits import Profits
from mock_exchange.engine.account import Account
from mock_exchange.engine.disconnect.history import History
from mock_exchange.engine.state import State
from mock_exchange.exchange import Exchange
from mock_exchange.journal.audit import AuditTrail
from mock_exchange.journal.bookmarks import Bookmark
from mock_exchange.journal.replay import Replay
from mock_exchange.journal.store import Journal
from mock_exchange.simulation.briefing import Briefing

INCIDENTS_ON_A_BAR = 250


class ConnectedOperator(Protocol):
    """As much of an operator's session as the other operators are shown."""

    identity: Identity
    operator: str | None  # their name in the configuration; None for the data folder's owner
    console: bool


class Endpoints(NamedTuple):
    host: str = "127.0.0.1"
    ports: Mapping[str, int] = {}  # by gateway, for each that is listening
    backups: Mapping[str, int] = {}  # by gateway: its backup port, which is bound but not listening


class LinkHealth(NamedTuple):
    logoff_in: int | None = None
    round_trip: int | None = None
    fault: str | None = None
    closest_call: int | None = None


class VenueFile(ABC):
    """The configuration file, as `reload` uses it. Whoever runs the exchange supplies it."""

    def __init__(self) -> None:
        self.lock = asyncio.Lock()

    @abstractmethod
    async def read(self) -> Config:
        """Read and check the file. Raises `BadInput` with the place of any mistake."""

    @abstractmethod
    def prepare(self, config: Config) -> None:
        """Acquire what the new configuration needs, such as a port.

        This may refuse: nothing has changed yet.
        """

    @abstractmethod
    def applied(self) -> None:
        """Called once the configuration that was last read is in force."""


class Source(ABC):
    def __init__(self) -> None:
        self.connected: list[ConnectedOperator] = []
        self.colleagues = Colleagues()
        self.narrations = Narrations()
        self.profits = Profits()
        self.liquidity = LiquidityWatch()
        self.endpoints = Endpoints()
        self.simulated: Collection[str] = ()

    @property
    @abstractmethod
    def state(self) -> State: ...

    @property
    @abstractmethod
    def trail(self) -> AuditTrail: ...

    @property
    @abstractmethod
    def journal(self) -> Journal: ...

    @property
    @abstractmethod
    def now(self) -> int: ...

    @abstractmethod
    def advance(self) -> None:
        """Called before each request."""

    @abstractmethod
    def health(self, account: Account) -> LinkHealth: ...

    @abstractmethod
    def pulse(self, client: str | None) -> list[int]:
        """How many messages were heard in each recent second, from one client or, with None, from all."""

    @property
    def has_trainee(self) -> bool:
        """Whether any trainee is connected now."""
        return any(other.identity.role == "trainee" for other in self.connected)

    def messages(self, client: str) -> Collection[tuple[int, bool, bytes, str | None]]:
        return ()

    def history(self, client: str) -> tuple[History, int] | None:
        """A client's heartbeat history, and the present time on the clock that the history uses."""
        return None

    def cancels_resent(self, client: str) -> int:
        return 0

    @property
    def journal_failure(self) -> str | None:
        return None

    @property
    def playback(self) -> Playback | None:
        return None


class LiveSource(Source):
    def __init__(self, exchange: Exchange, flush: Callable[[], None] | None = None) -> None:
        """`flush` replaces the exchange's own, for a caller that must know when it has been flushed."""
        super().__init__()
        self.exchange = exchange
        self.flush = flush or exchange.flush
        self.venue_file: VenueFile | None = None
        self.ruling = asyncio.Lock()  # held while trades are being busted or adjusted
        self.swap_ports: Callable[[], None] | None = None  # swaps each gateway's port with its backup
        self.metrics_port: int | None = None
        self.tell_simulation: Callable[[Briefing], None] | None = None

    @property
    def state(self) -> State:
        return self.exchange.state

    @property
    def trail(self) -> AuditTrail:
        return self.exchange.trail

    @property
    def journal(self) -> Journal:
        return self.exchange.journal

    @property
    def now(self) -> int:
        return self.exchange.state.now

    @property
    def journal_failure(self) -> str | None:
        return self.exchange.journal_failure

    def advance(self) -> None:
        self.exchange.timer.advance()

    def health(self, account: Account) -> LinkHealth:
        connections, now = self.exchange.connections, self.exchange.timer.now
        fault = connections.fault_on(account.client.id)
        named = str(fault) if fault else None
        connection = connections.logged_on.get(account.client.id)
        closest = self.exchange.context.traffic[account.client.id].history.closest_call(now)
        if connection and (session := connection.session):
            left = session.watchdog.logoff_at(now) - now
            return LinkHealth(
                left, session.watchdog.round_trip, named, left if closest is None else min(left, closest)
            )
        return LinkHealth(fault=named, closest_call=closest)

    def history(self, client: str) -> tuple[History, int]:
        return self.exchange.context.traffic[client].history, self.exchange.timer.now

    def pulse(self, client: str | None) -> list[int]:
        context = self.exchange.context
        return (context.traffic[client].pulse if client else context.pulse).recent(self.exchange.timer.now)

    def messages(self, client: str) -> Collection[tuple[int, bool, bytes, str | None]]:
        return self.exchange.context.traffic[client].messages

    def cancels_resent(self, client: str) -> int:
        return self.exchange.mailboxes.of(client).cancels_resent


class ReplaySource(Source):
    def __init__(self, replay: Replay) -> None:
        super().__init__()
        self.replay = replay
        width = (replay.end - replay.start) // INCIDENTS_ON_A_BAR + 1
        firsts = {bookmark.entry.time // width: bookmark for bookmark in reversed(replay.bookmarks)}
        self._incidents = [_incident(bookmark) for bookmark in reversed(firsts.values())]

    @property
    def state(self) -> State:
        return self.replay.state

    @property
    def trail(self) -> AuditTrail:
        return self.replay.trail

    @property
    def journal(self) -> Journal:
        return self.replay.journal

    @property
    def now(self) -> int:
        return self.replay.position

    @property
    def playback(self) -> Playback:
        replay = self.replay
        start, end, reached = to_datetime(replay.start), to_datetime(replay.end), replay.last_bookmark
        return Playback(
            start, end, replay.playing, replay.speed, self._incidents, _incident(reached) if reached else None
        )

    def advance(self) -> None:
        self.replay.catch_up()

    def health(self, account: Account) -> LinkHealth:
        deadline = account.status.deadline
        return LinkHealth(logoff_in=deadline and deadline - self.now)

    def pulse(self, client: str | None) -> list[int]:
        return self.replay.pulses[client].recent(self.now)


def _incident(bookmark: Bookmark) -> Incident:
    entry = bookmark.entry
    return Incident(entry.seq, to_datetime(entry.time), entry.kind, bookmark.client, entry.text)
