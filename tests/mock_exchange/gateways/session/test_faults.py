"""A fault acts on the link. The ordinary mechanism does the rest."""

import pytest

from mock_exchange.basics.errors import PitwatchError


@pytest.fixture
def peer(venue, protocol):
    peer = (
        venue.fix("ALDR-FIX1", n=5) if protocol == "FIX" else venue.cmi("ALDR-Q1", heartbeat="periodic", n=5)
    )
    peer.attentive = True
    peer.quote("q")
    peer.read()
    return peer


def test_silence_swallows_both_ways_with_the_socket_open_until_the_deadline(venue, peer, birch):
    venue.run(f"fault {peer.client} silence")
    peer.order("swallowed")
    birch.order("b", price="4.30")
    venue.advance(9)
    assert (peer.read(), peer.pipe.closed, venue.resting()) == ([], False, ["q", "q"])
    assert venue.row(peer.client).fault == "silence"
    venue.advance(6)
    assert (peer.read(), peer.pipe.closed, venue.resting()) == ([], True, [])
    assert venue.row(peer.client).logoff_cause == "timeout"


def test_drop_cuts_the_socket_and_the_fault_ends_with_the_connection(venue, peer):
    venue.run(f"fault {peer.client} drop")
    row = venue.row(peer.client)
    assert (peer.pipe.closed, row.logoff_cause, row.fault, row.quotes) == (True, "connection lost", None, 0)
    venue.client(peer.client)
    assert venue.row(peer.client).state == "live"


def test_no_reply_swallows_only_heartbeats_and_responses(venue, peer):
    venue.run(f"fault {peer.client} no-reply")
    peer.order("o")
    venue.advance(15)
    assert [what for what, _, _ in peer.news()] == ["accepted", "logout"]


def test_delay_holds_traffic_back_each_way_and_in_order(venue, peer):
    venue.run(f"fault {peer.client} delay 300")
    peer.order("a")
    venue.advance(0.3, ns=-1)
    assert venue.resting() == ["q", "q"]
    venue.advance(0.1)
    venue.run(f"fault {peer.client} clear")
    peer.order("b")
    venue.advance(0.2)
    assert (venue.resting(), peer.read()) == (["a", "b", "q", "q"], [])
    venue.advance(ns=1)
    assert [name for _, name, _ in peer.news()] == ["a", "b"]


@pytest.mark.parametrize(("ms", "state"), [(249, "live"), (251, "logged-off")])
def test_a_round_trip_longer_than_x_loses_an_idle_client(venue, ms, state):
    venue.cmi("ALDR-Q1", heartbeat="idle", n=3).attentive = True
    venue.run(f"fault ALDR-Q1 delay {ms}")
    venue.advance(3.6)
    assert venue.row("ALDR-Q1").state == state


def test_a_short_silence_passes(venue, peer):
    venue.run(f"fault {peer.client} silence --for 2")
    venue.advance(60)
    row = venue.row(peer.client)
    assert (row.state, row.fault, row.quotes) == ("live", None, 2)


@pytest.mark.parametrize("kind", ["silence", "drop"])
def test_a_timed_fault_meets_the_next_connection_too(venue, peer, kind):
    peer.pipe.drop()
    venue.run(f"fault {peer.client} {kind} --for 20")
    with pytest.raises(AssertionError, match="nothing came"):
        venue.client(peer.client)
    venue.advance(20)
    venue.client(peer.client)
    assert venue.row(peer.client).logons == 2
    assert venue.events("logon-refused") == []


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ALDR-Q2 silence", "is not logged on"),
        ("ALDR-Q2 delay", "needs a number of milliseconds"),
        ("ALDR-Q2 drop 5", "no other fault takes one"),
        ("ALDR-Q2 delay 0", "from 1 to 60,000 ms"),
        ("ALDR-Q2 drop --for 0", "from 0.001 to 86,400 seconds"),
        ("ALDR-Q2 drop --for nan", "invalid seconds value"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(venue, line, cause):
    with pytest.raises(PitwatchError, match=cause):
        venue.run(f"fault {line}")


@pytest.mark.parametrize("direction", ["in", "out"])
def test_a_silence_in_one_direction(venue, alder, direction):
    alder.order("before")
    alder.read()
    venue.run(f"fault {alder.client} silence --direction {direction}")
    alder.order("during")
    assert len(venue.resting()) == (2 if direction == "out" else 1)
    venue.run("kill ALDR")
    assert len(alder.news()) == (0 if direction == "out" else 1)


def test_jitter_varies_within_its_bound_and_keeps_the_order(venue, alder):
    venue.run(f"fault {alder.client} jitter 50 --direction out")
    waits = []
    for name in "abcdefgh":
        alder.order(name)
        waits.append(next(ms for ms in range(1, 52) if venue.advance(0.001) or alder.read()))
    assert len(set(waits)) > 4
    for name in "ijklmnop":
        alder.order(name)
    venue.advance(0.05)
    assert [name for _, name, _ in alder.news()] == [*"ijklmnop"]


def test_a_timeout_runs_the_ladder_at_once(venue):
    peer = venue.fix("ALDR-FIX1")
    peer.quote("q")
    peer.read()
    venue.run("fault ALDR-FIX1 timeout")
    assert [each[35] for each in peer.read()] == ["0", "1", "5"]
    assert (venue.row("ALDR-FIX1").logoff_cause, venue.resting(), peer.pipe.closed) == ("timeout", [], True)
    assert "lateness_seconds" not in venue.events("logoff")[0].facts
