"""What has lately passed over a client's link, for the operator to look at. None of it is journalled."""

from collections import deque

from mock_exchange.basics.pulse import Pulse
from mock_exchange.engine.disconnect.history import History
from mock_exchange.gateways.session.observation import Observation

MESSAGES_KEPT = 60
BYTES_KEPT = 2_048  # of each


class Traffic:
    def __init__(self) -> None:
        self.pulse = Pulse()
        self.history = History()
        self.messages: deque[tuple[int, bool, bytes]] = deque(maxlen=MESSAGES_KEPT)  # time, inbound, bytes
        self.observations: list[Observation] = []

    def note(self, now: int, inbound: bool, messages: list[bytes]) -> None:
        if self.observations:
            for observation in self.observations:
                observation.note_messages(inbound, messages, BYTES_KEPT)
        for message in messages[-MESSAGES_KEPT:]:
            self.messages.append(
                (now, inbound, message if len(message) <= BYTES_KEPT else message[:BYTES_KEPT])
            )

    def forget(self) -> None:
        self.messages.clear()
        self.history = History()
