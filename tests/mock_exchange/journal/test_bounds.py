"""No row, no read and no step of retention grows with what a client sends."""

from contextlib import closing

import apsw
import pytest

from mock_exchange.engine import account
from mock_exchange.journal import blobs, log_growth, store, upkeep
from mock_exchange.journal.recovery import recover
from tests.support import boe
from tests.support.states import fingerprint
from tests.support.venue import CONFIG, Venue

ROW_BYTES = 16_000
ACCOUNT = "1=" + "x" * 2_000 + "|"
DROP_COPY = """
[[clients]]
id = "BRCH-COPY"
firm = "Birch Securities"
api = "fix"
efid = "BRCH"
drop_copy = "all"
"""
COLUMNS = ("events FROM batches", "mail FROM batches", "data FROM reports", "data FROM snapshots WHERE part")


@pytest.fixture(autouse=True)
def small_rows(monkeypatch):
    monkeypatch.setattr(blobs, "ROW_BYTES", ROW_BYTES)
    monkeypatch.setattr(blobs, "ROW_RECORDS", 10)


def rest(venue, count):
    maker = venue.cmi("ALDR-Q1")
    for number in range(count):
        maker.order(str(number), "sell", quantity=1)
    return maker


def sweep(venue, count, more=ACCOUNT):
    rest(venue, count)
    taker = venue.fix("BRCH-FIX1")
    taker.send("D", taker.order_fields("sweep", quantity=count) + more)
    return taker


def resent(peer, first, last):
    peer.send("2", f"7={first}|16={last}|")
    return [each.only(34, 17, 14, 1) for each in peer.read() if each[35] == "8"]


def largest_row(journal):
    return max(len(blob) for column in COLUMNS for (blob,) in journal.query(f"SELECT {column}"))


def used(journal):
    return (journal.value("PRAGMA page_count") - journal.value("PRAGMA freelist_count")) * 4_096


@pytest.mark.parametrize("more", ["", ACCOUNT], ids=["many records", "large records"])
@pytest.mark.parametrize("deflate_after", [store.DEFLATE_AFTER_BYTES, 0])
def test_a_large_commit_is_stored_in_small_rows_and_comes_back_whole(monkeypatch, more, deflate_after):
    monkeypatch.setattr(store, "DEFLATE_AFTER_BYTES", deflate_after)
    venue = Venue(CONFIG + DROP_COPY)
    copy = venue.fix("BRCH-COPY")
    taker = sweep(venue, 120, more)
    assert largest_row(venue.journal) <= ROW_BYTES
    assert fingerprint(recover(venue.journal), venue.state.now) == fingerprint(venue.state)
    for peer in taker, copy:
        sent = [each.only(34, 17, 14, 1) for each in peer.read()]
        assert len(sent) == 121
        assert resent(peer, 2, 0) == sent
        assert resent(peer, 19, 44) == sent[17:43]


def test_a_snapshot_of_large_orders_is_stored_in_small_rows(monkeypatch):
    venue = Venue()
    peer = venue.fix("BRCH-FIX1")
    for number in range(30):
        peer.send("D", peer.order_fields(str(number)) + ACCOUNT)
    monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", 1)
    peer.order("last")
    assert venue.journal.value("SELECT max(seq) FROM snapshots") == venue.state.seq
    assert largest_row(venue.journal) <= ROW_BYTES
    assert fingerprint(recover(venue.journal), venue.state.now) == fingerprint(venue.state)


def test_a_large_commit_that_fills_the_disk_leaves_nothing_of_itself(tmp_path):
    venue = Venue(path=tmp_path / "journal.db")
    rest(venue, 100)
    taker = venue.fix("BRCH-FIX1")
    venue.journal.query(f"PRAGMA max_page_count = {venue.journal.value('PRAGMA page_count') + 80}")
    taker.send("D", taker.order_fields("sweep", quantity=100) + ACCOUNT)
    assert (venue.trades(), taker.news()) == ([], [])
    venue.journal.query("PRAGMA max_page_count = 1000000")
    venue.advance(1)
    assert len(venue.trades()) == 100
    assert [what for what, _, _ in venue.fix("BRCH-FIX1").news()] == ["accepted"] + ["fill"] * 100


@pytest.mark.parametrize("number", [2, 100, 202])
def test_a_resend_of_one_message_reads_one_row_of_its_commit(monkeypatch, number):
    venue = Venue()
    taker = sweep(venue, 200)
    taker.read()
    sizes, body_of = [], blobs.body_of
    monkeypatch.setattr(blobs, "body_of", lambda blob: sizes.append(len(blob)) or body_of(blob))
    assert len(resent(taker, number, number)) == 1
    assert 2_000 < sum(sizes) < 1.1 * ROW_BYTES


def test_a_boe_replay_starts_in_the_middle_of_a_large_commit():
    venue = Venue(boe.VENUE)
    rest(venue, 50)
    port = boe.log_on(venue, "BRCH-BOE1")
    port.order("sweep", quantity=50)
    sent = [(each.kind, each.seq) for each in port.read()]
    venue.restart()
    replayed = boe.log_on(venue, "BRCH-BOE1", has={1: 25}, replay="S").missed
    assert [(each.kind, each.seq) for each in replayed if each.seq] == sent[25:] != []


def test_a_logoff_counts_every_stale_trade_and_lists_only_the_first(monkeypatch):
    monkeypatch.setattr(account, "STALE_FILLS_KEPT", 3)
    venue = Venue()
    maker, taker = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")
    for price in ("4.00", "5.00"):
        maker.order(price, "sell", price, quantity=20)
    for round_ in range(2):  # only the second comes after its last sign of life
        maker.cancel("nothing")
        venue.advance(0.01)
        for number in range(5 + 5 * round_):
            taker.order(f"{round_}-{number}", price="5.00", quantity=2)
    assert len(venue.state.accounts["ALDR-Q1"].status.stale) == 3
    maker.pipe.drop()
    facts = venue.events("logoff")[0].facts
    assert [facts[f"stale_{name}"] for name in ("trades", "contracts", "premium")] == [10, 20, 9_000]


@pytest.mark.parametrize("at_once", [1, 40], ids=["a row each", "in large commits"])
def test_reports_count_towards_the_limit(at_once):
    venue = Venue(CONFIG + "[journal]\nmax_megabytes = 1")
    peer = venue.fix("BRCH-FIX1")
    peer.send("D", peer.order_fields("o") + ACCOUNT)
    for _ in range(1_000 // at_once):
        peer.pipe.send(b"".join(peer.encode("H", "11=o|") for _ in range(at_once)))
        assert used(venue.journal) < 1.3 * 2**20
    peer.pipe.receive()
    assert len(resent(peer, 1_000, 0)) == 3


def test_restarts_do_not_put_retention_off():
    venue = Venue(CONFIG + "[journal]\nmax_megabytes = 1")
    peer = venue.fix("BRCH-FIX1")
    peer.send("D", peer.order_fields("o", tif="gtc") + ACCOUNT)
    for _ in range(4):
        peer.pipe.send(b"".join(peer.encode("H", "11=o|") for _ in range(12)))
        peer.log_out()
        venue.restart()
        peer = venue.fix("BRCH-FIX1")
    assert venue.journal.value("SELECT count(*) FROM snapshots")


def longest_step_of_retention(entries):
    """In SQLite's own instructions, on a journal that the audit trail has filled."""
    venue = Venue(CONFIG + "[journal]\nmax_megabytes = 1")
    journal, start = venue.journal, 10**6
    rows = [(start + number, venue.state.now, 1, "x" * 600, "{}") for number in range(entries)]
    journal._db.executemany("INSERT INTO audit VALUES (?, ?, ?, ?, ?)", rows)
    journal.bytes_stored += 2**20
    steps = [0]
    journal._db.set_progress_handler(lambda: bool(steps.append(steps.pop() + 1)), 100)
    while venue.exchange._upkeep.step(free_for=0):
        steps.append(0)
    assert used(journal) <= 2**20
    return max(steps)


def test_a_step_of_retention_does_not_grow_with_the_journal():
    assert longest_step_of_retention(10_000) < 1.2 * longest_step_of_retention(2_000)


def test_the_operator_is_told_when_a_reader_keeps_the_log_from_being_emptied(tmp_path, monkeypatch):
    monkeypatch.setattr(log_growth, "TOO_LONG_BYTES", 400_000)
    venue = Venue(path=tmp_path / "journal.db")
    for setting in ("wal_autocheckpoint = 20", "journal_size_limit = 100000"):
        venue.journal.query(f"PRAGMA {setting}")
    peer = venue.fix("BRCH-FIX1", n=300)

    def trade():
        for _ in range(4):
            venue.advance(5)
            for _ in range(30):
                peer.order("o", tif="ioc")
        return [event.kind for event in venue.run("events") if event.kind.startswith("journal")]

    assert trade() == []
    with closing(apsw.Connection(str(tmp_path / "journal.db"))) as reader:
        unfinished = reader.execute("SELECT * FROM batches")
        next(unfinished)
        assert trade() == ["journal-log"]
        alert = next(each for each in venue.run("alerts") if each.kind == "journal-log")
        assert "end any other program's read" in alert.text
    assert trade() == ["journal-log", "journal-log-ended"]
