"""The short cut for a plain MassQuote gives just what the long way does."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mock_exchange.basics.errors import Refused
from mock_exchange.engine.events import Quoted, Requoted
from mock_exchange.engine.trading import requoting
from tests.support.peers import AAPL, CALL, PUT
from tests.support.venue import Venue

NAMES = {
    "OSI": [
        f"55={CALL}|",
        f"55={PUT}|",
        f"55={AAPL}|",
        "55=SPY   491217C00505000|",
        "55=SPY010119C00500000|",
    ],
    "parts": [
        f"55=SPY|200=204912|205=17|201={right}|202={strike}|" for right in "01" for strike in (500, 502.5, 0)
    ],
    "the set's": [f"541=20491217|201={right}|202=500|" for right in "012"],
}
SIDES = ["132={0}|133={1}|134={2}|135={2}|"] * 3 + ["132={0}|134={2}|", "133={1}|135={2}|", "132={0}|"]
VERBS = [
    "kill ALDR --side buy --block",
    "unblock ALDR",
    "halt AAPL",
    "set ALDR-FIX1 max_messages_per_second 6",
]


@st.composite
def mass_quotes(draw):
    names, sides, entries = NAMES[draw(st.sampled_from(sorted(NAMES)))], draw(st.sampled_from(SIDES)), []
    for name in draw(st.lists(st.sampled_from(names[:3] * 3 + names), min_size=1, max_size=3)):
        bid, spread = draw(st.integers(1, 4)), draw(st.sampled_from([1, 1, 2, 2, 0]))
        entries.append(
            f"299=e{len(entries)}|{name}"
            + sides.format(bid, bid + spread, draw(st.sampled_from([5, 5, 3, 0])))
        )
    more = draw(st.sampled_from(["", "", "", "115=ALDX|", "7699=1|", "7699=2|", "9303=P|"]))
    client = draw(st.sampled_from(["ALDR-FIX1", "ALDR-FIX1", "CEDR-FIX1", "BRCH-FIX1"]))
    return client, f"{more}117=m|296=1|302=1|311=SPY|295={len(entries)}|{''.join(entries)}"


def run(script):
    venue, seen = Venue(), []
    peers = {client: venue.fix(client) for client in ("ALDR-FIX1", "CEDR-FIX1", "BRCH-FIX1")}
    for step in script:
        if isinstance(step, str):
            with suppress(Refused):
                venue.run(step)
        else:
            peers[step[0]].send("i", step[1])
        resting = venue.state.resting
        queues = {
            (series, side): [
                (o.client, o.efid, o.id, o.price, o.open, o.filled, o.instructions)
                for o in resting.queue(series, side)
            ]
            for series in resting.books
            for side in ("buy", "sell")
        }
        firms = [(row.quotes, row.resting_premium) for row in venue.run("firms")]
        seen.append((queues, firms, [sorted(peer.full_news(), key=str) for peer in peers.values()]))
    return seen, {type(event) for event in venue.journal.events_after(0)}


def test_the_same_books_and_the_same_replies(monkeypatch):
    kinds = set()

    @settings(max_examples=60)
    @given(st.lists(st.one_of(*[mass_quotes()] * 8, st.sampled_from(VERBS)), min_size=6, max_size=12))
    def compare(script):
        short, used = run(script)
        with monkeypatch.context() as patch:
            patch.setattr(requoting, "with_books_if_plain", lambda *_: None)
            assert run(script)[0] == short
        kinds.update(used)

    compare()
    assert {Quoted, Requoted} <= kinds


@pytest.mark.parametrize(("length", "quotes"), [(64, 2), (65, 0)])
def test_an_entrys_id_has_the_usual_limit(venue, length, quotes):
    entry = f"299={'e' * length}|55={CALL}|132=1|133=2|134=5|135=5|"
    venue.fix("ALDR-FIX1").send("i", f"117=m|296=1|302=1|311=SPY|295=1|{entry}")
    assert len(venue.resting()) == quotes
