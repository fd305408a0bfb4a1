"""A count of messages over the last few seconds."""

from mock_exchange.basics.units import SECOND

PULSE_SECONDS = 16


class Pulse:
    def __init__(self) -> None:
        self.total = 0
        self._second = 0  # the one that is being counted, whose count is the total's rise since it began
        self._second_ends = 0
        self._total_before = 0
        self._past = [(0, 0)] * (PULSE_SECONDS + 1)  # a second and its count, in a ring

    def add(self, now: int, count: int) -> None:
        if now >= self._second_ends:
            self._past[self._second % len(self._past)] = self._second, self.total - self._total_before
            self._second, self._total_before = now // SECOND, self.total
            self._second_ends = (self._second + 1) * SECOND
        self.total += count

    def recent(self, now: int) -> list[int]:
        """The count of each recent second.

        Only whole seconds count, so that the newest does not climb and fall.
        """
        counts, current = dict(self._past), now // SECOND
        counts[self._second] = self.total - self._total_before
        return [counts.get(second, 0) for second in range(current - PULSE_SECONDS, current)]
