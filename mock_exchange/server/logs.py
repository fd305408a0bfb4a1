"""`serve`'s log: plain lines, written by a thread, so that a stuck terminal or pipe never stops trading."""

import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mock_exchange.basics.text import printable
from mock_exchange.journal.audit import Entry

MAX_LINES_WAITING = 10_000  # beyond this they are dropped; the journal has everything
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alert": logging.WARNING}


class _Lines(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.waiting: queue.Queue[str | None] = queue.Queue(MAX_LINES_WAITING)

    def emit(self, record: logging.LogRecord) -> None:
        """A traceback's lines are stamped like any other, so no text can pass for an entry of its own."""
        stamp = f"{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime(record.created))} {record.levelname:<7}"
        text = self.format(record)
        with suppress(queue.Full):
            for line in text.splitlines() if record.exc_info else [text]:
                self.waiting.put_nowait(f"{stamp} {printable(line)}")

    def write(self) -> None:
        # Not `print`: a daemon thread stuck in it would hold stdout's lock as Python exits.
        while (line := self.waiting.get()) is not None:
            unwritten = f"{line}\n".encode(errors="replace")
            with suppress(OSError):
                while unwritten:
                    unwritten = unwritten[os.write(sys.stdout.fileno(), unwritten) :]


@contextmanager
def plain_lines() -> Iterator[None]:
    handler = _Lines()
    writer = threading.Thread(target=handler.write, daemon=True)
    writer.start()
    logging.getLogger().addHandler(handler)
    logging.getLogger("pitwatch").setLevel(logging.INFO)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        with suppress(queue.Full):
            handler.waiting.put_nowait(None)
        writer.join(timeout=2)


def log_entry(entry: Entry) -> None:
    who = f"{entry.client} " if entry.client else ""
    why = f" (reason: {entry.reason})" if entry.reason else ""
    logging.getLogger("pitwatch").log(_LEVELS[entry.level], "%s%s%s", who, entry.text, why)
