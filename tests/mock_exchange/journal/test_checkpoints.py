import subprocess
import sys
import threading
from contextlib import closing

import apsw
import pytest

from mock_exchange.journal import checkpoints
from tests.support.venue import Venue
from tests.support.waiting import eventually


@pytest.mark.parametrize(("version", "beside"), [("3.40.1", False), ("3.51.2", False), ("3.51.3", True)])
def test_only_an_sqlite_without_the_wal_reset_bug_checkpoints_beside_the_writer(
    tmp_path, monkeypatch, version, beside
):
    monkeypatch.setattr(apsw, "sqlite_lib_version", lambda: version)
    journal = Venue(path=tmp_path / "journal.db").journal
    with checkpoints.in_background(journal):
        assert ("checkpoints" in [thread.name for thread in threading.enumerate()]) == beside
        assert (journal.value("PRAGMA wal_autocheckpoint") == 1_000) != beside


def test_the_writer_starts_a_long_log_afresh_only_once_the_thread_has_copied_it(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "LONG_LOG_PAGES", 100)
    monkeypatch.setattr(checkpoints, "EVERY_SECONDS", 0.001)
    venue = Venue(path=tmp_path / "journal.db")
    journal, peer = venue.journal, venue.cmi("ALDR-Q1")
    with checkpoints.in_background(journal), closing(apsw.Connection(str(journal.path))) as backup:
        backup.execute("BEGIN; SELECT count(*) FROM batches").fetchall()
        for number in range(200):
            peer.order(str(number))
            assert not journal.checkpoint_due
        backup.execute("ROLLBACK")
        eventually(lambda: journal.checkpoint_due)
    peer.order("next")
    ((_, pages, _),) = journal.query("PRAGMA wal_checkpoint(PASSIVE)")
    assert pages < 10


def test_the_thread_leaves_the_writers_lock_in_place_when_it_ends(tmp_path):
    journal = Venue(path=tmp_path / "journal.db").journal
    with checkpoints.in_background(journal):
        pass
    take_it = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    assert (
        b"BlockingIOError"
        in subprocess.run([sys.executable, "-c", take_it, journal.path], capture_output=True).stderr
    )
