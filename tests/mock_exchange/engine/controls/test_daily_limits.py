"""The former Rule 6.14(c)(4)."""

import pytest

from tests.support.peers import PUT


def last(peer):
    what, _, code = peer.news()[0]
    return code or what


def probe(peer, **terms):
    """What an order that cannot trade or rest would meet."""
    peer.read()
    peer.order(
        "probe", **{"price": "0.01", "quantity": 1, "series": "AAPL491217P00001000", "tif": "ioc"} | terms
    )
    return last(peer)


def test_it_is_off_unless_configured(birch):
    birch.order("huge", price="999999", quantity=999_999)
    assert probe(birch) == probe(birch, price=None) == "accepted"


@pytest.mark.parametrize(
    ("price", "then"), [("99.99", "accepted"), ("100.00", "accepted"), ("100.01", "daily-limit")]
)
def test_orders_are_rejected_only_above_the_cutoff_and_the_one_that_crosses_is_accepted(
    venue, birch, price, then
):
    venue.run("limit BRCH limit-gross 100")
    birch.order("o", price=price, quantity=1)
    assert last(birch) == "accepted"
    assert probe(birch) == then


def test_gross_and_net_follow_the_rules_formulas_over_all_of_a_firms_clients_and_efids(venue, alder, birch):
    venue.run("limit ALDR limit-gross 10000")
    venue.run("limit ALDR limit-net 10000")
    sibling = venue.cmi("ALDR-Q2")
    birch.order("s", "sell", "2.00", 10)
    alder.order("executed-bid", "buy", "3.00", 10)  # CEB is 20, at the price it traded at
    birch.order("b", "buy", "7.00", 10)
    sibling.order("executed-offer", "sell", "7.00", 10, efid="ALDX")  # CEO is 70
    alder.order("booked-bid", "buy", "1.00", 300)  # CBB
    sibling.order("booked-offer", "sell", "5.00", 1, PUT)  # CBO
    assert {row.measure: row.used for row in venue.run("limits")} == {"limit_gross": 395, "limit_net": 245}


@pytest.mark.parametrize(("offer", "then"), [("50.00", "accepted"), ("49.99", "daily-limit")])
def test_offers_offset_bids_in_the_net(venue, birch, offer, then):
    birch.order("bid", price="150.00", quantity=1)
    birch.order("offer", "sell", offer, 1, PUT)
    venue.run("limit BRCH limit-net 100")
    assert probe(birch) == then


def test_booked_means_resting_now(venue, birch):
    venue.run("limit BRCH limit-gross 10")
    birch.order("o")
    birch.replace("o", "r", quantity=1)
    assert birch.news()[-1] == ("rejected", "r", "daily-limit")
    assert (
        "gross notional of 20.00 is above its limit-order cutoff of 10"
        in venue.run(f"client {birch.client}").why_rejected
    )
    birch.cancel("o")
    assert probe(birch) == "accepted"


@pytest.mark.parametrize(
    ("limits", "market", "limit"),
    [
        (["limit-gross 1000"], "daily-limit", "accepted"),
        (["limit-gross 1000", "market-gross 0"], "daily-limit", "accepted"),
        (["limit-gross 1000", "market-gross 20"], "accepted", "accepted"),
        (["limit-gross 1000", "market-net 19"], "daily-limit", "accepted"),
        (["limit-gross 19", "market-gross 1000"], "accepted", "daily-limit"),
        (["market-gross 19"], "daily-limit", "accepted"),
        (["market-gross 0"], "accepted", "accepted"),
        (["limit-gross 1000", "market-gross 0", "market-net 1000"], "accepted", "accepted"),
        (["market-gross 0", "market-net 19"], "daily-limit", "accepted"),
    ],
)
def test_market_orders_have_cutoffs_of_their_own(venue, birch, limits, market, limit):
    birch.order("o")  # 20.00
    for each in limits:
        venue.run(f"limit BRCH {each}")
    assert (probe(birch, price=None), probe(birch)) == (market, limit)


def test_quotes_are_neither_counted_nor_rejected(venue, alder, birch):
    venue.run("limit ALDR limit-gross 10")
    alder.quote("q")
    birch.order("b", price="4.30")
    assert venue.run("limits")[0].used == 0
    alder.order("over")
    alder.quote("again")
    assert alder.news()[-1] == ("quoted", "again", None)


def test_the_end_of_the_day_zeroes_what_was_executed_and_keeps_what_still_rests(venue, alder, birch):
    venue.run("limit BRCH limit-gross 1000")
    birch.order("gtc", quantity=8, tif="gtc")
    alder.order("s", "sell")
    venue.run("end-day")
    assert venue.run("limits")[0].used == 12
