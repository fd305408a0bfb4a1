"""A journal as the first release wrote it. Every later one must open it whole: never regenerate the file."""

import shutil
from pathlib import Path

import pytest

from mock_exchange.engine.market.ledger import Ledger
from mock_exchange.engine.records.activity import Activity
from mock_exchange.engine.state import State
from mock_exchange.journal import audit
from mock_exchange.journal.recovery import reapply, recover
from mock_exchange.journal.store import Journal
from tests.support.operators import with_operators
from tests.support.states import as_in_format_2, fingerprint
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(Path(__file__).with_name("format-1.db"), tmp_path / "journal.db"))


def as_in_format_1(state):
    """Its snapshots held no positions, activity or end of day, so those count only from the last one."""
    state.ledger, state.day_ended = Ledger(), 0
    for account in state.accounts.values():
        account.status.activity = Activity()
    return as_in_format_2(state)


def test_its_snapshot_and_its_events_agree_and_it_holds_every_kind(path):
    journal, state, kinds = Journal(path, read_only=True), State(), set()
    for event in journal.events_after(0):
        reapply(state, event)
        kinds.add(type(event))
    assert len(kinds) == 22
    assert fingerprint(as_in_format_1(state)) == fingerprint(as_in_format_1(recover(journal)))


def test_it_is_marked_as_format_2_only_by_an_exchange_that_starts_on_it(path):
    before = path.read_bytes()
    for read_only in (True, False):
        journal = Journal(path, read_only=read_only)
        recover(journal)
        journal.close()
    assert path.read_bytes() == before
    Venue(with_operators(CONFIG), path).journal.close()
    assert Journal(path, read_only=True).value("PRAGMA user_version") == 3


def test_its_audit_trail(path):
    entries = {
        entry.kind: (entry, details)
        for entry, details in audit.read(Journal(path, read_only=True))
        if entry.client != "CEDR-FIX1"
    }
    logoff, details = entries["logoff"]
    assert (logoff.client, logoff.facts["cause"], logoff.facts["stale_notional"]) == (
        "ALDR-FIX1",
        "timeout",
        "8.00",
    )
    assert details.timeline[-1][1] == "deadline"
    assert (entries["kill"][0].operator, entries["kill"][0].reason) == ("desk", "fat finger")


def test_an_exchange_starts_on_it_with_its_orders_blocks_counters_and_settings(path):
    venue = Venue(with_operators(CONFIG), path)
    assert [(row.id, row.price, row.quantity, row.filled, row.tif) for row in venue.run("orders")] == [
        ("first", "4.00", 7, 2, "gtc"),
        ("second-r", "4.00", 4, 0, "gtc"),
        ("gtd", "1.00", 5, 0, "gtd"),
        ("d1", "0.50", 5, 0, "gtc"),
        ("d2", "0.50", 5, 0, "gtc"),
    ]
    assert [(row.kind, row.scope, row.lifted_by) for row in venue.run("blocks")] == [
        ("duplicate", "BRCH in SPY on BRCH-FIX1: buy 5 SPY at 0.50", "the firm or the Trade Desk"),
        ("kill-switch", "CEDR", "only the Trade Desk"),
        ("block", "ALDX", "the firm or the Trade Desk"),
    ]
    assert [(row.measure, row.used, row.limit) for row in venue.run("limits")] == [
        ("volume", 2, 20),
        ("duplicates", 2, 2),
        ("limit_gross", 13, 5_000),
    ]
    assert [row.name for row in venue.run("operators")] == ["desk", "alder"]
    assert venue.state.accounts["ALDR-Q2"].client.cancel_on_reject


def test_a_fix_session_carries_on_and_is_resent_every_report(path):
    peer = Venue(with_operators(CONFIG), path).connect_fix("ALDR-FIX1", next_number=16)
    peer.log_on(reset=False)
    assert peer.read() == []
    peer.send("2", "7=1|16=0|")
    assert (
        " ".join(message.get(150, message[35]) for message in peer.read())
        == "4 0 C 0 0 5 0 0 8 0 4 I j M b C 4 F 4 4 4 4"
    )
