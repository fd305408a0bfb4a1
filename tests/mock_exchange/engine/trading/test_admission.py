"""One list of checks, for orders and quotes on every protocol."""

import pytest

from mock_exchange.engine.events import Quoted, Requoted
from mock_exchange.engine.trading import admission
from mock_exchange.engine.trading.check import Check
from tests.support.peers import CALL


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
