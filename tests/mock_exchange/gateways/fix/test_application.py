"""The FIX table: what each tag means coming in, and what goes out."""

import pytest

from tests.support.peers import AAPL, CALL, PUT
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def peer(venue):
    return venue.fix("ALDR-FIX1")


@pytest.mark.parametrize(
    ("fields", "series"),
    [
        ("55=SPY|201=1|202=500|200=204912|205=17", CALL),
        ("55=SPY|201=0|202=500.000|541=20491217", PUT),
        ("55=SPY|461=OPXXXX|202=500|200=20491217", PUT),
        ("55=SPY|201=1|202=7.5|200=204912|205=3", "SPY491203C00007500"),
        ("55=SPY   491217C00500000", CALL),
        ("55=SPY|201=1|202=500|200=204912", None),
        ("55=SPY|201=2|202=500|541=20491217", None),
        ("55=SPY|201=1|202=0.0001|541=20491217", None),
        ("55=SPY|201=1|202=500|541=21491217", None),
    ],
)
def test_the_ways_to_name_a_series(venue, peer, fields, series):
    peer.send("D", f"11=o|{fields}|54=1|38=1|40=2|44=1|")
    assert [row.series for row in venue.run("orders")] == ([series] if series else [])
    assert peer.one().get(103) == (None if series else "1")


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        (
            "FIX.4.2",
            ["20=0|150=0|39=0", "20=0|150=5|39=5", "20=0|150=1|39=1", "20=3|150=1|39=1", "20=0|150=2|39=2"],
        ),
        ("FIX.4.4", ["150=0|39=0", "150=5|39=0", "150=F|39=1|851=2", "150=I|39=1", "150=F|39=2|851=1"]),
    ],
)
def test_an_orders_life_in_each_versions_own_words(venue, version, expected):
    peer, other = venue.fix("ALDR-FIX1", version), venue.cmi("BRCH-C1")
    other.order("s1", "sell", "4.01", 1)
    peer.order("o", quantity=3)
    peer.replace("o", "r", price="4.02")
    peer.send("H", "11=r|")
    other.order("s2", "sell", "4.02", 2)
    reports = peer.read()
    assert [report.only(20, 150, 39, 851) for report in reports] == expected
    assert reports[-1].only(11, 32, 31, 14, 151, 6, 55, 48, 200, 201, 202) == (
        f"11=r|32=2|31=4.02|14=3|151=0|6=4.016667|55=SPY|48={CALL}|200=204912|201=1|202=500"
    )
    assert len({report[17] for report in reports}) == 5
    assert len({report[37] for report in reports}) == 1


def test_status_and_cancel_rejects(peer):
    peer.order("o")
    peer.replace("o", "r", quantity=0)
    peer.send("G", "11=turn|41=o|54=2|")
    peer.cancel("o")
    peer.cancel("o")
    peer.cancel("never")
    peer.send("H", "11=never|")
    assert [message.only(35, 11, 41, 39, 434, 102, 103) for message in peer.read()[1:]] == [
        "35=9|11=r|41=o|39=0|434=2|102=2",
        "35=9|11=turn|41=o|39=0|434=2|102=2",
        "35=8|11=cancel-o|41=o|39=4",
        "35=9|11=cancel-o|41=o|39=4|434=1|102=0",
        "35=9|11=cancel-never|41=never|39=8|434=1|102=1",
        "35=8|11=never|39=8|103=5",
    ]


MASS_QUOTE = (
    "117=m|296=2|"
    "302=1|311=SPY|304=2|295=2|299=a|201=1|202=500|541=20491217|132=4.1|133=4.3|134=5|135=5|"
    f"299=b|55={PUT}|132=3|134=5|"
    f"302=2|311=AAPL|304=2|295=2|299=c|55={AAPL}|133=2|135=5|299=d|55=AAPL491217P00230000|132=2|133=1|134=1|135=1|"
)


def test_a_mass_quote_accepts_and_refuses_entry_by_entry(venue, peer):
    peer.send("i", MASS_QUOTE)
    ack = peer.one()
    assert ack.only(35, 117, 297, 296, 302, 295, 299, 368) == "35=b|117=m|297=0|296=1|302=2|295=1|299=d|368=7"
    assert venue.resting() == ["a", "a", "b", "c"]


def test_a_mass_quote_whose_counts_are_wrong_is_rejected_whole(venue, peer):
    peer.send("i", MASS_QUOTE.replace("295=2", "295=3", 1))
    assert (peer.one().only(35, 371, 373), venue.resting()) == ("35=3|371=295|373=16", [])


@pytest.mark.parametrize(
    ("fields", "reply", "left"),
    [
        ("298=4", "35=b|297=4", []),
        (f"298=1|295=2|55={PUT}|55={AAPL}", "35=b|297=1", ["a", "a"]),
        ("298=1|295=1|55=SPY|201=1|202=500|541=20491217", "35=b|297=1", ["b", "c"]),
        ("298=3|295=1|55=SPY", "35=b|297=3", ["c"]),
        ("298=1", "35=j|380=5", ["a", "a", "b", "c"]),
    ],
)
def test_quote_cancel(venue, peer, fields, reply, left):
    peer.send("i", MASS_QUOTE)
    peer.send("Z", f"117=z|{fields}|")
    assert (peer.read()[-1].only(35, 297, 380), venue.resting()) == (reply, left)


@pytest.fixture
def stocked(venue, peer):
    venue.cmi("ALDR-Q1").order("sibling")
    peer.order("day")
    peer.order("gtc", "sell", "9", tif="gtc", series=AAPL)
    peer.order("aldx", efid="ALDX")
    peer.read()


@pytest.mark.usefixtures("stocked")
@pytest.mark.parametrize(
    ("fields", "replies", "left"),
    [
        ("7700=F", ["150=4", "150=4"], ["aldx"]),
        ("7700=FMNBC|55=[N/A]", ["150=4", "150=4"], ["aldx"]),
        ("7700=A", ["150=4"] * 3, ["sibling"]),
        ("7700=FS|7695=mine", ["150=M|7695=mine|7696=3"], ["aldx"]),
        ("7700=FBNBP", ["150=4", "150=M|7695=k|7696=2"], ["aldx", "gtc"]),
        ("7700=F|55=AAPL", ["150=4"], ["aldx", "day", "sibling"]),
        ("115=ALDX|7700=F", ["150=4"], ["day", "gtc", "sibling"]),
        *(
            (bad, ["434=1"], ["aldx", "day", "gtc", "sibling"])
            for bad in ("7700=X", "7700=FMNBCC", "115=BRCH|7700=F", "7700=F|55=TSLA")
        ),
    ],
)
def test_the_firms_own_kill_switch(venue, peer, fields, replies, left):
    peer.send("F", f"11=k|{fields}|")
    assert [message.only(150, 7695, 7696, 434) for message in peer.read()] == replies
    assert venue.resting() == left


def test_its_block_is_the_trade_desks_to_lift(venue, peer):
    peer.send("F", "11=k|7700=FML|")
    (block,) = venue.run("blocks")
    assert (block.set_by, block.lifted_by) == ("ALDR-FIX1", "only the Trade Desk")


@pytest.mark.usefixtures("stocked")
@pytest.mark.parametrize(
    ("fields", "reply", "left"),
    [
        ("530=7", "531=7|533=3", ["aldx"]),
        ("530=2|311=SPY", "531=2|533=2", ["aldx", "gtc"]),
        ("530=7|54=2", "531=7|533=1", ["aldx", "day", "sibling"]),
        ("530=5", "531=0|532=0", ["aldx", "day", "gtc", "sibling"]),
    ],
)
def test_order_mass_cancel_request(venue, peer, fields, reply, left):
    peer.send("q", f"11=k|{fields}|")
    assert (peer.read()[-1].only(35, 531, 532, 533), venue.resting()) == (f"35=r|{reply}", left)


def test_fix_4_2_has_no_order_mass_cancel_request(venue):
    peer = venue.fix("ALDR-FIX1", "FIX.4.2")
    peer.send("q", "11=k|530=7|")
    assert peer.one().only(35, 373) == "35=3|373=11"


def test_outside_text_cannot_add_a_field():
    peer = Venue(CONFIG.replace("Birch Securities", r"A\u000158=x \u4e16")).fix("BRCH-FIX1")
    peer.quote("q")
    assert "|58=not-market-maker: only market makers may quote, and A?58=x ? is not one|" in peer.one().text


@pytest.mark.parametrize(
    ("usual", "fields", "capacity"),
    [
        ("C", "528=P|529=5|", "M"),
        ("C", "528=P|529=1 5|", "M"),
        ("C", "528=P|", "F"),
        ("N", "528=P|", "N"),
        ("M", "528=A|", "C"),
        ("C", "47=B|528=P|529=5|", "B"),
    ],
)
def test_fix_4_4s_own_capacity_fields(venue, usual, fields, capacity):
    venue.run(f"set CEDR-FIX1 capacity {usual}")
    peer = venue.fix("CEDR-FIX1")
    peer.send("D", peer.order_fields("o") + fields)
    assert [row.capacity for row in venue.run("orders")] == [capacity]
