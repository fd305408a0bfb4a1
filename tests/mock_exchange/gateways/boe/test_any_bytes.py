"""Whatever arrives, in whatever pieces, it gets well-formed replies or a close, and nobody else notices."""

import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mock_exchange.gateways.boe import layouts
from mock_exchange.gateways.boe.codec import Framer
from mock_exchange.gateways.protocols import decode
from mock_exchange.gateways.session.link import Unreadable
from tests.support import boe
from tests.support.boe import SENT, encode, places
from tests.support.peers import CALL
from tests.support.strategies import chunked, damaged
from tests.support.venue import Venue

SYMBOL = boe.ids_at(Venue(boe.VENUE))[CALL]
_ORDER = {"id": "n", "side": "1", "qty": 5, "price": 40_000, "symbol": SYMBOL, "capacity": "M"}
_QUOTES = {"id": "q", "clearing": "1", "sent": 1, "posting": "B"}
_KILL = {"id": "k", "inst": "FBL", "efid": "ALDR", "sent": 1}
SOUND = {
    **dict.fromkeys(("order", "short order"), _ORDER),
    **dict.fromkeys(("quotes", "short quotes"), _QUOTES),
    **dict.fromkeys(("mass cancel", "purge", "unit purge"), _KILL),
    "cancel": {"old": "o"},
    "modify": {"id": "m", "old": "o", "qty": 6, "price": 40_000},
    "reset": {"id": "r", "letters": "SF", "efid": "ALDR", "root": "SPY"},
    "complex": {"id": "c"},
}
ENTRY = {"symbol": SYMBOL, "side": "2", "price": 40_000, "qty": 2, "group": 1}
WORDS = [
    "",
    "0",
    "1",
    "2",
    "3",
    "6",
    "I",
    "R",
    "P",
    "Y",
    "AI",
    "FA",
    "DF",
    "SPY",
    "ALDX",
    "o",
    "\x01",
    "\xff" * 20,
]


@st.composite
def changed(draw, fields, sound):
    known = places(fields)
    values = {name: value for name, value in sound.items() if name in known}
    for name in draw(st.lists(st.sampled_from(sorted(known)), max_size=2)):
        form = known[name][1]
        top = 256 ** struct.calcsize(form)
        numbers = [0, 1, 100, -100, top // 2 - 1, -top // 2] if form[-1] in "iq" else [0, 1, 2, top - 1]
        values[name] = draw(st.sampled_from(WORDS if form[-1] == "s" else numbers))
    return values


@st.composite
def requests(draw):
    kind = draw(st.sampled_from(sorted(SOUND)))
    _, _, fields, *entry = SENT[kind]
    entries = draw(st.lists(changed(entry[1], ENTRY), max_size=3)) if entry else ()
    return encode(kind, entries, **draw(changed(fields, SOUND[kind])))


streams = st.lists(requests(), min_size=1, max_size=4).map(b"".join)


def framed(chunks):
    framer, messages = Framer(layouts.FROM_CLIENT), []
    try:
        for chunk in chunks:
            messages += framer.feed(chunk)
    except Unreadable:
        return messages, "closed"
    return messages, framer.pending


@given(st.data(), streams | damaged(streams) | st.binary(max_size=40))
def test_how_bytes_are_cut_makes_no_difference(data, stream):
    messages, rest = framed([stream])
    assert framed(data.draw(chunked(stream))) == (messages, rest)
    assert stream.startswith(b"".join(messages))
    for message in messages:
        assert all(value.isprintable() for _, value in decode(message).fields)


@given(requests(), st.integers(0, 250), st.binary(max_size=20))
def test_the_console_can_show_part_of_a_message_and_what_only_looks_like_one(message, kept, more):
    """It keeps only the start of a long one, and a line of the line protocol may begin with anything."""
    assert all(value.isprintable() for _, value in decode(message[:kept] + more).fields)


@pytest.mark.slow
@given(st.sampled_from(["ALDR-BOE1", "ALDR-BQ1", "ALDR-BP1"]), st.lists(requests(), min_size=5, max_size=12))
@settings(max_examples=80)
def test_every_request_is_answered(client, messages):
    venue = Venue(boe.VENUE)
    peer = boe.log_on(venue, client)
    peer.order("o")
    for message in messages:
        peer.read()
        peer.pipe.send(message)
        if not peer.read():  # but for a cancel of each, when there is nothing to cancel
            assert dict(decode(message).fields)["MassCancelInst"][1:2] in ("", "M")
        assert not peer.pipe.closed


@pytest.mark.slow
@given(st.data(), st.booleans(), damaged(streams) | st.binary(min_size=1, max_size=40))
@settings(max_examples=60)
def test_any_bytes_in_any_chunks(data, logs_on, stream):
    venue = Venue(boe.VENUE)
    bystander, peer = boe.log_on(venue, "BRCH-BOE1"), boe.connect(venue, "ALDR-BQ1")
    login = peer.login() if logs_on else data.draw(damaged(st.just(peer.login({1: 0}))))
    for chunk in data.draw(chunked(login + stream)):
        peer.pipe.send(chunk)
    peer.read()
    if peer.pipe.closed:
        assert venue.events("logon-refused") or venue.run("client ALDR-BQ1").notice
    bystander.order("fine", price="0.01")
    assert bystander.read()[0].kind == "accepted"
