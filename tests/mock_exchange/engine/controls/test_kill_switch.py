"""Rule 6.14(c)(6)."""

import pytest

from tests.support.peers import AAPL

ALL = {"day", "gtc", "gtd", "aapl", "sell", "q", "sibling"}


@pytest.fixture
def stocked(venue, alder, birch):
    alder.order("day")
    alder.order("gtc", tif="gtc")
    alder.order("gtd", tif="gtd", expires="2027-06-01")
    alder.order("aapl", series=AAPL)
    alder.order("sell", "sell", "9.00")
    alder.quote("q")
    alder.order("other-efid", efid="ALDX")
    birch.order("other-firm")
    sibling = venue.cmi("ALDR-Q2")
    sibling.order("sibling")
    for peer in (alder, birch, sibling):
        peer.read()
    return sibling


@pytest.mark.parametrize(
    ("options", "stays"),
    [
        ("", set()),
        ("--keep-gtc", {"gtc", "gtd"}),
        ("--underlying AAPL", ALL - {"aapl"}),
        ("--client ALDR-Q2", ALL - {"sibling"}),
        ("--side buy", {"sell", "q"}),
        ("--only orders", {"q"}),
        ("--only quotes", ALL - {"q"}),
        ("--keep-gtc --underlying SPY --side buy --only orders", {"gtc", "gtd", "aapl", "sell", "q"}),
    ],
)
def test_it_cancels_an_efid_across_clients_or_a_subset(venue, stocked, options, stays):
    preview = venue.run(f"kill ALDR {options} --dry-run")
    assert set(venue.resting()) == ALL | {"other-efid", "other-firm"}
    outcome = venue.run(f"kill ALDR {options}")
    assert set(venue.resting()) == stays | {"other-efid", "other-firm"}
    assert (preview.quotes, preview.orders, preview.kept) == (outcome.quotes, outcome.orders, outcome.kept)
    assert outcome.kept == len(venue.resting()) - 2


def test_each_client_is_told_of_its_own_cancels(venue, alder, birch, stocked):
    venue.run("kill ALDR")
    assert stocked.full_news() == [
        ("cancelled", "sibling", "kill-switch: desk pulled the Kill Switch for ALDR")
    ]
    assert len(alder.news()) == 7
    assert birch.news() == []
    assert len(venue.events("kill")) == 1


def test_without_a_block_new_orders_are_welcome(venue, alder):
    venue.run("kill ALDR")
    alder.order("o")
    assert alder.news() == [("accepted", "o", None)]


def test_a_block_says_who_set_it_and_who_can_lift_it(venue, alder):
    venue.run("kill ALDR --block")
    alder.order("o")
    alder.quote("q")
    reason = "blocked: desk pulled the Kill Switch for ALDR; only the Trade Desk can lift it"
    assert alder.full_news() == [("rejected", "o", reason), ("rejected", "q", reason)]
    assert venue.run(f"client {alder.client}").why_rejected == reason


@pytest.mark.parametrize(
    ("options", "outside"),
    [
        ("", {"efid": "ALDX"}),
        ("--keep-gtc", {"tif": "gtc"}),
        ("--underlying SPY", {"series": AAPL}),
        ("--side buy", {"side": "sell"}),
    ],
)
def test_the_block_has_the_same_scope_as_the_kill(venue, alder, options, outside):
    venue.run(f"kill ALDR --block {options}")
    alder.order("inside")
    alder.order("outside", **outside)
    assert alder.news() == [("rejected", "inside", "blocked"), ("accepted", "outside", None)]


def test_cancels_still_work_and_a_replace_counts_as_a_new_order(venue, alder):
    alder.order("o")
    venue.run("block ALDR")
    alder.replace("o", "r", quantity=1)
    alder.cancel("o")
    assert alder.news()[1:] == [("rejected", "r", "blocked"), ("cancelled", "o", None)]


def test_only_the_trade_desk_lifts_the_block(venue, alder):
    venue.run("kill ALDR --block")
    alder.log_out()
    venue.run("reset ALDR")
    venue.run("end-day")
    venue.restart()
    again = venue.client(alder.client)
    for level in ("underlying", "efid", "group", "duplicate"):
        again.order(level, reset=level)
    assert {code for _, _, code in again.news()} == {"blocked"}
    venue.run("unblock ALDR")
    again.order("o")
    assert again.news() == [("accepted", "o", None)]
