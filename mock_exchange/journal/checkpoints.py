"""Copying the write-ahead log into the journal, on a thread, so that trading does not wait for the disk."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from mock_exchange.journal.store import Journal

EVERY_SECONDS = 0.1
# A log that is written without pause is only started afresh by a checkpoint on the writer's own connection.
# By then this thread has done all but the last moment of the work.
MAX_LOG_PAGES = 16_384


@contextmanager
def in_background(journal: Journal) -> Iterator[None]:
    stop = threading.Event()

    def run() -> None:
        with closing(sqlite3.connect(str(journal.path), timeout=0)) as db:
            done_at = None
            while not stop.wait(EVERY_SECONDS):
                if done_at != journal.bytes_written:
                    done_at = journal.bytes_written
                    with suppress(sqlite3.Error):  # the exchange's own next commit will report it
                        db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    journal.query(f"PRAGMA wal_autocheckpoint = {MAX_LOG_PAGES}")
    thread = threading.Thread(target=run, name="checkpoints")
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
