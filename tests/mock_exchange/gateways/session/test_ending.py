"""A link ends as a real one does: in order, and not at all while it is dead."""

import pytest


@pytest.fixture
def peer(venue, protocol):
    peer = (
        venue.fix("ALDR-FIX1", n=5) if protocol == "FIX" else venue.cmi("ALDR-Q1", heartbeat="periodic", n=5)
    )
    peer.quote("q")
    peer.order("gtc", tif="gtc")
    peer.read()
    return peer


@pytest.mark.parametrize("ending", ["drop", "stop_sending"])
def test_silence_hides_a_close_until_the_rules_own_deadline(venue, peer, protocol, ending):
    venue.run(f"fault {peer.client} silence")
    venue.advance(4)
    getattr(peer.pipe, ending)()
    venue.advance(11 if protocol == "FIX" else 6, ns=-1)
    assert venue.row(peer.client).quotes == 2
    venue.advance(ns=1)
    assert (venue.row(peer.client).logoff_cause, venue.resting()) == ("timeout", ["gtc"])
    assert peer.pipe.closed


def test_and_the_connection_is_forgotten_although_no_second_close_will_come(venue, peer):
    venue.run(f"fault {peer.client} silence --for 600")
    peer.pipe.drop()
    venue.advance(15)
    assert list(venue.exchange.connections) == []


@pytest.mark.parametrize("how", ["it runs out", "it is cleared"])
def test_a_close_gets_through_as_soon_as_the_silence_is_over(venue, peer, how):
    venue.run(f"fault {peer.client} silence" + (" --for 2" if how == "it runs out" else ""))
    peer.pipe.drop()
    venue.advance(2, ns=-1)
    assert venue.row(peer.client).state == "live"
    if how == "it is cleared":
        venue.run(f"fault {peer.client} clear")
    venue.advance(ns=1)
    assert venue.row(peer.client).logoff_cause == "connection lost"


@pytest.mark.parametrize("how", ["it runs out", "it is cleared"])
def test_a_silence_that_outlasts_the_logoff_hides_the_exchanges_close_too(venue, peer, how):
    venue.run(f"fault {peer.client} silence --for {30 if how == 'it runs out' else 600}")
    venue.advance(30, ns=-1)
    assert (venue.row(peer.client).logoff_cause, peer.pipe.closed) == ("timeout", False)
    if how == "it is cleared":
        venue.run(f"fault {peer.client} clear")
    venue.advance(ns=1)
    assert (peer.pipe.closed, peer.read()) == (True, [])


def test_delay_keeps_a_close_behind_what_was_sent_before_it(venue, peer):
    venue.run(f"fault {peer.client} delay 200")
    peer.cancel("gtc")
    peer.log_out()
    peer.pipe.drop()
    venue.advance(0.2, ns=-1)
    assert venue.row(peer.client).state == "live"
    venue.advance(ns=1)
    assert (venue.row(peer.client).logoff_cause, venue.resting()) == ("logout", [])


def test_so_does_a_backlog(venue, slow_orders):
    peer = venue.fix("ALDR-FIX1")
    peer.pipe.send(b"".join(peer.encode("D", peer.order_fields(name, tif="gtc")) for name in "abcde"))
    peer.pipe.drop()
    venue.advance(1)
    assert venue.resting() == [*"abcde"]


def test_what_is_written_after_the_client_has_gone_does_not_count_as_seen(venue):
    peer = venue.cmi("ALDR-Q1")
    venue.run("fault ALDR-Q1 delay 200")
    peer.order("a", tif="gtc")
    venue.advance(0.1)
    peer.order("b", tif="gtc")
    peer.pipe.drop()
    venue.advance(1)
    assert [name for _, name, _ in venue.cmi("ALDR-Q1").news()] == ["a", "b"]


def test_a_client_that_only_stops_sending_is_logged_off_and_gets_every_reply(venue, protocol):
    peer = venue.client("ALDR-FIX1" if protocol == "FIX" else "ALDR-Q1")
    for number in range(1_200):
        peer.order(str(number))
    peer.read()
    peer.pipe.room = 0
    peer.send("F", "11=k|7700=FB|") if protocol == "FIX" else peer.send("kill", id="k")
    peer.pipe.stop_sending()
    assert (venue.row(peer.client).logoff_cause, peer.pipe.closed) == ("connection lost", False)
    peer.pipe.make_room(10**9)
    *cancels, summary = peer.read()
    assert (len(cancels), summary.get(7696) or str(summary["cancelled"])) == (1_200, "1200")
    assert peer.pipe.closed
