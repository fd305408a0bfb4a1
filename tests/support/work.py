"""A venue that counts the work in each of its turns, and whose clock moves by that count alone."""

import sys
from contextlib import contextmanager
from pathlib import Path

import mock_exchange
from mock_exchange.basics.units import MILLISECOND
from tests.support.venue import Venue

PRODUCT = str(Path(mock_exchange.__file__).parent)
NANOSECONDS_A_LINE = MILLISECOND // 200  # so slow a machine that every turn which can give way soon must
BYTES_A_LINE = 8  # decoded from the journal


class CountedVenue(Venue):
    """Work is the lines of the exchange that run, SQLite's steps, and what is decoded from the journal.

    A turn runs from the end of one flush to the end of the next, as no socket is looked at in between.
    """

    def __init__(self, config):
        self._turns = None
        super().__init__(config)
        flush, opened = self.exchange.flush, self.journal.opened

        def flush_and_end_turn():
            flush()
            if self._turns is not None:
                self._turns.append(0)

        def opened_and_counted(data, *more):
            self._work(len(data) // BYTES_A_LINE)
            return opened(data, *more)

        self.exchange.flush, self.journal.opened = flush_and_end_turn, opened_and_counted

    @contextmanager
    def counting(self):
        """Gives a list, which comes to hold the work of each turn."""
        self._turns, before = [0], sys.gettrace()
        self.journal._db.set_progress_handler(lambda: bool(self._work()), 1)
        sys.settrace(lambda frame, *_: self._line if frame.f_code.co_filename.startswith(PRODUCT) else None)
        try:
            yield self._turns
            self.settle()
        finally:
            sys.settrace(before)
            self.journal._db.set_progress_handler(None)
            self._turns = None

    def settle(self):
        exchange = self.exchange
        exchange.flush()
        while exchange.busy or (exchange.next_due or float("inf")) <= self.clock.monotonic():
            exchange.tick()

    def _line(self, frame, event, argument):
        self._work()
        return self._line

    def _work(self, lines=1):
        if self._turns is not None:
            self._turns[-1] += lines
            self.clock.elapsed += lines * NANOSECONDS_A_LINE
