import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mock_exchange.gateways.cmi.acceptor import Lines
from tests.support.peers import AAPL, CALL, PUT
from tests.support.strategies import chunked


@pytest.fixture
def peer(venue):
    return venue.cmi("ALDR-Q1")


def test_a_conversation_as_typed_into_nc(venue):
    peer = venue.connect_cmi()
    peer.pipe.send(
        b'{"type":"logon","client":"ALDR-Q1","heartbeat":"idle","n":3,"cancel_day_orders":false}\r\n\n'
    )
    peer.pipe.send(
        b'{"type":"quote","id":"q1","series":"SPY271217C00500000","bid":"4.10","bid_size":10,"ask":"4.30","ask_size":10}\n'
    )
    peer.pipe.send(
        b'{"type":"order","id":"o1","series":"SPY271217C00500000","side":"buy","price":4.35,"quantity":5}\n'
    )
    terms = {
        "id": "o1",
        "kind": "order",
        "efid": "ALDR",
        "series": "SPY271217C00500000",
        "side": "buy",
        "quantity": 5,
    }
    logon, quote, accepted, _, fill = peer.read()
    assert logon == {"type": "logon_ack", "n": 3, "x": 0.5}
    assert quote == {"type": "quote_ack", "id": "q1", "accepted": 1, "rejected": [], "seq": 1}
    assert accepted == {"type": "accepted", **terms, "price": "4.35", "filled": 0, "open": 5, "seq": 2}
    assert fill == {
        "type": "fill",
        **terms,
        "price": "4.30",
        "filled": 5,
        "open": 0,
        "trade": fill["trade"],
        "resting": False,
        "seq": 4,
    }


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"hello", "each line must be one JSON object"),
        (b"[1]", 'whose "type" is logon'),
        (b'{"type":"order","id":"\xff"}', "in UTF-8"),
        (b'{"type":"ordr"}', "unknown type ordr; did you mean order?"),
        (b'{"type":"order","id":"o","quantty":1}', "unknown field quantty; did you mean quantity?"),
        (b'{"type":"order","id":"o"}', "missing required field `series`"),
        (b'{"type":"order","id":"o","series":"x","side":"long","quantity":1}', "'long' - at `side`"),
        (b'{"type":"quote","series":"x"}', "missing required field `id`"),
        (b'{"type":"logon","client":"ALDR-Q1"}', "logged on already"),
        (b"[" * 100_000, "JSON object"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_malformed_line_gets_its_cause_and_the_session_goes_on(peer, line, cause):
    peer.pipe.send(line + b"\n")
    assert cause in peer.one()["reason"]
    peer.order("o")
    assert peer.news() == [("accepted", "o", None)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'{"type":"logon","client":"ALDR-Q11","n":3}\n', "did you mean ALDR-Q1?"),
        (b'{"type":"logon","client":"ALDR-FIX1","n":3}\n', "configured as a fix client"),
        (b'{"type":"logon","client":"ALDR-Q2","n":3,"last_seq":1}\n', "last_seq must be from 0 to 0"),
        (b'{"type":"logon","client":"ALDR-Q1","n":3}\n', "has a live connection"),
        (b'{"type":"heartbeat"}\n', "must be a logon"),
        (b"8=FIX.4.4\x019=", "that is FIX"),
    ],
)
def test_a_refused_logon_gets_a_logout_with_the_reason(venue, peer, data, cause):
    stranger = venue.connect_cmi()
    stranger.pipe.send(data)
    logout = stranger.one()
    assert (logout["type"], cause in logout["reason"], stranger.pipe.closed) == ("logout", True, True)
    assert venue.row("ALDR-Q1").state == "live"


def test_bulk_quotes_and_their_withdrawal(venue, peer):
    entries = [{"series": series, "bid": "1", "bid_size": 1} for series in (CALL, PUT, AAPL, "SPY")]
    peer.send("quotes", id="m", quotes=entries)
    ack = peer.one()
    assert (ack["accepted"], [each["series"] for each in ack["rejected"]]) == (3, ["SPY"])
    peer.send("cancel_quotes", id="z", series=PUT)
    peer.send("cancel_quotes", id="z", underlying="AAPL")
    assert [row.series for row in venue.run("quotes")] == [CALL]
    peer.send("cancel_quotes", id="z")
    assert [message["cancelled"] for message in peer.read()] == [1, 1, 1]


def test_a_malformed_quote_message_still_cancels_the_quote_it_was_to_replace(venue, peer):
    peer.quote("q")
    peer.quote("update", hurry=True)
    assert [message["type"] for message in peer.read()] == ["quote_ack", "error", "cancelled", "cancelled"]


def test_kill_and_status(venue, peer):
    peer.order("o")
    peer.order("gtc", tif="gtc")
    peer.send("kill", id="k", keep_gtc=True, block=True, reports="summary")
    for name in ("o", "gtc", "never"):
        peer.send("status", id=name)
    _, _, ack, *statuses = peer.read()
    assert ack == {"type": "kill_ack", "id": "k", "cancelled": 1, "blocked": True, "seq": 3}
    assert [status["state"] for status in statuses] == ["cancelled", "open", "unknown"]


def test_what_a_dead_link_swallowed_comes_after_the_next_logon(venue, peer):
    peer.quote("q", size=5)
    peer.send("heartbeat")
    venue.run("fault ALDR-Q1 silence")
    venue.cmi("BRCH-C1").order("b", price="4.30")
    venue.advance(40)
    missed = venue.cmi("ALDR-Q1").read()
    assert [(each["type"], each["seq"], each["resent"]) for each in missed] == [
        ("fill", 2, True),
        ("cancelled", 3, True),
    ]


def test_a_client_that_counts_gets_exactly_what_it_asks_for(venue, peer):
    for name in "abc":
        peer.order(name)
    peer.log_out()
    again = venue.cmi("ALDR-Q1", last_seq=1)
    assert [each["id"] for each in again.read()] == ["b", "c"]
    again.send("resend", last_seq=2)
    assert [each["id"] for each in again.read()] == ["c"]


@given(st.data(), st.lists(st.builds(lambda value: json.dumps(value).encode(), st.text()) | st.binary()))
def test_any_bytes_in_any_chunks_give_the_same_lines(data, pieces):
    stream, lines = b"\n".join(pieces) + b"\n", Lines(1 << 20)
    found = [line for chunk in data.draw(chunked(stream)) for line in lines.feed(chunk)]
    assert found == [line.strip() for line in stream.split(b"\n") if line.strip()]


def test_entries_of_one_message_may_not_cross_each_other(venue, peer):
    entries = [{"series": CALL, "bid": 5, "bid_size": 1}, {"series": CALL, "ask": 4, "ask_size": 1}]
    peer.send("quotes", id="m", quotes=entries)
    assert (peer.news(), venue.trades()) == ([("rejected", "m", "crossed-quote")], [])


def test_a_kill_in_an_empty_underlying_is_rejected(venue, peer):
    peer.send("kill", id="k", underlying="", block=True)
    assert (peer.news(), venue.run("blocks")) == ([("rejected", "k", "unknown-underlying")], [])


def test_a_reset_named_many_times_is_one_reset(venue, peer):
    seq = venue.state.seq
    peer.order("o", reset=["efid"] * 100)
    assert venue.state.seq - seq == 3  # the reset, the order and the sequence numbers
