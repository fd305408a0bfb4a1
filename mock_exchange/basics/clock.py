"""Time as something supplied, so that a test can drive the whole exchange without sleeping."""

import heapq
import itertools
import logging
import time
from collections.abc import Callable

from mock_exchange.basics.units import LARGEST

log = logging.getLogger(__name__)


class Clock:
    """Deadlines use `monotonic`; records use `wall`. Both are in nanoseconds."""

    monotonic: Callable[[], int] = staticmethod(time.monotonic_ns)
    wall: Callable[[], int] = staticmethod(time.time_ns)


class Alarm:
    """Rings no later than asked. Its owner then checks what is really due, and sets it again.

    So a deadline that every message pushes back costs nothing until it comes round.
    """

    def __init__(self, alarms: "Alarms", ring: Callable[[], None]) -> None:
        self._alarms = alarms
        self.ring: Callable[[], None] | None = ring
        self.due: int | None = None

    def set(self, due: int) -> None:
        if self.due is None or due < self.due:
            self.due = due
            self._alarms.push(due, self)

    def discard(self) -> None:
        """Cancel it for good, and let go of its owner, which the heap would otherwise keep alive."""
        self.ring = None


class Alarms:
    def __init__(self) -> None:
        self._heap: list[tuple[int, int, Alarm]] = []
        self._ties = itertools.count()
        self.next_due = LARGEST  # never, while none is set

    def push(self, due: int, alarm: Alarm) -> None:
        heapq.heappush(self._heap, (due, next(self._ties), alarm))
        self.next_due = self._heap[0][0]

    def ring_due(self, now: int, after_each: Callable[[], None] = lambda: None) -> None:
        """Ring the alarms that are due.

        One that is set meanwhile waits for the next call, so input gets a turn.
        """
        ringing = []
        while self._heap and self._heap[0][0] <= now:
            due, _, alarm = heapq.heappop(self._heap)
            if alarm.due == due:
                alarm.due = None
                ringing.append(alarm)
        self.next_due = self._heap[0][0] if self._heap else LARGEST
        for alarm in ringing:
            try:
                if alarm.ring:
                    alarm.ring()
                    after_each()
            except Exception:  # the others are off the heap already, and would never ring
                log.exception("an alarm failed")
