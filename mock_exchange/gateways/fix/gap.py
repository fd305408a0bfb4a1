"""Messages that arrived ahead of their turn, waiting for the client to fill the gap before them."""

import heapq

from mock_exchange.gateways.fix.codec import Message

_BYTES_A_PLACE = 1_024  # a large message takes several places, so that the limit bounds memory too


class Gap:
    def __init__(self) -> None:
        # None stands for one that has been dealt with already, but whose number must still be passed.
        self._waiting: dict[int, Message | None] = {}
        self._numbers: list[int] = []
        self.places = 0
        self._asked_through = 0
        self._expected = 0
        self._moved_at = 0

    def hold(self, number: int, message: Message | None) -> None:
        if number not in self._waiting:
            self._waiting[number] = message
            heapq.heappush(self._numbers, number)
            self.places += _places(message)

    def release(self, expected: int, now: int) -> tuple[bool, Message | None]:
        """Whether the expected message is here, and that message. Drops those that a gap fill has skipped."""
        if expected != self._expected:
            self._expected, self._moved_at = expected, now
        while self._numbers and self._numbers[0] <= expected:
            number = heapq.heappop(self._numbers)
            message = self._waiting.pop(number)
            self.places -= _places(message)
            if number == expected:
                return True, message
        return False, None

    def asked(self, now: int) -> None:
        """The client has been told of the gap."""
        self._asked_through, self._moved_at = max(self._waiting), now

    def should_ask(self, expected: int, now: int, patience: int) -> bool:
        """Whether to send a ResendRequest: once for each gap, and again if the first seems to be lost."""
        if not self._waiting or (expected <= self._asked_through and now - self._moved_at < patience):
            return False
        self.asked(now)
        return True


def _places(message: Message | None) -> int:
    return 1 + (message.size // _BYTES_A_PLACE if message else 0)
