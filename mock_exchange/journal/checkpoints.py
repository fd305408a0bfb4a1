"""Copying the write-ahead log into the journal, on a thread, so that trading does not wait for the disk.

A log that is written without pause is only started afresh after a checkpoint on the writer's own connection.
So when the log is long, and the thread has just caught up with it, the thread asks the writer for one. That
leaves the writer only the last moment's pages to copy, even after a backup has held checkpoints up. But
SQLite syncs the journal's file only in a checkpoint that finishes the log, so the writer waits for all that
the thread copied to reach the disk. That is why the log is kept short.

Before 3.51.3, SQLite can lose commits when one connection checkpoints while another writes (the "WAL-reset
bug"). apsw can be built against a system's older SQLite. There no thread is started, and the writer does all
of its own checkpoints.
"""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import apsw

from mock_exchange.basics.errors import JournalError
from mock_exchange.journal.store import Journal

EVERY_SECONDS = 0.1
LONG_LOG_PAGES = 2_500
MAX_LOG_PAGES = 500_000  # the writer no longer leaves it to the thread
_FIRST_SAFE_SQLITE = (3, 51, 3)


@contextmanager
def in_background(journal: Journal) -> Iterator[None]:
    if tuple(map(int, apsw.sqlite_lib_version().split("."))) < _FIRST_SAFE_SQLITE:
        yield
        return
    stop = threading.Event()
    with closing(Journal(journal.path)) as second:
        second.wait_for_locks(False)
        second.query(f"PRAGMA fullfsync = {journal.value('PRAGMA fullfsync')}")
        journal.query(f"PRAGMA wal_autocheckpoint = {MAX_LOG_PAGES}")
        thread = threading.Thread(target=_keep_up, args=[journal, second, stop], name="checkpoints")
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


def _keep_up(writer: Journal, second: Journal, stop: threading.Event) -> None:
    while not stop.wait(EVERY_SECONDS):
        with suppress(JournalError):  # the exchange's own next commit will report it
            ((_, pages, copied),) = second.query("PRAGMA wal_checkpoint(PASSIVE)")
            writer.checkpoint_due = copied == pages >= LONG_LOG_PAGES
