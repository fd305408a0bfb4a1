"""A mass cancel is indivisible, though a large one is removed and reported in slices."""

import pytest

from mock_exchange.engine import sweeps
from mock_exchange.journal import upkeep
from mock_exchange.journal.recovery import recover
from tests.support.peers import CALL
from tests.support.states import fingerprint

SERIES = [f"SPY491217C{strike:05}000" for strike in range(495, 505)]
WAYS = {
    "kill": lambda venue, maker: venue.run("kill ALDR"),
    "logoff": lambda venue, maker: maker.pipe.drop(),
    "trip": lambda venue, maker: (venue.run("limit ALDR count 1"), lift(venue, SERIES[0], 1)),
    "end-day": lambda venue, maker: venue.run("end-day"),
}


@pytest.fixture(autouse=True)
def _slices_of_three(monkeypatch):
    monkeypatch.setattr(sweeps, "AT_ONCE", 4)
    monkeypatch.setattr(sweeps, "A_SLICE", 3)


@pytest.fixture
def maker(venue, alder):
    """With 20 quotes. Nothing is removed in the background until the test says so."""
    for series in SERIES:
        alder.quote("old", series=series)
    alder.read()
    venue.remove_swept = lambda: False
    return alder


@pytest.fixture(params=WAYS)
def swept(request, venue, maker):
    WAYS[request.param](venue, maker)
    venue.exchange.engine.remove_swept(venue.state.accounts[maker.client])
    venue.settle()
    assert venue.state.sweeping
    return request.param


def lift(venue, series, quantity):
    taker = venue.cmi("BRCH-C1")
    taker.order("lift", price="4.30", quantity=quantity, series=series, tif="ioc")
    taker.log_out()
    return [what for what, _, _ in taker.news()]


def come_back(venue, maker):
    if venue.run("blocks"):
        venue.run("reset ALDR")
    return venue.client(maker.client) if maker.pipe.closed else maker


def test_from_its_instant_nothing_in_it_trades_or_is_shown(venue, maker, swept):
    assert venue.events(swept)[0].facts["quotes"] == 20
    assert (venue.run("quotes"), venue.run("status").quotes, venue.row(maker.client).quotes) == ([], 0, 0)
    assert [(row.bid, row.ask) for row in venue.run("series")] == [(None, None)] * len(venue.run("series"))
    assert (venue.run(f"book {CALL}").asks, venue.run("kill ALDR --dry-run").quotes) == ([], 0)
    assert "fill" not in lift(venue, CALL, 5)


def test_a_client_that_comes_straight_back_keeps_its_new_quotes_and_hears_of_the_old_first(
    venue, maker, swept
):
    peer = come_back(venue, maker)
    peer.quote("new")
    news = [(what, name) for what, name, _ in peer.news() if what == "cancelled" or name == "new"]
    assert news == [("cancelled", "old")] * 20 + [("quoted", "new")]
    venue.remove_swept = lambda: True
    venue.settle()
    assert (venue.resting(), peer.read()) == (["new", "new"], [])


@pytest.mark.parametrize("snapshot", [False, True], ids=["from events", "from a snapshot"])
def test_a_crash_in_the_middle_recovers_to_the_same_result(venue, maker, swept, monkeypatch, snapshot):
    if snapshot:
        monkeypatch.setattr(upkeep, "SNAPSHOT_EVERY_BYTES", 1)
        venue.settle()
        assert venue.journal.value("SELECT max(seq) FROM snapshots WHERE part = 0") == venue.state.seq
    assert fingerprint(recover(venue.journal), venue.state.now) == fingerprint(venue.state)
    venue.remove_swept = lambda: True
    venue.restart()
    venue.settle()
    news = come_back(venue, maker).news()
    assert ([what for what, _, _ in news].count("cancelled"), venue.resting()) == (20, [])


def test_a_clients_own_kill_ends_with_its_summary(venue, maker, protocol):
    maker.send("F", "11=k|7700=FB|") if protocol == "FIX" else maker.send("kill", id="k")
    maker.pipe.stop_sending()
    *cancels, summary = maker.read()
    assert (len(cancels), summary.get(7696) or str(summary["cancelled"])) == (20, "20")


def test_a_withdrawal_is_answered_at_once_and_not_itemised(venue, maker, protocol):
    maker.send("Z", "117=z|298=4|") if protocol == "FIX" else maker.send("cancel_quotes", id="z")
    assert (maker.one().get("cancelled", 20), venue.resting()) == (20, [])
    maker.quote("new")
    assert maker.news() == [("quoted", "new", None)]


def test_a_client_with_little_in_it_does_not_wait_for_one_with_much(venue, maker, birch):
    birch.order("day", price="1.00")
    venue.run("end-day")
    assert birch.news()[-1] == ("cancelled", "day", "expired")
    assert list(venue.state.sweeping) == [maker.client]


def test_a_lost_connection_is_not_kept_waiting_for_the_removal(venue, maker):
    maker.quote("aapl", series="AAPL491217C00230000")
    venue.run("kill ALDR --underlying SPY")
    maker.pipe.drop()
    assert (venue.resting(), list(venue.state.sweeping)) == ([], [maker.client])


def test_orders_that_expire_together_go_the_same_way(venue, birch):
    for number in range(10):
        birch.order(str(number), tif="gtd", expires="2027-03-01T14:30:05Z")
    birch.read()
    venue.remove_swept = lambda: False
    venue.advance(5)
    assert (venue.resting(), venue.run("orders"), list(venue.state.sweeping)) == ([], [], [birch.client])
    birch.cancel("9")
    assert [code for _, _, code in birch.news()] == ["expired"] * 10 + ["too-late"]
