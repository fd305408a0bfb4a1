from tests.support.peers import CALL
from tests.support.venue import CONFIG, LISTINGS, Venue


def test_a_snapshot_alone_and_then_a_subscription_until_it_is_ended(venue):
    maker, peer = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")
    maker.quote("q")
    maker.order("o", price="4.30", quantity=3)
    peer.send("subscribe", id="s", underlying="SPY", updates=False)
    maker.quote("q", size=2)
    last = {"price": "4.30", "quantity": 3, "aggressor": "buy", "time": "2027-03-01T14:30:00Z"}
    assert peer.read() == [
        {
            "type": "snapshot",
            "id": "s",
            "series": CALL,
            "bids": [["4.10", 10]],
            "asks": [["4.30", 7]],
            "last": last,
        },
        {"type": "snapshot_end", "id": "s", "books": 1},
    ]
    peer.send("subscribe", id="s", series=CALL, depth="top", trades=False)
    peer.read()
    maker.order("o", price="4.30", quantity=2)
    peer.send("resend", last_seq=0)
    peer.send("unsubscribe", id="s")
    maker.quote("q")
    assert peer.read() == [
        {"type": "book", "id": "s", "series": CALL, "bids": [], "asks": [["4.30", 0]]},
        {"type": "unsubscribe_ack", "id": "s"},
    ]
    peer.send("unsubscribe", id="s")
    assert peer.one()["reason"].startswith("unknown-subscription: ")


def test_the_listed_series_come_in_parts():
    venue = Venue(CONFIG + LISTINGS)
    peer = venue.cmi("BRCH-C1")
    peer.send("listings", id="all")
    parts = peer.read()
    assert [(len(part["series"]), part["total"], part["last"]) for part in parts] == [
        (100, 102, False),
        (2, 102, True),
    ]
    assert parts[0]["series"] + parts[1]["series"] == [row.series for row in venue.run("symbols")]
    peer.send("listings", id="none", underlying="AAPL")
    assert peer.one() == {"type": "listings", "id": "none", "series": [], "total": 0, "last": True}
