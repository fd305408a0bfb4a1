"""The figures here are typed from docs/protections.md, and share nothing with the engine's tables."""

import pytest

from mock_exchange.engine.events import Requoted
from tests.support import boe, cboe
from tests.support.peers import CALL, PUT
from tests.support.venue import Venue


def text(cents):
    return cents and f"{cents / 100:.2f}"


def refer(venue, bid, ask, series=CALL):
    venue.run(f"reference {series} {text(bid) or 'none'} {text(ask) or 'none'}")


def codes(peer):
    return [code or what for what, _, code in peer.news()]


@pytest.fixture
def guarded(venue):
    venue.run("set ALDR-Q1 price_protection on")
    return venue.cmi("ALDR-Q1")


@pytest.fixture
def other(venue):
    return venue.cmi("BRCH-C1")


def rest(peer, side, *prices, series=CALL):
    for price in prices:
        peer.order(f"at {price}", side, text(price), 1, series)


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_fat_finger_at_each_edge_of_each_row(venue, guarded, side):
    amounts = {199: 50, 200: 75, 500: 75, 501: 100, 1000: 100, 1001: 150, 2000: 150, 2001: 200, 5000: 200}
    for price, amount in (amounts | {5001: 300, 10_000: 300, 10_001: 400, 25_010: 1000}).items():
        for through, first in (amount, "accepted"), (amount + 1, "fat-finger"):
            refer(venue, *((None, price - through) if side == "buy" else (price + through, None)))
            guarded.order("o", side, text(price), tif="ioc")
            assert codes(guarded)[0] == first, (price, through)


@pytest.mark.parametrize(("far", "amount"), [(60, 5), (410, 20), (1_000, 50), (3_000, 100)])
def test_a_quote_may_cross_by_five_per_cent_within_bounds(venue, guarded, far, amount):
    refer(venue, far, far)
    for through, result in (amount, ["quoted"]), (amount + 1, ["fat-finger", *["cancel-on-reject"] * 2]):
        guarded.quote("bid", text(far + through), text(far + 200))
        assert codes(guarded) == result
    for through, result in (amount, "quoted"), (amount + 1, "fat-finger"):
        guarded.quote("ask", "0.01", text(far - through))
        assert codes(guarded)[0] == result


def test_a_maker_may_move_through_its_own_old_quote_but_not_through_anothers(venue, guarded, other):
    guarded.quote("low", "4.10", "4.30")
    moved = {"series": CALL, "bid": "8.00", "bid_size": 1, "ask": "8.20", "ask_size": 1}
    guarded.send("quotes", id="m", quotes=[moved, {"series": "nonsense, so that there is no short cut"}])
    assert [order.price for order in venue.state.resting.values()] == [800, 820]
    rest(other, "sell", 830)
    guarded.read()
    guarded.quote("high", "9.00", "9.20")
    assert (codes(guarded)[0], venue.trades()) == ("fat-finger", [])


@pytest.mark.parametrize(("side", "sign"), [("buy", 1), ("sell", -1)])
@pytest.mark.parametrize(
    ("far", "amount"), [(500, 10), (501, 20), (2000, 20), (5000, 30), (10_000, 40), (10_001, 50)]
)
def test_drill_through_stops_at_its_amount_and_cancels_the_rest(
    venue, guarded, other, side, sign, far, amount
):
    rest(other, "sell" if sign > 0 else "buy", far, far + sign * amount, far + sign * (amount + 1))
    guarded.order("o", side, text(far + sign * (amount + 5)))
    assert codes(guarded) == ["accepted", "fill", "fill", "drill-through"]


@pytest.mark.parametrize(
    ("price", "tif", "quantity", "news"),
    [
        (None, "day", 3, ["fill", "fill", "drill-through"]),
        ("4.30", "ioc", 3, ["fill", "fill", "drill-through"]),
        ("4.25", "ioc", 3, ["fill", "fill", "immediate-or-cancel"]),
        ("4.20", "day", 3, ["fill", "fill"]),
        ("4.30", "fok", 3, ["fill-or-kill"]),
        ("4.30", "fok", 2, ["fill", "fill"]),
    ],
)
def test_what_drill_through_does_to_each_kind_of_order(guarded, other, price, tif, quantity, news):
    rest(other, "sell", 410, 420, 430)
    guarded.order("o", "buy", price, quantity, tif=tif)
    assert codes(guarded) == ["accepted", *news]


def test_a_better_price_elsewhere_counts_though_nothing_here_is_in_reach(venue, guarded, other):
    refer(venue, 400, 410)
    guarded.order("rests", "buy", "4.20")
    guarded.order("beyond", "buy", "4.21")
    assert (codes(guarded), venue.resting()) == (["accepted", "accepted", "drill-through"], ["rests"])


def test_a_replace_is_judged_unless_it_only_shrinks(venue, guarded, other):
    guarded.order("o", "buy", "4.00")
    refer(venue, None, 100)
    guarded.replace("o", "smaller", quantity=4)
    guarded.replace("smaller", "larger", quantity=6)
    guarded.replace("smaller", "near", price="1.20")
    assert codes(guarded) == ["accepted", "replaced", "fat-finger", "replaced", "drill-through"]


def test_in_a_crossed_market_the_reference_alone_is_used(venue, guarded, other):
    refer(venue, 1_000, 1_020)
    rest(other, "sell", 100)
    guarded.order("fair", "buy", "10.00", 1)
    guarded.order("wild", "buy", "12.00", 1)
    assert codes(guarded) == ["accepted", "fill", "fat-finger"]


@pytest.mark.parametrize(
    ("side", "bid", "ask", "first"),
    [
        ("buy", 200, 700, "accepted"),
        ("buy", 200, 701, "market-width"),
        ("sell", 400, 1_200, "accepted"),
        ("sell", 400, 1_201, "market-width"),
        ("buy", 5_000, 6_000, "accepted"),
        ("buy", 5_000, 6_001, "market-width"),
        ("buy", None, 500, "accepted"),
        ("buy", None, 501, "market-width"),
        ("sell", 400, None, "accepted"),
        ("buy", 400, None, "no-bid"),
        ("sell", None, 51, "no-bid"),
        ("sell", None, None, "no-bid"),
    ],
)
def test_a_market_order_needs_a_market(venue, guarded, side, bid, ask, first):
    if bid or ask:
        refer(venue, bid, ask)
    guarded.order("o", side, None)
    assert codes(guarded)[0] == first


def test_with_no_bid_a_market_sell_of_a_cheap_option_rests_at_a_cent(venue, guarded, other):
    refer(venue, None, 50)
    guarded.order("o", "sell", None)
    assert guarded.one()["price"] == "0.01"
    venue.restart()
    assert venue.state.resting.best(CALL, "sell").price == 1


def test_nobody_bids_a_puts_strike(venue, guarded, other):
    guarded.order("under", "buy", "499.99", series=PUT, tif="ioc")
    guarded.order("at", "buy", "500.00", series=PUT)
    guarded.order("call", "buy", "500.00")
    guarded.quote("q", "500.00", "501.00", series=PUT)
    assert codes(guarded) == ["accepted", "immediate-or-cancel", "put-check", "accepted", "put-check"]
    rest(other, "buy", 49_900, series=PUT)
    rest(other, "sell", 49_999, 50_000, series=PUT)
    guarded.order("market", "buy", None, series=PUT)
    assert codes(guarded) == ["accepted", "fill", "put-check"]


def test_it_is_off_unless_set_and_is_live(venue, birch):
    refer(venue, 400, 410)
    for setting in ("", "on", "off"):
        if setting:
            venue.run(f"set {birch.client} price_protection {setting}")
        birch.order(f"is {setting}", "buy", "9.00")
    assert codes(birch) == ["accepted", "fat-finger", "accepted"]


def test_a_protected_makers_ordinary_quotes_keep_the_short_cut(venue, guarded):
    refer(venue, 410, 430, PUT)
    guarded.quote("q", series=PUT)
    assert [each.id for each in venue.journal.events_after(0) if isinstance(each, Requoted)] == ["q"]


def test_the_largest_size_holds_on_fix_and_cmi_once_it_is_given(venue, alder):
    alder.order("before", quantity=999_999)
    venue.run(f"set {alder.client} max_order_size 10")
    alder.order("at", quantity=10)
    alder.order("over", quantity=11)
    alder.replace("at", "grown", quantity=11)
    alder.replace("before", "shrunk", quantity=500)
    alder.quote("at", size=10)
    alder.quote("over", size=11, series=PUT)
    refused = "bad-quantity"
    assert codes(alder) == ["accepted", "accepted", refused, refused, "replaced", "quoted", refused]


def test_what_fix_is_told(venue):
    venue.run("set ALDR-FIX1 price_protection on")
    refer(venue, 400, 410)
    peer = venue.fix("ALDR-FIX1")
    peer.order("o", "buy", "4.86")
    assert (
        peer.one().only(150, 103, 58)
        == "150=8|103=0|58=fat-finger: 4.86 is over 0.75 above the offer of 4.10"
    )
    peer.quote("q", "4.50", "4.60")
    assert peer.one().only(297, 300) == "297=5|300=8"


def test_what_boe_is_told():
    venue = Venue(boe.VENUE)
    refer(venue, 400, 410)
    for client in ("ALDR-BOE1", "ALDR-BQ1"):
        venue.run(f"set {client} price_protection on")
    orders, maker = boe.log_on(venue, "ALDR-BOE1"), boe.log_on(venue, "ALDR-BQ1")
    orders.order("o", "buy", "4.86")
    assert orders.one().only("reason", "text") == (
        "A",
        "fat-finger: 4.86 is over 0.75 above the offer of 4.10",
    )
    orders.order("d", "buy", "4.50")
    assert [(each.kind, each.get("reason")) for each in orders.read()] == [
        ("accepted", None),
        ("cancelled", "A"),
    ]
    maker.quotes("q", (CALL, 1, "4.50", 10))
    assert maker.one().results() == "a"
    venue.run("set ALDR-BOE1 max_order_size off")
    orders.order("large", quantity=25_001)
    assert orders.one().kind == "accepted"


def test_what_cboes_dialect_is_told():
    venue = Venue(cboe.VENUE)
    refer(venue, 400, 410)
    venue.run("set ALDR-PORT1 price_protection on")
    port = cboe.log_on(venue, "ALDR-PORT1")
    port.order("o", price="4.86")
    port.order("d", price="4.50")
    port.order("m", quantity=25_001)
    assert [each[58][:8] for each in port.read() if 58 in each] == ["A: fat-f", "A: drill", "M: bad-q"]
