"""What has lately passed over a client's link, for the operator to look at. None of it is journalled."""

from collections import deque
from collections.abc import Callable
from itertools import product

from mock_exchange.basics.pulse import Pulse
from mock_exchange.engine.disconnect.history import History
from mock_exchange.engine.state import State
from mock_exchange.gateways.session.observation import Observation
from mock_exchange.journal.wire_log import Passage, WireLog

MESSAGES_KEPT = 60
BYTES_KEPT = 2_048  # of each

SWALLOWED = "swallowed"  # the fate of a message under a fault

ForTheLog = Callable[[bytes], tuple[bytes, str | None]]  # as an `Acceptor` gives it


class Traffic:
    def __init__(self) -> None:
        self.pulse = Pulse()
        self.history = History()
        # Each is a `Passage`, as a plain tuple because that is quicker to make.
        self.messages: deque[tuple[int, bool, bytes, str | None]] = deque(maxlen=MESSAGES_KEPT)
        self.observations: list[Observation] = []

    def forget(self) -> None:
        self.messages.clear()
        self.history = History()


class Recorder:
    """Puts one connection's messages in its client's `Traffic`, and in its wire log if it has one."""

    def __init__(self, state: State, client: str, traffic: Traffic) -> None:
        self.traffic = traffic
        self._state, self._client = state, client
        self._log: tuple[WireLog, ForTheLog] | None = None

    def log_to(self, wire_log: WireLog, for_the_log: ForTheLog) -> None:
        self._log = wire_log, for_the_log

    def observe(self, inbound: bool, messages: list[bytes]) -> None:
        """As the exchange hears or says them, whatever the link does."""
        for observation in self.traffic.observations:
            observation.note_messages(inbound, messages, BYTES_KEPT)

    def note(self, inbound: bool, messages: list[bytes], fate: str | None = None) -> None:
        now = self._state.now
        if len(messages) == 1 and len(messages[0]) <= BYTES_KEPT:  # the usual case
            self.traffic.messages.append((now, inbound, messages[0], fate))
        else:
            latest = messages[-MESSAGES_KEPT:]
            if latest and max(map(len, latest)) > BYTES_KEPT:
                latest = [each if len(each) <= BYTES_KEPT else each[:BYTES_KEPT] for each in latest]
            self.traffic.messages.extend(product((now,), (inbound,), latest, (fate,)))
        if self._log:
            wire_log, for_the_log = self._log
            unsaved = wire_log.unsaved.setdefault(self._client, [])
            for message in messages:
                data, flaw = for_the_log(message) if inbound else (message, None)
                unsaved.append(Passage(now, inbound, data, fate or flaw))
