"""Another program holds the journal's write lock."""

import threading
from contextlib import closing

import apsw
import pytest

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.units import nanoseconds
from mock_exchange.gateways.boe import layouts
from mock_exchange.journal import store, upkeep
from mock_exchange.journal.recovery import recover
from tests.support import boe
from tests.support.states import fingerprint
from tests.support.venue import Venue


@pytest.fixture
def venue(tmp_path):
    return Venue(path=tmp_path / "journal.db")


@pytest.fixture
def outsider(venue):
    with closing(apsw.Connection(str(venue.journal.path))) as db:
        yield db


@pytest.fixture
def lock(venue, outsider):
    """Takes the lock, and lets go a moment later. By the venue's clock, that is `seconds` later."""
    timers = []

    def lock(seconds, meanwhile=lambda: None):
        def release():
            try:
                meanwhile()
            finally:
                venue.clock.elapsed += nanoseconds(seconds)
                outsider.execute("ROLLBACK")

        outsider.execute("BEGIN IMMEDIATE")
        timers.append(threading.Timer(0.3, release))
        timers[-1].start()

    yield lock
    for timer in timers:
        timer.join()


def test_an_order_is_acknowledged_once_a_brief_lock_has_gone_and_not_before(venue, lock):
    peer, sent_meanwhile = venue.cmi("ALDR-Q1"), []
    lock(0.3, lambda: sent_meanwhile.append(bytes(peer.pipe.taken)))
    peer.order("o")
    assert sent_meanwhile == [b""]
    assert [news[:2] for news in peer.news()] == [("accepted", "o")]
    assert (venue.events("halt"), peer.pipe.closed) == ([], False)


def test_an_operators_action_waits_and_is_done(venue, lock):
    venue.cmi("ALDR-Q1").order("o")
    lock(3)
    venue.run("kill ALDR")
    assert (venue.events("halt"), len(recover(venue.journal).resting)) == ([], 0)


def test_nobody_is_logged_off_for_a_request_that_the_lock_held_up(venue, lock):
    quiet, busy = venue.cmi("ALDR-Q1", heartbeat="idle", n=3), venue.cmi("BRCH-C1")
    quiet.attentive = True
    venue.advance(2.9)
    lock(5)
    busy.order("o")
    quiet.poll()
    venue.advance(5)
    assert (venue.events("logoff"), venue.row("ALDR-Q1").state) == ([], "live")


def test_a_deadline_that_passes_under_the_lock_comes_before_the_orders_that_queued_up(venue, lock):
    dead, busy = venue.cmi("ALDR-Q1", heartbeat="idle", n=3), venue.cmi("BRCH-C1")
    dead.quote("stale")
    venue.advance(3.1)
    lock(2)
    busy.order("far-away", price="0.01")
    assert venue.resting() == ["far-away"]


def test_a_long_lock_halts_in_plain_sight_until_it_goes(venue, outsider, monkeypatch):
    peer = venue.cmi("ALDR-Q1")
    monkeypatch.setattr(store, "LOCK_WAIT_SECONDS", 0.05)
    venue.journal.wait_for_locks(True)
    logged = []
    venue.exchange.listeners.append(lambda entry: logged.append(entry.kind))
    outsider.execute("BEGIN IMMEDIATE")
    peer.order("o", tif="gtc")
    assert (peer.news(), peer.pipe.closed, logged) == ([], True, ["halt"])
    assert "another program has kept it locked" in venue.run("status").halted
    waits = []
    venue.journal.while_locked = lambda: waits.append(1)
    venue.advance(3)
    assert waits == []  # so that its retries keep no operator waiting
    with pytest.raises(Refused, match="until the journal can be written"):
        venue.run("block ALDR")

    outsider.execute("ROLLBACK")
    venue.advance(1)
    assert (venue.run("status").halted, venue.resting()) == (None, ["o"])
    assert [kind for kind in logged if "halt" in kind] == ["halt", "halt-ended"]
    outsider.execute("BEGIN IMMEDIATE")
    venue.connect_cmi().send("logon", client="ALDR-Q1", n=20)
    assert waits


def test_boe_heartbeats_go_on_under_a_lock_and_nothing_else_does(tmp_path):
    venue = Venue(boe.VENUE, tmp_path / "journal.db")
    port, heard = boe.log_on(venue, "ALDR-BOE1"), []
    keep_alive = venue.journal.while_locked

    def a_second_passes():
        venue.clock.elapsed += nanoseconds(1)
        keep_alive()
        heard.append(port.pipe.receive())
        if len(heard) == 4:
            outsider.execute("ROLLBACK")

    venue.journal.while_locked = a_second_passes
    with closing(apsw.Connection(str(venue.journal.path))) as outsider:
        outsider.execute("BEGIN IMMEDIATE")
        port.order("o")
    assert heard == [layouts.SERVER_HEARTBEAT.write()] * 4
    assert [each.kind for each in port.read()] == ["accepted"]


def test_upkeep_steps_aside_for_a_lock_and_carries_on_after_it(venue, outsider, monkeypatch):
    venue.cmi("ALDR-Q1").order("o")
    monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", 1)
    venue.exchange.flush()  # the first part of a snapshot
    outsider.execute("BEGIN IMMEDIATE")
    venue.settle()
    assert (venue.run("status").halted, venue.journal.query("SELECT part FROM snapshots")) == (None, [(1,)])
    outsider.execute("ROLLBACK")
    venue.settle()
    assert venue.journal.value("SELECT count(*) FROM snapshots WHERE part = 0") == 1
    assert fingerprint(recover(venue.journal)) == fingerprint(venue.state)
