"""Whatever a logged-on client sends, it gets well-formed replies or a logout, and nobody else notices."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mock_exchange.gateways.cmi.messages import Inbound
from mock_exchange.gateways.fix.dictionary import TAG_NAMES
from tests.support import cboe
from tests.support.peers import CALL
from tests.support.strategies import chunked, damaged
from tests.support.venue import Venue

AWKWARD = [
    "",
    "0",
    "1",
    "2",
    "6",
    "-1",
    "Y",
    "F",
    "FSL",
    "9" * 30,
    "1e5",
    "²",
    "NaN",
    "SPY",
    CALL,
    "ALDX",
    "o",
    "00000101",
    "99991231-23:59:60",
    "9999-12-31",
    "0001-01-01T00:00+23:00",
    "\x1b[31m",
    "gtd",
]
FIX_MESSAGES = {
    "D": f"11=n|55={CALL}|54=1|38=5|40=2|44=4|59=6|432=20490101|",
    "F": "11=c|41=o|",
    "G": "11=r|41=o|38=6|",
    "H": "11=o|",
    "S": f"117=q|55={CALL}|132=1|133=2|134=1|135=1|",
    "i": f"117=m|296=1|302=1|295=1|299=e|55={CALL}|132=1|134=1|",
    "Z": f"117=z|298=1|295=1|55={CALL}|",
    "q": "11=k|530=7|",
    "AF": "584=m|585=1|55=[N/A]|48=000001|",
    "g": "335=g|263=0|",
    "x": "320=x|559=1|461=OPXXXX|",
    "2": "7=1|16=0|",
    "4": "36=50|",
    "A": "98=0|108=30|",
    "1": "112=x|",
}
NOW = "60=20270301-14:30:00|"
CBOE_MESSAGES = {
    "D": cboe.order("n", more="7692=SF|7699=1|110=1|9324=x|"),
    "F": f"115=ALDR|11=k|7700=FBL|7695=id|25017=1|{NOW}",
    "G": f"11=r|41=o|38=6|44=4|{NOW}",
}
CMI_MESSAGES = {
    "order": {
        "id": "n",
        "series": CALL,
        "side": "buy",
        "price": "4",
        "quantity": 1,
        "tif": "gtd",
        "expires": "2049-01-01",
    },
    "quote": {"id": "q", "series": CALL, "bid": "1", "bid_size": 1},
    "quotes": {"id": "m", "quotes": [{"series": CALL, "ask": 9, "ask_size": 1}]},
    "replace": {"id": "r", "order": "o", "quantity": 9},
    "resend": {"last_seq": 0},
}
json_values = st.recursive(
    st.sampled_from(AWKWARD) | st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["series", "bid", "id"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@st.composite
def fix_fields(draw, samples=FIX_MESSAGES):
    kind = draw(st.sampled_from(sorted(samples)))
    fields = [field.split("=") for field in samples[kind].split("|")[:-1]]
    for _ in range(draw(st.integers(0, 2))):
        at = draw(st.integers(0, len(fields) - 1)) if fields else 0
        tag = fields[at][0] if fields and draw(st.booleans()) else draw(st.sampled_from(sorted(TAG_NAMES)))
        fields[at : at + draw(st.integers(0, 1))] = [[tag, draw(st.sampled_from(AWKWARD))]] * draw(
            st.integers(0, 1)
        )
    return kind, "".join(f"{tag}={value}|" for tag, value in fields)


@st.composite
def cmi_lines(draw):
    kind = draw(st.sampled_from(Inbound.__args__))
    name = kind.__struct_config__.tag
    changes = draw(
        st.dictionaries(st.sampled_from(["type", *kind.__struct_fields__]), json_values, max_size=2)
    )
    return json.dumps({"type": name} | CMI_MESSAGES.get(name, {"id": "o"}) | changes).encode() + b"\n"


def endure(data, venue, peer, stream):
    bystander = venue.cmi("BRCH-C1")
    for chunk in data.draw(chunked(stream)) if len(stream) < 300 else [stream]:
        peer.pipe.send(chunk)
    for reply in peer.read():  # reading checks each reply's framing
        assert "" not in reply.values() or "type" in reply
    venue.run(f"client {peer.client}")
    bystander.order("still-fine", price="0.01", series="AAPL491217P00001000")
    assert bystander.news() == [("accepted", "still-fine", None)]
    before = venue.run("orders")
    venue.restart()
    assert [row.id for row in venue.run("orders")] == [row.id for row in before]


@pytest.mark.slow
@settings(max_examples=250)
@given(st.data(), st.sampled_from(["FIX.4.2", "FIX.4.4"]), st.lists(fix_fields(), min_size=1, max_size=6))
def test_fix(data, version, messages):
    venue = Venue()
    peer = venue.fix("ALDR-FIX1", version)
    peer.order("o")
    encoded = [peer.encode(kind, fields) for kind, fields in messages]
    endure(data, venue, peer, b"".join(encoded) + data.draw(damaged(st.just(encoded[0]))))


@settings(max_examples=20)
@given(
    st.data(),
    st.sampled_from(["PORT1", "PURGE"]),
    st.lists(fix_fields(CBOE_MESSAGES), min_size=5, max_size=15),
)
def test_cboes_dialect(data, port, messages):
    venue = Venue(cboe.VENUE)
    venue.run("set ALDR-PORT1 cancel_on_disconnect off")
    peer, drop = cboe.log_on(venue, f"ALDR-{port}"), cboe.log_on(venue, "ALDR-ODROP")
    peer.order("o")
    endure(data, venue, peer, b"".join(peer.encode(kind, fields) for kind, fields in messages))
    assert not any("" in copy.values() for copy in drop.read())


@pytest.mark.slow
@settings(max_examples=250)
@given(st.data(), st.lists(cmi_lines() | damaged(cmi_lines()), min_size=1, max_size=6))
def test_the_line_protocol(data, lines):
    venue = Venue()
    peer = venue.cmi("ALDR-Q1")
    peer.order("o")
    endure(data, venue, peer, b"".join(lines))
