"""Keeping Python's cycle collector from making anyone wait.

Trading makes many containers and no cycles. Python starts a collection when enough more containers have been
made than freed, and requoting frees one for each that it makes. So the youngest generation could grow to
every side of every book before it was looked at, all in one pause. Instead it is looked at often, while it is
small. The old generation is looked at hardly ever.
"""

import gc

from mock_exchange.basics.units import MILLISECOND, SECOND

THRESHOLDS = (3_000, 1, 2**30)  # for Python's own triggers, which then never reach the old generation
YOUNG_EVERY = 5 * MILLISECOND
OLD_EVERY = 600 * SECOND


class Collector:
    def __init__(self, now: int) -> None:
        self._young_due = now
        self._old_due = now + OLD_EVERY

    def take_turn(self, now: int) -> None:
        if now >= self._old_due:
            self._old_due = now + OLD_EVERY
            gc.collect()
        elif now >= self._young_due:
            self._young_due = now + YOUNG_EVERY
            gc.collect(1)
