"""Letting a blocked firm back in by steps: one client at a time, and on probation."""

import itertools

import pytest

from mock_exchange.basics.errors import BadInput, Forbidden, Refused
from mock_exchange.journal import snapshot
from tests.support.operators import with_operators
from tests.support.venue import CONFIG, Venue

_ids = itertools.count()


@pytest.fixture
def venue():
    venue = Venue(with_operators(CONFIG))
    venue.run("kill ALDR --block")
    return venue


def answers(peer, count=1, send="order", **terms):
    """The reason code for each of so many, or None for each that is taken."""
    peer.read()
    for _ in range(count):
        getattr(peer, send)(f"id{next(_ids)}", **terms)
    return [code for _, _, code in peer.news()]


def test_one_client_is_released_and_the_rest_are_held_even_after_a_crash(venue):
    (block,) = venue.run("blocks")
    assert "the other clients stay blocked" in venue.run("unblock ALDR --client aldr-q1").text
    venue.restart()
    released, held = venue.cmi("ALDR-Q1"), venue.cmi("ALDR-Q2")
    assert (answers(released), answers(held)) == ([None], ["blocked"])
    assert [venue.row(client).blocked for client in ("ALDR-Q1", "ALDR-Q2")] == [False, True]
    released.quote("q")
    held.quote("q")
    assert [venue.row(client).quotes for client in ("ALDR-Q1", "ALDR-Q2")] == [2, 0]
    assert [(each.id, each.released) for each in venue.run("blocks")] == [(block.id, ["ALDR-Q1"])]
    with pytest.raises(Refused, match="no block that holds ALDR-Q1"):
        venue.run("unblock ALDR --client ALDR-Q1")
    venue.run("unblock ALDR")
    assert (answers(held), venue.run("blocks")) == ([None], [])


@pytest.mark.parametrize("again", ["kill ALDX --block", "block ALDX"])
def test_the_same_stop_again_holds_a_released_client(venue, again):
    venue.run(again)
    venue.run("unblock ALDX --client ALDR-Q1")
    assert "already" not in venue.run(again).text
    assert answers(venue.cmi("ALDR-Q1"), efid="ALDX") == ["blocked"]


def test_a_block_on_that_client_alone_is_lifted_outright_and_anothers_is_left(venue):
    for client in ("BRCH-C1", "BRCH-FIX1"):
        venue.run(f"block BRCH --client {client}")
    venue.run("unblock BRCH --client BRCH-C1")
    assert [block.client for block in venue.run("blocks")] == [None, "BRCH-FIX1"]


@pytest.mark.parametrize("client", ["ALDR-Q1", "ALDR-FIX1"])
def test_probation_throttles_until_it_ends_by_itself(venue, client):
    venue.run("unblock ALDR --throttle 2 --for 1m")
    venue.restart()
    peer = venue.client(client)
    peer.attentive = True
    assert answers(peer, 3) == [None, None, "throttle"]
    assert answers(peer, 3, efid="ALDX") == [None] * 3
    peer.cancel(venue.resting()[0])
    assert peer.news()[0][0] == "cancelled"
    venue.advance(59)
    assert answers(peer, 3) == [None, None, "throttle"]
    assert venue.row(client).probation_rate == 2
    venue.advance(1)
    assert (answers(peer, 3), venue.row(client).probation_rate) == ([None] * 3, None)


def test_quotes_and_replaces_count_too(venue):
    venue.run("unblock ALDR --throttle 2 --for 60")
    peer = venue.cmi("ALDR-Q1")
    peer.order("order")
    peer.quote("taken")
    peer.read()
    peer.quote("refused", "4.15")
    peer.replace("order", "larger", quantity=9)
    assert [code for kind, _, code in peer.news() if kind != "cancelled"] == ["throttle", "throttle"]


def test_one_clients_probation_outlasts_the_release_of_the_rest_and_can_be_ended(venue):
    venue.run("unblock ALDR --client ALDR-Q1 --throttle 1 --for 60")
    assert venue.run("unblock ALDR").text.endswith("Its probation goes on.")
    on_probation, free = venue.cmi("ALDR-Q1"), venue.cmi("ALDR-Q2")
    assert (answers(on_probation, 2), answers(free, 2)) == ([None, "throttle"], [None, None])
    with pytest.raises(Refused, match="no block"):
        venue.run("unblock ALDR", "alder")
    assert venue.run("unblock ALDR").text == "Lifted the probation of ALDR."
    assert answers(on_probation, 2) == [None, None]


def test_a_request_opens_an_incident_calls_the_desk_and_ends_when_it_is_granted(venue):
    venue.run("kill ALDR --block --reason 'a second block'")
    assert venue.run("request-unblock ALDR --reason 'rolled back'", "alder").text.endswith("on incident 1.")
    venue.restart()
    (incident,) = venue.run("incidents")
    assert (incident.state, incident.next_command) == ("contained", "unblock ALDR")
    assert (incident.request.by, incident.request.text) == (
        "alder",
        "asks for ALDR to be let back in: rolled back",
    )
    assert venue.run("status").banner.alert.kind == "unblock-request"
    venue.run("request-unblock ALDR", "alder")
    venue.run(f"unblock ALDR --id {venue.run('blocks')[0].id}")
    assert [bool(each.request) for each in venue.run("incidents")] == [True]
    venue.run("unblock ALDR --throttle 5 --for 10m")
    assert (venue.run("incidents"), venue.run("alerts")) == ([], [])
    assert [(each.efid, each.rate) for each in venue.run("handover").probations] == [("ALDR", 5)]


def test_a_request_is_refused_when_the_desk_holds_nothing(venue):
    with pytest.raises(Refused, match=r"ALDX is not blocked$"):
        venue.run("request-unblock ALDX", "alder")
    venue.run("block ALDX", "alder")
    with pytest.raises(Refused, match="by itself"):
        venue.run("request-unblock ALDX", "alder")


def test_a_snapshot_keeps_both(venue):
    venue.run("unblock ALDR --client ALDR-Q1 --throttle 1 --for 60")
    state = venue.state
    for part, data in snapshot.capture(state):
        venue.journal.query("INSERT INTO snapshots VALUES (?, ?, ?, ?)", state.seq, part, state.now, data)
    venue.restart()
    assert answers(venue.cmi("ALDR-Q1"), 2) + answers(venue.cmi("ALDR-Q2")) == [None, "throttle", "blocked"]


def test_a_firm_can_neither_release_from_the_desks_block_nor_set_a_probation(venue):
    venue.run("block ALDX", "alder")
    for line in ("unblock ALDR --client ALDR-Q1", "unblock ALDX --throttle 9 --for 9"):
        with pytest.raises(Forbidden, match="only the Trade Desk"):
            venue.run(line, "alder")


@pytest.mark.parametrize(
    "options",
    ["--throttle 5", "--for 5", "--throttle 0 --for 5", "--throttle 5 --for 8d", "--client BRCH-C1"],
)
def test_bad_terms_lift_nothing(venue, options):
    with pytest.raises(BadInput):
        venue.run(f"unblock ALDR {options}")
    assert len(venue.run("blocks")) == 1
