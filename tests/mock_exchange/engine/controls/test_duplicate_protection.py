"""Rule 6.14(c)(9)."""

import itertools

import pytest

from mock_exchange.basics.errors import Refused
from mock_exchange.engine.controls import duplicate_protection
from mock_exchange.engine.controls.control import FORGOTTEN_AT_ONCE
from tests.support.operators import with_operators
from tests.support.peers import AAPL, PUT
from tests.support.venue import CONFIG, Venue

names = map(str, itertools.count())


@pytest.fixture
def venue():
    return Venue(with_operators(CONFIG))


def protect(venue, peer, action="reject-duplicates"):
    venue.run(f"set {peer.client} duplicate_protection 3,2,{action}")


def send(peer, count=1, **terms):
    """The reason code of each, or None where it was accepted."""
    for _ in range(count):
        peer.order(next(names), **terms)
    return [code for _, _, code in peer.news()]


def test_the_first_count_are_accepted_and_further_duplicates_rejected(venue, alder):
    protect(venue, alder)
    assert send(alder, 2) == [None, None]
    assert venue.run("blocks") == []
    assert send(alder, 3) == [None, "duplicate", "duplicate"]
    assert len(venue.resting()) == 3


@pytest.mark.parametrize(("ns", "fourth"), [(-1, "duplicate"), (0, None)])
def test_only_orders_within_the_window_count(venue, alder, ns, fourth):
    protect(venue, alder)
    send(alder, 2)
    venue.advance(2, ns=ns)
    assert send(alder, 2) == [None, fourth]


def test_the_class_counts_and_the_series_does_not(venue, alder):
    protect(venue, alder)
    send(alder, 3)
    assert send(alder, series=PUT, tif="gtc") == ["duplicate"]


@pytest.mark.parametrize(
    "terms",
    [{"efid": "ALDX"}, {"side": "sell", "series": PUT}, {"price": "4.01"}, {"quantity": 6}, {"series": AAPL}],
)
def test_an_order_that_differs_in_any_term_is_no_duplicate(venue, alder, terms):
    protect(venue, alder)
    send(alder, 3)
    assert send(alder, **terms) == [None]


def test_it_is_per_client(venue, alder):
    sibling = venue.cmi("ALDR-Q2")
    protect(venue, alder)
    protect(venue, sibling)
    send(alder, 3)
    assert send(sibling, 3) == [None] * 3


def test_duplicates_are_rejected_past_the_window_until_the_firm_resets(venue, alder):
    protect(venue, alder)
    send(alder, 3)
    venue.advance(10)
    assert send(alder) + send(alder, reset="efid") == ["duplicate", "duplicate"]
    assert send(alder, reset="duplicate") + send(alder, 3) == [None, None, None, "duplicate"]
    assert venue.run("reset ALDR", "alder").lifted == 1
    assert send(alder, 2) == [None, None]


def test_disable_port_rejects_every_order_of_the_efid_until_the_trade_desk_resets(venue, alder):
    protect(venue, alder, "disable-port")
    send(alder, 3)
    assert send(alder, price="1.00") + send(alder, reset="duplicate") + send(alder, efid="ALDX") == [
        "duplicate",
        "duplicate",
        None,
    ]
    with pytest.raises(Refused, match="only the Trade Desk"):
        venue.run("reset ALDR", "alder")
    assert "only the Trade Desk can reset it" in venue.run(f"client {alder.client}").why_rejected
    venue.run(f"reset ALDR --client {alder.client}")
    assert send(alder) == [None]


def test_quotes_are_exempt_and_cancels_still_work(venue, alder):
    protect(venue, alder, "disable-port")
    alder.order("o")
    send(alder, 2)
    for _ in range(4):
        alder.quote("q", bid="4.00", size=5)
    alder.cancel("o")
    assert [what for what, _, _ in alder.news()] == ["quoted"] * 4 + ["cancelled"]


def test_a_replace_counts_as_a_new_order(venue, alder):
    protect(venue, alder)
    alder.order("o", price="3.00")
    send(alder, 2)
    alder.replace("o", "r", price="4.00")
    assert send(alder) == [None, "duplicate"]


def test_its_memory_is_bounded_by_its_window(venue, alder):
    protect(venue, alder)
    for quantity in range(1, 100):
        send(alder, quantity=quantity)
        venue.advance(0.1)
    (control,) = (each for each in venue.state.controls if each.name == "duplicates")
    window = control._windows[alder.client]
    assert len(window._recent) == len(window._counts) == 20


def test_too_many_tripped_patterns_hold_the_whole_port(venue, alder, monkeypatch):
    monkeypatch.setattr(duplicate_protection, "MAX_PATTERNS_HELD", 2)
    protect(venue, alder)
    for quantity in (1, 2, 3):
        send(alder, 3, quantity=quantity)
    assert send(alder, quantity=9) + send(alder, quantity=9, reset="duplicate") == ["duplicate", None]


def test_the_firm_cannot_stave_off_disable_port_by_resetting_the_count(venue, alder):
    protect(venue, alder, "disable-port")
    assert send(alder, 4, reset="duplicate") == [None, None, None, "duplicate"]


def test_rejected_orders_do_not_count(venue, alder):
    protect(venue, alder)
    venue.run("block ALDR")
    send(alder, 3)
    venue.run("unblock ALDR")
    assert send(alder, 4) == [None, None, None, "duplicate"]


def test_a_tripped_gauge_shows_what_it_reached(venue, alder):
    protect(venue, alder)
    send(alder, 3)
    venue.advance(3)
    assert [(row.used, row.state) for row in venue.run("limits")] == [(3, "tripped")]


def test_orders_that_have_left_the_window_never_count_however_many_wait_to_be_forgotten(venue, alder):
    venue.run(f"set {alder.client} duplicate_protection 3,2")
    for number, quantity in enumerate([*range(2, 4 * FORGOTTEN_AT_ONCE), 1, 1]):
        alder.order(f"old{number}", quantity=quantity)
    venue.advance(2)
    for name in ("first", "second"):
        alder.order(name, quantity=1)
    assert venue.run("blocks") == []
    alder.order("third", quantity=1)
    assert len(venue.run("blocks")) == 1
