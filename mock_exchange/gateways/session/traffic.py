"""What has lately passed over a client's link, for the operator to look at. None of it is journalled."""

from collections import deque

from mock_exchange.basics.pulse import Pulse

MESSAGES_KEPT = 60
BYTES_KEPT = 2_048  # of each


class Traffic:
    def __init__(self) -> None:
        self.pulse = Pulse()
        self.messages: deque[tuple[int, bool, bytes]] = deque(maxlen=MESSAGES_KEPT)  # time, inbound, bytes

    def note(self, now: int, inbound: bool, messages: list[bytes]) -> None:
        for message in messages[-MESSAGES_KEPT:]:
            self.messages.append(
                (now, inbound, message if len(message) <= BYTES_KEPT else message[:BYTES_KEPT])
            )
