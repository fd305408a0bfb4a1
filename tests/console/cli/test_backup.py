import os
import signal
import stat
import threading

import pytest

from mock_exchange.journal.store import Journal
from tests.support.live import LiveVenue
from tests.support.venue import Venue


@pytest.fixture(autouse=True)
def _signals_left_alone(monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)


@pytest.fixture
def back_up(tmp_path, pitwatch):
    """Copies a small journal to a file in `tmp_path / "copies"`."""
    for name in ("data", "copies"):
        (tmp_path / name).mkdir()
    Venue(path=tmp_path / "data" / "journal.db").journal.close()
    return lambda name: pitwatch(f"backup '{tmp_path}/copies/{name}' --data {tmp_path}/data")


def test_a_copy_made_while_trading_starts_an_exchange_with_all_that_was_acknowledged(tmp_path, pitwatch):
    copy, acknowledged, done = tmp_path / "restored" / "data" / "journal.db", [], threading.Event()
    copy.parent.mkdir(parents=True)
    with LiveVenue(tmp_path) as live:
        peer = live.cmi("ALDR-Q1")

        def trade(count):
            while len(acknowledged) < count and not done.is_set():
                peer.order(f"o{len(acknowledged)}", tif="gtc")
                acknowledged.append(peer.next()["id"])

        trade(100)
        trading = threading.Thread(target=trade, args=[100_000])
        trading.start()
        status, _, errors = pitwatch(f"backup {copy} --data {live.folder}")
        done.set()
        trading.join()
    assert (status, errors, os.listdir(copy.parent)) == (0, "", ["journal.db"])
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600
    with LiveVenue(tmp_path / "restored") as restored:
        resting = [row.id for row in restored.run("orders")]
    assert set(resting) == set(acknowledged[: max(100, len(resting))])


@pytest.mark.parametrize("there", ["copy.db", "copy.db-wal"])
def test_it_replaces_nothing_and_never_lands_beside_another_databases_log(tmp_path, back_up, there):
    (tmp_path / "copies" / there).write_text("precious")
    status, _, errors = back_up("copy.db")
    assert (status, f"{there} exists" in errors) == (1, True)
    assert [path.read_text() for path in (tmp_path / "copies").iterdir()] == ["precious"]


def test_a_name_taken_during_the_copy_is_left_alone(tmp_path, back_up, monkeypatch):
    def copy_into(journal, draft, copy_into=Journal.copy_into):
        copy_into(journal, draft)
        (tmp_path / "copies" / "copy.db").write_text("precious")

    monkeypatch.setattr(Journal, "copy_into", copy_into)
    assert back_up("copy.db")[0] == 1
    assert [path.read_text() for path in (tmp_path / "copies").iterdir()] == ["precious"]


def test_an_interrupted_copy_leaves_nothing(tmp_path, back_up, monkeypatch):
    def copy_into(journal, draft):
        draft.write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setattr(Journal, "copy_into", copy_into)
    assert (back_up("copy.db")[0], os.listdir(tmp_path / "copies")) == (130, [])


def test_a_name_is_only_a_name(tmp_path, back_up):
    (tmp_path / "copies" / "a?b=%41#").mkdir()
    assert back_up("a?b=%41#/file:c.db")[0] == 0
    assert Journal(tmp_path / "copies" / "a?b=%41#" / "file:c.db", read_only=True).query(
        "SELECT 1 FROM audit"
    )


def test_a_missing_folder_or_journal_is_named(tmp_path, back_up, pitwatch):
    assert "nowhere/copy.db: No such file or directory" in back_up("nowhere/copy.db")[2]
    assert "there is no journal at" in pitwatch(f"backup {tmp_path}/copy.db --data {tmp_path}/copies")[2]
