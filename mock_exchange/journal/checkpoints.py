"""Copying the write-ahead log into the journal, on a thread, so that trading does not wait for the disk.

A log that is written without pause is only started afresh after a checkpoint on the writer's own connection.
So when the log is long, and the thread has just caught up with it, the thread asks the writer for one. That
leaves the writer only the last moment's pages to copy, even after a backup has held checkpoints up. SQLite
syncs the journal's file only in a checkpoint that finishes the log, so the thread syncs it first. Otherwise
the writer would wait for all that the thread had copied to reach the disk.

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
_PASSES = 3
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
    # Opened through SQLite, which knows not to drop the process's locks when it closes a file.
    file = apsw.VFSFile("", str(second.path), [apsw.SQLITE_OPEN_MAIN_DB | apsw.SQLITE_OPEN_READWRITE, 0])
    try:
        while not stop.wait(EVERY_SECONDS):
            with suppress(JournalError, apsw.Error):  # the exchange's own next commit will report it
                writer.checkpoint_due = _has_caught_up(second, file)
    finally:
        file.xClose()


def _has_caught_up(second: Journal, file: apsw.VFSFile) -> bool:
    """With a long log. Each pass copies only what was written during the last, so it leaves less behind."""
    for _ in range(_PASSES):
        ((_, pages, copied),) = second.query("PRAGMA wal_checkpoint(PASSIVE)")
        if not copied == pages >= LONG_LOG_PAGES:
            return False
        file.xSync(apsw.SQLITE_SYNC_NORMAL)
    return True
