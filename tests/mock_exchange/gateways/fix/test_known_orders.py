"""The short cut for an order like an earlier one gives just what the long way does."""

from hypothesis import given, settings
from hypothesis import strategies as st

from mock_exchange.gateways.fix import codec
from mock_exchange.gateways.fix.inbound import Application
from mock_exchange.gateways.fix.known_orders import KnownOrders
from tests.support.peers import CALL, PUT, frame
from tests.support.venue import Venue

USUAL = {
    "35": "D", "49": "ALDR-FIX1", "56": "PITWATCH", "34": None, "52": None, "50": "DESK", "11": None,
    "1": "ACC",
    "55": CALL, "54": "1", "38": "5", "40": "2", "44": "4.00", "59": "1", "60": "20270301-14:30:00",
}  # fmt: skip
CHANGES = [
    *[("11", each) for each in ("0", "", "x" * 70)],
    *[("38", each) for each in ("7", "0", "1.5", "many")],
    *[("44", each) for each in ("4.10", "4.001", "-1", "=")],
    *[("34", each) for each in ("1", "900", "x")],
    *[("52", each) for each in ("20270301-14:31:00", "20270301-14:40:00", "noon")],
    *[
        ("54", "2"),
        ("54", "5"),
        ("55", PUT),
        ("59", "3"),
        ("40", "1"),
        ("1", "OTHER"),
        ("60", ""),
        ("35", "G"),
    ],
    ("49", "ALDR-Q1"),
]
VERBS = ["set ALDR-FIX1 capacity M", "set ALDR-FIX1 max_messages_per_second 2", "block ALDR"]


def run(script):
    venue = Venue()
    peer, replies = venue.fix("ALDR-FIX1"), []
    for number, step in enumerate([{}, {}, *script], 2):
        if isinstance(step, str):
            venue.run(step)
            step = {}
        fields = USUAL | {"34": number, "52": peer.now(), "11": number - 2} | step
        peer.pipe.send(frame("FIX.4.4", "".join(f"{tag}={value}|" for tag, value in fields.items())))
        replies += [reply.text for reply in peer.read()]
    return replies, venue.run("orders")


def test_the_same_replies_and_the_same_orders(monkeypatch):
    monkeypatch.setattr(codec, "_SIGHTINGS_TO_COMPILE", 1)
    enter, short_cuts = Application.enter, []
    monkeypatch.setattr(Application, "enter", lambda *given: (short_cuts.append(1), enter(*given)))

    @settings(max_examples=120)
    @given(
        st.lists(
            st.lists(st.sampled_from(CHANGES), max_size=2).map(dict) | st.sampled_from(VERBS), max_size=6
        )
    )
    def compare(script):
        short = run(script)
        with monkeypatch.context() as patch:
            patch.setattr(KnownOrders, "read", lambda *_: None)
            assert run(script) == short

    compare()
    assert len(short_cuts) > 120
