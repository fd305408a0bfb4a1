"""A count of messages over the last few seconds."""

from mock_exchange.basics.units import SECOND

PULSE_SECONDS = 16


class Pulse:
    def __init__(self) -> None:
        self.total = 0
        self._seconds = [0] * (PULSE_SECONDS + 1)
        self._counts = [0] * (PULSE_SECONDS + 1)

    def add(self, now: int, count: int) -> None:
        second = now // SECOND
        slot = second % len(self._seconds)
        if self._seconds[slot] != second:
            self._seconds[slot], self._counts[slot] = second, 0
        self._counts[slot] += count
        self.total += count

    def recent(self, now: int) -> list[int]:
        """Whole seconds only, so that the newest figure does not climb and fall."""
        counts, current = dict(zip(self._seconds, self._counts, strict=True)), now // SECOND
        return [counts.get(second, 0) for second in range(current - PULSE_SECONDS, current)]
