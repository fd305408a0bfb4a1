import pytest

from tests.support.peers import AAPL, PUT


def test_the_best_price_trades_first_then_the_oldest_at_the_resting_price(venue, alder, birch):
    alder.order("dear", "sell", "4.20")
    alder.order("first", "sell", "4.10")
    alder.order("second", "sell", "4.10")
    birch.order("b", "buy", "4.50", 12)
    assert venue.trades() == [("first", "b", 5, 410), ("second", "b", 5, 410), ("dear", "b", 2, 420)]
    assert birch.news() == [("accepted", "b", None), *[("fill", "b", None)] * 3]


def test_orders_and_quotes_share_one_queue(venue, alder, birch):
    alder.order("before", "sell", "4.30", 1)
    alder.quote("q", ask="4.30", size=1)
    alder.order("after", "sell", "4.30", 1)
    birch.order("b", "buy", "4.30", 3)
    assert [resting for resting, *_ in venue.trades()] == ["before", "q", "after"]


def test_nothing_trades_a_cent_apart_or_across_series(venue, alder, birch):
    alder.order("s", "sell", "4.10")
    birch.order("low", "buy", "4.09")
    birch.order("put", "buy", "4.10", series=PUT)
    assert venue.trades() == []
    assert venue.resting() == ["low", "put", "s"]


@pytest.mark.parametrize(
    ("terms", "code"), [({"tif": "ioc"}, "immediate-or-cancel"), ({"price": None}, "no-liquidity")]
)
def test_ioc_and_market_orders_take_what_there_is_and_never_rest(venue, alder, birch, terms, code):
    alder.order("s", "sell", "4.00", 3)
    birch.order("b", **terms)
    assert birch.news() == [("accepted", "b", None), ("fill", "b", None), ("cancelled", "b", code)]
    assert venue.resting() == []


@pytest.mark.parametrize(("quantity", "trades"), [(10, 2), (11, 0)])
def test_fill_or_kill_is_all_or_nothing(venue, alder, birch, quantity, trades):
    alder.order("s1", "sell", "4.00")
    alder.order("s2", "sell", "4.10")
    alder.order("beyond", "sell", "4.11")
    birch.order("b", "buy", "4.10", quantity, tif="fok")
    assert len(venue.trades()) == trades
    assert birch.news()[-1] == (("fill", "b", None) if trades else ("cancelled", "b", "fill-or-kill"))


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        ([{"quantity": 4}], "r0"),
        ([{"quantity": 6}], "other"),
        ([{"price": "3.99"}, {"price": "4.00"}], "other"),
    ],
)
def test_a_replace_keeps_its_place_only_when_it_just_lowers_the_size(venue, alder, birch, changes, first):
    birch.order("o")
    birch.order("other")
    for index, change in enumerate(changes):
        birch.replace(f"r{index - 1}" if index else "o", f"r{index}", **change)
    alder.order("s", "sell", "4.00", 1)
    assert venue.trades()[0][0] == first


def test_a_replace_that_crosses_trades(venue, alder, birch):
    alder.order("s", "sell", "4.10")
    birch.order("o")
    birch.replace("o", "r", price="4.20")
    assert venue.trades() == [("s", "r", 5, 410)]


def test_a_replace_gives_the_new_total_counting_what_has_filled(venue, alder, birch):
    birch.order("o", quantity=10)
    alder.order("s", "sell", quantity=4)
    birch.read()
    birch.replace("o", "r", quantity=5)
    assert birch.news() == [("replaced", "r", None)]
    assert [(row.id, row.quantity, row.filled) for row in venue.run("orders")] == [("r", 1, 4)]


def test_cancelling_tells_too_late_from_unknown(venue, birch):
    birch.order("o")
    for name in ("o", "o", "never"):
        birch.cancel(name)
    assert birch.news()[1:] == [
        ("cancelled", "o", None),
        ("rejected", "cancel-o", "too-late"),
        ("rejected", "cancel-never", "unknown-order"),
    ]


def test_a_client_cannot_cancel_anothers_order(venue, alder):
    sibling = venue.cmi("ALDR-Q2")
    sibling.order("o")
    alder.cancel("o")
    assert venue.resting() == ["o"]


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"price": "4.001"}, "bad-price"),
        ({"price": "0"}, "bad-price"),
        ({"price": "-1"}, "bad-price"),
        ({"price": "1000000"}, "bad-price"),
        ({"quantity": 0}, "bad-quantity"),
        ({"quantity": 1.5}, "bad-quantity"),
        ({"quantity": 1_000_000}, "bad-quantity"),
        ({"series": "TSLA491217C00500000"}, "unknown-underlying"),
        ({"series": "SPY270228C00500000"}, "expired-series"),
        ({"series": "SPY491317C00500000"}, "bad-series"),
        ({"series": "SPY491217C00000000"}, "bad-series"),
        ({"efid": "ALDR"}, "bad-efid"),
        ({"tif": "gtd", "expires": "2027-02-28"}, "bad-expiry"),
        ({"tif": "gtd", "expires": "9999-12-31"}, "bad-expiry"),
    ],
)
def test_bad_terms_are_rejected_with_their_cause(venue, birch, terms, code):
    birch.order("o", **terms)
    assert birch.news() == [("rejected", "o", code)]
    assert venue.resting() == []


@pytest.mark.parametrize(
    "terms",
    [
        {"series": "SPY270301C00500000"},
        {"series": "SPY   491217C00500000"},
        {"price": "999999.99", "quantity": 999_999},
        {"price": ".010"},
    ],
)
def test_terms_at_the_edge_are_accepted(birch, terms):
    birch.order("o", **terms)
    assert birch.news() == [("accepted", "o", None)]


def test_an_id_may_be_used_again_only_once_its_order_has_ended(birch):
    birch.order("o")
    birch.order("o")
    birch.cancel("o")
    birch.order("o")
    assert [code or what for what, _, code in birch.news()] == [
        "accepted",
        "duplicate-id",
        "cancelled",
        "accepted",
    ]


def test_a_client_may_use_any_efid_of_its_firm(venue, alder):
    alder.order("default")
    alder.order("other", efid="ALDX", capacity="N")
    assert [row.efid for row in venue.run("orders")] == ["ALDR", "ALDX"]
    assert venue.run("orders")[1].capacity == "N"


def test_only_market_makers_may_quote(birch):
    birch.quote("q")
    assert birch.news() == [("rejected", "q", "not-market-maker")]


def test_a_quote_is_one_for_each_client_efid_series_and_side(venue, alder):
    alder.quote("old")
    alder.quote("new", "4.00", "4.40")
    alder.quote("efid", efid="ALDX")
    alder.quote("series", series=AAPL)
    venue.cmi("ALDR-Q2").quote("client")
    assert venue.resting() == sorted(["new", "efid", "series", "client"] * 2)


def test_a_quote_that_moves_past_its_old_self_does_not_trade_with_it(venue, alder):
    alder.quote("q1", "4.10", "4.30")
    alder.quote("q2", "4.40", "4.60")
    assert venue.trades() == []


@pytest.mark.parametrize(("size", "first"), [(9, "q2"), (10, "q2"), (11, "other")])
def test_a_quote_keeps_its_place_unless_it_grows(venue, alder, birch, size, first):
    alder.quote("q1", size=10)
    venue.cmi("ALDR-Q2").quote("other")
    alder.quote("q2", size=size)
    birch.order("b", price="4.30", quantity=1)
    assert venue.trades()[0][0] == first


def test_a_quote_can_take_a_resting_order(venue, alder, birch):
    birch.order("b", price="4.35", quantity=3)
    alder.quote("q")
    assert venue.trades() == [("b", "q", 3, 435)]
    assert alder.news() == [("quoted", "q", None), ("fill", "q", None)]


def test_a_size_of_zero_withdraws_a_quote(venue, alder):
    alder.quote("q")
    alder.quote("gone", size=0)
    assert venue.resting() == []


def test_the_end_of_the_day_expires_day_orders_quotes_and_due_gtds(venue, alder):
    alder.quote("q")
    alder.order("day")
    alder.order("gtc", tif="gtc")
    alder.order("due", tif="gtd", expires="2027-03-01")
    alder.order("not-due", tif="gtd", expires="2027-03-02")
    alder.order("last-day", tif="gtc", series="SPY270301C00500000")
    alder.read()
    outcome = venue.run("end-day")
    assert (outcome.quotes, outcome.orders, outcome.kept) == (2, 3, 2)
    assert venue.resting() == ["gtc", "not-due"]
    assert {code for _, _, code in alder.news()} == {"expired"}


def test_a_gtd_with_a_time_expires_at_that_time(venue, birch):
    birch.order("o", tif="gtd", expires="2027-03-01T14:30:10Z")
    venue.advance(10, ns=-1)
    assert venue.resting() == ["o"]
    venue.advance(ns=1)
    assert birch.news()[-1] == ("cancelled", "o", "expired")


def test_a_replaced_orders_old_id_leads_to_its_new_one(venue, birch):
    birch.order("o")
    birch.replace("o", "r", quantity=6)
    birch.cancel("o")
    assert birch.full_news()[-1] == ("rejected", "cancel-o", "unknown-order: order o has been replaced by r")
    assert venue.resting() == ["r"]


def test_a_series_that_never_traded_is_forgotten_with_its_last_order(venue, birch):
    birch.order("ioc", tif="ioc")
    birch.order("market", price=None, series=PUT)
    birch.order("o", series=AAPL)
    assert [row.series for row in venue.run("series")] == [AAPL]
    birch.cancel("o")
    assert venue.run("series") == []


def test_a_long_queue_keeps_its_order_as_it_is_eaten(venue):
    alder, birch = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")
    names = [str(number) for number in range(1_100)]
    for name in names:
        alder.order(name, "sell", quantity=1)
    birch.order("b", quantity=len(names))
    assert [resting for resting, *_ in venue.trades()] == names
