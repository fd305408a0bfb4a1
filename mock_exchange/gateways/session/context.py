"""What the exchange lends to every connection."""

from collections import defaultdict
from collections.abc import Callable
from typing import Protocol

from mock_exchange.basics.pulse import Pulse
from mock_exchange.config.model import Client
from mock_exchange.engine.engine import Engine
from mock_exchange.gateways.delivery.mailboxes import Mailboxes
from mock_exchange.gateways.market_data.feed import Feed
from mock_exchange.gateways.session.link import Fault
from mock_exchange.gateways.session.rota import Rota
from mock_exchange.gateways.session.traffic import Traffic
from mock_exchange.gateways.timer import Timer
from mock_exchange.journal.wire_log import WireLog


class Finishing(Protocol):
    """A connection whose client has been lost, while what it had sent is still being answered."""

    @property
    def has_messages(self) -> bool: ...

    def make_way(self) -> None: ...


class Context:
    def __init__(self, engine: Engine, timer: Timer, mailboxes: Mailboxes, wire_log: WireLog) -> None:
        self.engine = engine
        self.state = engine.state
        self.timer = timer
        self.mailboxes = mailboxes
        self.wire_log = wire_log
        self.logs_by_default: Callable[[str], bool] = lambda client: False  # if its `wire_log` is not set
        self.feed = Feed(timer.clock.monotonic)
        self.journal_failure: str | None = None  # why the journal cannot be written
        self.logged_on: set[str] = set()
        self.finishing: dict[str, Finishing] = {}  # by client
        self.room: int | None = None  # for so many clients, if the system allows fewer than [limits] does
        self.traffic: defaultdict[str, Traffic] = defaultdict(Traffic)
        self.pulse = Pulse()  # of all clients together
        self.backlog = Rota(timer.clock.monotonic)  # connections with input left over
        self.writers = Rota(timer.clock.monotonic)  # those with something to say after the next commit
        self.urgent = Rota(timer.clock.monotonic)  # those for which that is a heartbeat or a logout
        # Those with more to say than their last turn allowed. A short reply does not queue behind them.
        self.long_writers = Rota(timer.clock.monotonic)
        self.timed_faults: dict[str, Fault] = {}

    def keeps_wire_log(self, client: Client) -> bool:
        return self.logs_by_default(client.id) if client.wire_log is None else client.wire_log

    def timed_fault(self, client: str) -> Fault | None:
        """A client's fault that was set with --for, and so also applies to its next connection."""
        fault = self.timed_faults.get(client)
        return fault if fault and fault.until and fault.until > self.timer.now else None
