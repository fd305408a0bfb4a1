"""Notices a write-ahead log that only grows.

SQLite cannot start the log afresh while any program has a read of the journal open, such as a SELECT left
unfinished in a shell. The exchange cannot end that read, so it tells the operator before the disk is full.
"""

from collections.abc import Callable

from mock_exchange.basics.units import SECOND
from mock_exchange.engine.events import Noted
from mock_exchange.journal.store import Journal

LOOK_EVERY = 5 * SECOND
TOO_LONG_BYTES = 128 << 20  # an emptied log is cut back to less than this


class LogGrowth:
    def __init__(self, journal: Journal, emit: Callable[[Noted], object]) -> None:
        self._journal = journal
        self._emit = emit
        self._looked_at = 0
        self._last_size = 0
        self._told_size = 0

    def look(self, now: int) -> None:
        """The operator is told again each time that the log has doubled."""
        if abs(now - self._looked_at) < LOOK_EVERY:
            return
        before, size = self._last_size, self._journal.log_bytes()
        self._looked_at, self._last_size = now, size
        # One large commit makes a long log too, but that log does not go on growing.
        if size > before >= max(TOO_LONG_BYTES, 2 * self._told_size):
            self._told_size = size
            text = f"the journal's write-ahead log has grown to {size >> 20:,} MB and is not being emptied"
            advice = "end any other program's read of the journal, or the disk will fill"
            self._emit(Noted("journal-log", f"{text}: {advice}"))
        elif self._told_size and size < TOO_LONG_BYTES:
            self._told_size = 0
            self._emit(Noted("journal-log-ended", "the journal's write-ahead log is being emptied again"))
