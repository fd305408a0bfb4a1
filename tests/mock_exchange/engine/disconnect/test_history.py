"""Heartbeat health over time: the closest call, the weak link, the ping, and a shorter n."""

import asyncio

import pytest

from mock_exchange.basics.errors import PitwatchError, Refused
from mock_exchange.control import dispatch, verbs
from mock_exchange.control.operator_session import OperatorSession
from tests.support.venue import Venue


@pytest.fixture
def venue():
    return Venue()


def answer_after(venue, peer, seconds):
    """Wait for the next request, and take so long over it."""
    while not (requests := [each for each in peer.read() if is_request(each)]):
        assert not peer.pipe.closed
        venue.advance(ns=venue.exchange.next_due - venue.clock.monotonic())
    venue.advance(seconds)
    peer._answer(requests[0])


def is_request(message):
    return message.get("type") == "heartbeat_request" or message.get(35) == "1"


def history(venue, client):
    return venue.run(f"client {client}").history


def what_if(venue, client):
    return [
        (each.n, each.stale_seconds, each.logoffs, each.quiet_spells)
        for each in history(venue, client).shorter
    ]


def weak_links(venue):
    venue.advance(1)
    return [(row.client, row.severity, row.ongoing) for row in venue.run("alerts --kind weak-link")]


LINKS = {
    "idle": ("ALDR-Q1", {"heartbeat": "idle", "n": 3}, 0.5),
    "periodic": ("ALDR-Q1", {"heartbeat": "periodic", "n": 4}, 4),
    "fix": ("ALDR-FIX1", {"n": 5}, 5),
    "port": ("CEDR-FIX1", {"n": 5}, 5),
}


@pytest.mark.parametrize(("client", "logon", "x"), LINKS.values(), ids=LINKS)
def test_the_closest_call_is_remembered_for_five_minutes(venue, client, logon, x):
    assert venue.row(client).closest_call is None
    peer = venue.client(client, **logon)
    answer_after(venue, peer, x - 0.05)
    peer.attentive = True
    venue.advance(290)
    assert venue.row(client).closest_call == 0.05
    venue.advance(15)
    assert venue.row(client).closest_call >= x


@pytest.mark.parametrize(("client", "logon", "x"), LINKS.values(), ids=LINKS)
def test_three_quarters_of_the_time_three_times_is_a_weak_link(venue, client, logon, x):
    peer = venue.client(client, **logon)
    for share in (0.75, 0.625, 0.875):
        answer_after(venue, peer, x * share)
    assert len(venue.events("close-call")) == 2
    answer_after(venue, peer, x * 0.75)
    peer.attentive = True
    assert weak_links(venue) == [(client, "minor", True)]
    venue.advance(300)
    assert weak_links(venue) == [(client, "minor", False)]


def test_close_calls_that_are_far_apart_raise_nothing(venue):
    peer = venue.cmi("ALDR-Q1", heartbeat="periodic", n=4)
    for _ in range(3):
        answer_after(venue, peer, 3.5)
        peer.attentive = True
        venue.advance(160)
        peer.attentive = False
    assert (len(venue.events("close-call")), weak_links(venue)) == (3, [])


def test_the_exchanges_own_stall_is_not_the_clients_close_call(venue):
    peer = venue.cmi("ALDR-Q1", heartbeat="idle", n=3)
    venue.advance(3)
    request = peer.one()
    venue.clock.elapsed += 450_000_000  # no alarm rings meanwhile
    peer._answer(request)
    assert venue.events("close-call") == []


def test_a_fault_and_its_logoff_are_marked_and_outlast_the_connection(venue):
    venue.cmi("ALDR-Q1", heartbeat="idle", n=8)
    venue.run("fault ALDR-Q1 silence")
    venue.advance(10)
    venue.cmi("ALDR-Q1", heartbeat="idle", n=8)
    past = history(venue, "ALDR-Q1")
    assert (past.marks, max(past.silences)) == ([(57, "fault"), (58, "logoff")], 8.5)
    assert (venue.row("ALDR-Q1").closest_call, past.stale_seconds) == (0, 8.5)


def test_a_healthy_client_would_lose_nothing_by_a_shorter_n(venue):
    venue.fix("ALDR-FIX1", n=30).attentive = True
    venue.advance(280)
    assert history(venue, "ALDR-FIX1").stale_seconds == 90
    assert what_if(venue, "ALDR-FIX1") == [(15, 45, 0, 0), (5, 15, 0, 0)]


def test_a_client_that_waits_to_be_asked_is_not_taken_for_dead(venue):
    peer = venue.fix("ALDR-FIX1", n=30)
    answer_after(venue, peer, 0.01)
    assert what_if(venue, "ALDR-FIX1") == [(15, 45, 0, 0), (5, 15, 0, 0)]


def test_a_known_outage_counts_and_a_quiet_spell_is_left_in_doubt(venue):
    peer = venue.fix("ALDR-FIX1", n=30)
    for outage in (True, False):
        if outage:
            venue.run("fault ALDR-FIX1 silence --for 19")
        venue.advance(20)
        peer.send("0")
    assert what_if(venue, "ALDR-FIX1") == [(15, 45, 0, 0), (5, 15, 1, 1)]


def test_a_slow_answer_would_have_been_too_slow(venue):
    peer = venue.cmi("ALDR-Q1", heartbeat="periodic", n=20)
    for seconds in (4, 11, 2):
        answer_after(venue, peer, seconds)
    assert what_if(venue, "ALDR-Q1") == [(10, 20, 1, 0), (3, 6, 2, 0)]


async def pinging(venue, client):
    task = asyncio.create_task(dispatch.ask(OperatorSession(venue.source, "desk"), verbs.Ping(client=client)))
    await asyncio.sleep(0)
    return task


@pytest.mark.parametrize("client", ["ALDR-Q1", "ALDR-FIX1"])
async def test_a_ping_measures_a_round_trip(venue, client):
    peer = venue.client(client)
    ping = await pinging(venue, client)
    answer_after(venue, peer, 0.04)
    assert ((await ping).text, venue.row(client).rtt_ms) == (f"{client} answered in 40.0 ms.", 40)


async def test_a_ping_that_is_never_answered_starts_no_deadline_and_moves_none(venue):
    peer = venue.cmi("ALDR-Q1", heartbeat="idle", n=20)
    ping = await pinging(venue, "ALDR-Q1")
    assert is_request(peer.one())
    venue.advance(5)
    with pytest.raises(PitwatchError, match="did not answer within 5 s"):
        await ping
    assert (venue.row("ALDR-Q1").state, venue.row("ALDR-Q1").logoff_in) == ("live", 15.5)


def test_a_client_that_is_away_cannot_be_pinged(venue):
    with pytest.raises(Refused, match="not logged on"):
        venue.run("ping ALDR-Q1")
