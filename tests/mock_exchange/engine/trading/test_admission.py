"""One list of checks, for orders and quotes on every protocol."""

import pytest

from mock_exchange.engine.events import Quoted, Requoted
from mock_exchange.engine.records.terms import code_of
from mock_exchange.engine.trading import admission
from mock_exchange.engine.trading.check import Check
from tests.support import boe
from tests.support.peers import CALL
from tests.support.venue import CONFIG, Venue


class NoJoining(Check):
    """Written by the recipe in docs/architecture.md. It reads the book, and has no form for columns."""

    @property
    def is_on(self):
        return self.account.client.efid == "ALDR"

    def refusal(self, order, replacing, pending):
        best = self.state.resting.best(order.series, order.side)
        return "joining: that price is taken" if best and best.price == order.price else None


@pytest.fixture
def _no_joining(monkeypatch):
    monkeypatch.setattr(admission, "CHECKS", [*admission.CHECKS, NoJoining])


@pytest.mark.usefixtures("_no_joining")
def test_a_new_check_meets_orders_replaces_and_quotes(venue, alder, birch):
    birch.order("there", price="4.10")
    alder.order("order", price="4.10")
    alder.order("behind", price="4.00")
    alder.replace("behind", "replace", price="4.10")
    alder.quote("quote", bid="4.10")
    assert [(name, code) for _, name, code in alder.news()] == [
        ("order", "joining"),
        ("behind", None),
        ("replace", "joining"),
        ("quote", "joining"),
    ]
    assert venue.state.resting.best(CALL, "sell") is None


@pytest.mark.usefixtures("_no_joining")
def test_a_check_with_no_form_for_columns_turns_the_short_cut_off_for_its_clients_alone(venue):
    venue.cmi("ALDR-Q1").quote("checked")
    venue.cmi("CEDR-Q1").quote("unchecked")
    quoted = [each for each in venue.journal.events_after(0) if isinstance(each, Quoted | Requoted)]
    assert [(each.id, type(each)) for each in quoted] == [("checked", Quoted), ("unchecked", Requoted)]


def mass_quote(peer, name, *rows):
    """Each row is a strike and a size. Returns the codes of the entries that were refused."""
    entries = [
        {"series": f"SPY491217C{strike:05}000", "bid": "1.00", "ask": "2.00", "bid_size": n, "ask_size": n}
        for strike, n in rows
    ]
    peer.send("quotes", id=name, quotes=entries)
    return [code_of(each["reason"]) for each in peer.read()[0]["rejected"]]


@pytest.mark.parametrize(
    ("limit", "rest", "code"),
    [("open_orders = 10", 10, "too-many-orders"), ("open_orders = 9", 8, "too-many-orders"),
     ("series = 3", 6, "too-many-series")],
)  # fmt: skip
def test_a_limit_holds_within_one_message(limit, rest, code):
    venue = Venue(f"{CONFIG}[limits]\n{limit}\n")
    refused = mass_quote(venue.cmi("ALDR-Q1"), "q", *((strike, 5) for strike in range(1, 51)))
    assert (len(venue.resting()), refused) == (rest, [code] * (50 - rest // 2))


def test_at_the_limit_a_message_may_requote_and_may_reuse_the_room_that_it_frees():
    venue = Venue(f"{CONFIG}[limits]\nopen_orders = 4\n")
    maker = venue.cmi("ALDR-Q1")
    assert mass_quote(maker, "first", (1, 5), (2, 5), (2, 6)) == []
    assert mass_quote(maker, "second", (1, 7), (2, 0), (3, 5), (2, 5)) == ["too-many-orders"]
    assert {quote.series[-4] for quote in venue.state.resting.values()} == {"1", "3"}


def test_a_quote_that_may_not_take_a_maker_is_cancelled_when_a_trip_uncovers_one():
    venue = Venue(boe.VENUE)
    customer, maker = venue.cmi("BRCH-C1"), boe.log_on(venue, "ALDR-BQ1")
    venue.run("limit BRCH count 1")
    customer.order("one", "sell", "1.00", 1)
    customer.order("nine", "sell", "1.00", 9)
    venue.cmi("CEDR-Q1").quote("rival", "0.50", "1.05")
    maker.quotes("q", (CALL, 1, "1.05", 10), posting="B")
    _, fill, cancel = maker.read()
    assert (fill["qty"], cancel.kind, cancel["reason"]) == (1, "quote cancelled", "W")
    assert (venue.trades(), venue.resting()) == ([("one", "q", 1, 100)], ["rival", "rival"])
