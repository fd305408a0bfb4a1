"""A wall clock that is stepped harms nothing."""

import pytest

from mock_exchange.basics.units import SECOND

HOUR = 3_600 * SECOND


@pytest.fixture(params=["while running", "and then a restart", "while it is down"])
def put_back(request, venue):
    def step():
        venue.clock.wall_offset -= HOUR
        if request.param != "while it is down":
            venue.run("status")
            venue.settle()
        if request.param != "while running":
            venue.restart()

    return step


def test_windows_keep_sliding_and_gtd_orders_go_by_the_new_time(venue, put_back):
    venue.run("set BRCH-C1 duplicate_protection 3,0.5")
    venue.run("limit BRCH count 3 --window 0.5")
    peer = venue.cmi("BRCH-C1")
    peer.order("before", tif="ioc")
    put_back()
    peer = venue.cmi("BRCH-C1") if peer.pipe.closed else peer
    seller = venue.cmi("ALDR-Q1")
    seller.order("s", "sell", quantity=100)
    for number in range(6):
        venue.advance(1)
        peer.order(str(number))
    peer.order("gtd", price="1.00", tif="gtd", expires="2027-03-01T13:31:00Z")
    assert (venue.run("blocks"), venue.resting()) == ([], ["gtd", "s"])
    venue.advance(55)
    assert "gtd" not in venue.resting()


def test_the_operator_is_told(venue, put_back):
    put_back()
    (event,) = venue.events("clock")
    assert (event.level, event.facts["step_seconds"]) == ("warning", -3_600)
    assert "put back by 3600 s" in event.text


@pytest.mark.parametrize("step", [-HOUR, HOUR])
def test_a_window_neither_empties_nor_lengthens(venue, step):
    venue.run("set BRCH-C1 duplicate_protection 2,5")
    peer = venue.cmi("BRCH-C1")
    peer.order("a")
    venue.clock.wall_offset += step
    venue.advance(4)
    peer.order("b")
    assert [block.kind for block in venue.run("blocks")] == ["duplicate"]


@pytest.mark.parametrize("step", [-HOUR, HOUR])
def test_a_deadline_and_its_evidence_are_unmoved(venue, step):
    venue.cmi("ALDR-Q1", heartbeat="idle", n=3)
    venue.advance(1)
    venue.clock.wall_offset += step
    assert venue.row("ALDR-Q1").last_heard == 1
    venue.advance(2.5)
    (logoff,) = venue.events("logoff")
    assert (logoff.facts["silent_seconds"], logoff.facts["lateness_seconds"]) == (3.5, 0)


@pytest.mark.parametrize("theirs", [0, 3_600], ids=["the same clock", "a clock of its own"])
def test_a_fix_client_stays_logged_on(venue, theirs):
    peer = venue.fix("ALDR-FIX1")
    now = peer.now
    venue.clock.wall_offset -= HOUR
    peer.now = lambda: now(theirs)
    peer.order("o")
    assert peer.news() == [("accepted", "o", None)]
