"""A whole exchange in this process, on a supplied clock, with real protocol bytes and no sockets."""

import asyncio
from datetime import UTC, datetime

import msgspec

from mock_exchange.basics.clock import Clock
from mock_exchange.basics.folder import DataFolder
from mock_exchange.basics.units import from_datetime, nanoseconds
from mock_exchange.config import reader
from mock_exchange.control import dispatch, grammar
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.server import serving
from mock_exchange.control.source import Endpoints, LiveSource, VenueFile
from mock_exchange.engine.events import Traded
from mock_exchange.exchange import Exchange
from mock_exchange.journal.store import Journal
from tests.support.peers import CmiPeer, FixPeer

START = from_datetime(datetime(2027, 3, 1, 14, 30, tzinfo=UTC))

CONFIG = """
[venue]
underlyings = ["SPY", "AAPL"]
port_heartbeat_seconds = 5

[[firms]]
name = "Alder Markets"
efids = ["ALDR", "ALDX"]
market_maker = true

[[firms]]
name = "Birch Securities"
efids = ["BRCH"]

[[firms]]
name = "Cedar Options"
efids = ["CEDR"]
market_maker = true
""" + "".join(
    f'\n[[clients]]\nid = "{client}"\nfirm = "{firm}"\napi = "{api}"\nefid = "{client[:4]}"\n{more}'
    for client, firm, api, more in [
        ("ALDR-Q1", "Alder Markets", "cmi2", 'capacity = "M"\n'),
        ("ALDR-Q2", "Alder Markets", "cmi2", 'capacity = "M"\n'),
        ("ALDR-OLD", "Alder Markets", "cmi", ""),
        ("ALDR-FIX1", "Alder Markets", "fix", ""),
        ("BRCH-C1", "Birch Securities", "cmi2", ""),
        ("BRCH-FIX1", "Birch Securities", "fix", ""),
        ("CEDR-Q1", "Cedar Options", "cmi2", 'disconnect_rule = "port"\n'),
        ("CEDR-FIX1", "Cedar Options", "fix", 'disconnect_rule = "port"\n'),
    ]
)
LISTINGS = """
[[listings]]
underlying = "SPY"
expiries = ["2049-12-17"]
strikes = { from = 400, to = 650, step = 5 }
"""


class SuppliedClock(Clock):
    def __init__(self):
        self.elapsed = 0
        self.wall_offset = START

    def monotonic(self):
        return 10**12 + self.elapsed

    def wall(self):
        return self.wall_offset + self.elapsed


class Pipe:
    """A connection's transport. `room` is how many more bytes the far end's buffers will take."""

    address = "127.0.0.1:50000"

    def __init__(self, venue, gateway):
        self.venue = venue
        self.clock = venue.clock
        self.taken = bytearray()
        self.backlog = bytearray()
        self.room = float("inf")
        self.unread_input = b""
        self.closed = False
        self.connection = venue.exchange.connect(gateway, self)

    # The exchange's side

    def write(self, data):
        self.backlog += data
        self._move()

    def unsent(self):
        return len(self.backlog)

    def read(self):
        data, self.unread_input = self.unread_input, b""
        if data:
            self.connection.receive(data)

    def has_input(self):
        return bool(self.unread_input)

    def hold_input(self, held):
        self.input_held = held

    def close(self):
        self.closed = True

    abort = close

    # The client's side

    def send(self, data):
        self.connection.receive(data)
        self.venue.settle()

    def receive(self):
        data = bytes(self.taken)
        self.taken.clear()
        return data

    def make_room(self, size):
        self.room += size
        self._move()
        if not self.backlog:
            self.connection.drained()
            self.venue.settle()

    def drop(self):
        self.closed = True
        self.connection.lost()
        self.venue.settle()

    def stop_sending(self):
        self.connection.input_ended()
        self.venue.settle()

    def _move(self):
        size = min(self.room, len(self.backlog))
        self.taken += self.backlog[:size]
        del self.backlog[:size]
        self.room -= size


class TextFile(VenueFile):
    """A configuration file that is only its text."""

    text = ""

    async def read(self):
        return reader.parse(self.text)

    def prepare(self, config):
        pass

    def applied(self):
        pass


class Venue:
    def __init__(self, config=CONFIG, path=None):
        """`config` is TOML text. With a `path`, the journal is a file."""
        self.clock = SuppliedClock()
        self.journal = Journal(path)
        self.peers = []
        self.remove_swept = lambda: True  # asked before each slice of a large mass cancel
        self.restart(config)

    def restart(self, config=None):
        """As after a crash: whatever was not committed is gone, and so is every connection."""
        if config is not None:
            self.config = reader.parse(config)
        self.exchange = Exchange(self.config, self.journal, self.clock)
        remove = self.exchange._remove_swept
        self.exchange._remove_swept = lambda: self.remove_swept() and remove()
        self.source = LiveSource(self.exchange, self.settle)
        ports, backups = {"fix": 9878, "cmi": 9879, "boe": 9877}, {"fix": 9888, "boe": 9887}
        self.source.endpoints = Endpoints("127.0.0.1", ports, backups)
        self.source.swap_ports = lambda: None  # a pipe has no port
        self.source.venue_file = TextFile()
        self.state = self.exchange.state
        for peer in self.peers:
            peer.pipe.closed = True
        self.peers = []

    def reload(self, config, options="", operator=None):
        """Edit the file, and reload it. The next `restart` reads the same file."""
        self.source.venue_file.text = config
        outcome = self.run(f"reload {options}", operator)
        if outcome.done:
            self.config = reader.parse(config)
        return outcome

    def cmi(self, client, **logon):
        """Logged on, with the acknowledgement read. Periodic with n = 20 s, unless told otherwise."""
        peer = self.connect_cmi()
        is_cmi2 = self.state.accounts[client].client.api == "cmi2"
        peer.log_on(
            client, **({"heartbeat": "periodic", "n": 20} if is_cmi2 and "n" not in logon else {}), **logon
        )
        return peer

    def fix(self, client, version="FIX.4.4", **logon):
        peer = self.connect_fix(client, version)
        peer.log_on(**logon)
        return peer

    def client(self, client, **logon):
        return self.fix(client, **logon) if "FIX" in client else self.cmi(client, **logon)

    def connect_cmi(self):
        self.peers.append(CmiPeer(Pipe(self, "cmi")))
        return self.peers[-1]

    def connect_fix(self, client, version="FIX.4.4", next_number=1):
        self.peers.append(FixPeer(Pipe(self, "fix"), client, version, next_number))
        return self.peers[-1]

    def settle(self):
        self.exchange.flush()
        while self._busy():
            self.exchange.flush()

    def _busy(self):
        sweeping, self.state.sweeping = self.state.sweeping, {}
        busy, self.state.sweeping = self.exchange.busy, sweeping
        return busy or (sweeping and not self.exchange.journal_failure and self.remove_swept())

    def advance(self, seconds=0, ns=0):
        """Let time pass, with every alarm ringing at its exact moment. Peers with `attentive` set answer."""
        end = self.clock.monotonic() + nanoseconds(seconds) + ns
        while (due := self.exchange.next_due) is not None and due <= end:
            self.clock.elapsed += max(0, due - self.clock.monotonic())
            self.exchange.tick()
            self.settle()
            for peer in self.peers:
                if peer.attentive and not peer.pipe.closed:
                    peer.poll()
        self.clock.elapsed += end - self.clock.monotonic()

    def run(self, line, operator=None):
        """An operator verb, as typed. A listing comes back as its rows."""
        answer = self.ask(grammar.parse(grammar.split(line)).verb, operator)
        return answer.rows if isinstance(answer, Page) else answer

    def ask(self, verb, operator=None):
        answer = finish(dispatch.ask(OperatorSession(self.source, "desk", operator), verb))
        return msgspec.msgpack.decode(msgspec.msgpack.encode(answer), type=verb.reply)

    def row(self, client):
        return self.run(f"client {client}").client

    def resting(self, client=None):
        """The ids of resting orders and quotes, sorted."""
        return sorted(order.id for order in self.state.resting.values() if client in (None, order.client))

    def trades(self):
        """Every trade so far: the resting id, the incoming id, the quantity and the price in cents."""
        traded = (event for event in self.journal.events_after(0) if isinstance(event, Traded))
        return [(trade.resting.id, trade.incoming.id, trade.quantity, trade.price) for trade in traded]

    def events(self, kind):
        return [event for event in self.run("events") if event.kind == kind]

    def serving(self, folder):
        """An async context in which a `ControlClient(folder)` reaches this venue."""
        return serving(self.source, DataFolder(folder))


def finish(coroutine):
    """Run a coroutine that only ever gives way with `asyncio.sleep(0)`, with or without a loop running."""
    try:
        while True:
            assert not asyncio.isfuture(coroutine.send(None))
    except StopIteration as done:
        return done.value
