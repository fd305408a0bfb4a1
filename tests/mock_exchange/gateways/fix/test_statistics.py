"""The day's open, high, low, close and volume."""

from collections import deque

import pytest

from tests.support.live import LiveVenue
from tests.support.peers import CALL
from tests.support.quickfix_peer import QuickFix, needs_quickfix
from tests.support.waiting import eventually

WANTED = "263=1|264=1|267=5|269=4|269=5|269=7|269=8|269=B|146=1|55=SPY|"


@pytest.fixture
def peer(venue):
    return venue.fix("CEDR-FIX1")


@pytest.fixture
def trade(venue):
    buyer, seller = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")

    def at(*prices):
        for price in prices:
            buyer.order("b", price=price, quantity=2)
            seller.order("s", "sell", price, 2)

    return at


def shown(peer, so_far=None):
    """The figures by MDEntryType, as a client would keep them."""
    figures = dict(so_far or {})
    for message in peer.read():
        kind = action = None
        for tag, _, value in (field.partition("=") for field in message.text.split("|")):
            if tag == "279":
                action = value
            elif tag == "269":
                kind = value
                assert action is None or (kind in figures) == (action != "0")
                figures.pop(kind, None)
            elif tag in ("270", "271"):
                figures[kind] = value
    return figures


def test_they_are_in_the_snapshot_and_follow_each_trade_and_the_end_of_the_day(venue, peer, trade):
    trade("4.00", "4.50")
    peer.send("V", f"262=s|{WANTED}")
    assert (figures := shown(peer)) == {"4": "4.00", "7": "4.50", "8": "4.00", "B": "4"}
    trade("3.00", "3.50")
    assert (figures := shown(peer, figures)) == {"4": "4.00", "7": "4.50", "8": "3.00", "B": "8"}
    venue.run("end-day")
    assert (figures := shown(peer, figures)) == {"5": "3.50"}
    trade("5.00")
    venue.run("bust 4")
    assert shown(peer, figures) == {"5": "3.00", "4": "5.00", "7": "5.00", "8": "5.00", "B": "2"}


@pytest.mark.parametrize(
    ("ruling", "kept", "expected"),
    [
        ("bust 1", 9, {"4": "9.00", "7": "9.00", "8": "4.00", "B": "6"}),
        ("adjust 2 4.60", 9, {"4": "4.00", "7": "4.60", "8": "4.00", "B": "8"}),
        ("bust 2", 3, {"4": "4.00", "8": "4.00", "B": "6"}),
        ("adjust 3 3.00", 3, {"4": "4.00", "7": "9.00", "8": "3.00", "B": "8"}),
    ],
)
def test_a_broken_trade_no_longer_sets_a_figure(venue, peer, trade, ruling, kept, expected):
    venue.state.ledger.trades = deque(maxlen=kept)
    trade("4.00", "9.00", "4.50", "4.00")
    venue.run(ruling)
    peer.send("V", f"262=s|{WANTED}")
    assert shown(peer) == expected


def test_they_come_beside_the_book_and_survive_a_restart(venue, trade):
    trade("4.00", "4.50")
    venue.restart()
    peer = venue.fix("CEDR-FIX1", "FIX.4.2")
    peer.send("V", f"262=s|263=0|264=0|267=4|269=0|269=2|269=7|269=8|146=1|55={CALL}|")
    assert peer.one().text.endswith("269=7|270=4.50|269=8|270=4.00|", 0, -7)


@needs_quickfix
def test_they_pass_the_stock_dictionary(tmp_path):
    with LiveVenue(tmp_path) as live, QuickFix(tmp_path, live.fix_port, "BRCH-FIX1") as engine:
        eventually(lambda: engine.logons)
        engine.send("V", f"262=early|{WANTED}")
        engine.expect("35=W|262=early")
        live.cmi("ALDR-Q1").order("b")
        live.cmi("BRCH-C1").order("s", "sell")
        engine.expect(f"35=X|279=0|278={CALL}-B|271=5")
        engine.send("V", f"262=late|{WANTED}")
        engine.expect("35=W|262=late|268=4")
        live.run("end-day")
        engine.expect(f"35=X|279=2|278={CALL}-7")
    assert engine.messages("out", "3") == []
