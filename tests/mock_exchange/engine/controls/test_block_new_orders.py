"""Rule 6.14(c)(8)."""

import pytest

from mock_exchange.basics.errors import Refused
from tests.support.operators import with_operators
from tests.support.peers import AAPL
from tests.support.venue import CONFIG, Venue


@pytest.fixture
def venue():
    return Venue(with_operators(CONFIG))


@pytest.mark.parametrize(("target", "second"), [("ALDR", "accepted"), ("--firm 'Alder Markets'", "rejected")])
def test_it_rejects_a_firms_or_one_efids_new_orders_and_quotes(venue, alder, birch, target, second):
    venue.run(f"block {target}")
    alder.order("o")
    alder.quote("q")
    alder.order("other-efid", efid="ALDX")
    birch.order("other-firm")
    assert [what for what, _, _ in alder.news() + birch.news()] == [
        "rejected",
        "rejected",
        second,
        "accepted",
    ]


def test_resting_interest_stays_and_can_trade(venue, alder, birch):
    alder.quote("q")
    venue.run("block ALDR")
    birch.order("b", price="4.30")
    assert venue.trades() == [("q", "b", 5, 430)]


def test_a_blocked_market_maker_can_still_withdraw_its_quotes(venue, alder):
    alder.quote("q")
    venue.run("block ALDR")
    alder.quote("gone", size=0)
    assert alder.news()[-1] == ("quoted", "gone", None)
    assert venue.resting() == []


def test_the_firm_may_lift_its_own_block_and_not_the_desks(venue, alder):
    venue.run("block ALDR", "alder")
    venue.run("block ALDR")
    assert venue.run("unblock ALDR", "alder").lifted == 1
    with pytest.raises(Refused, match="only the Trade Desk"):
        venue.run("unblock ALDR", "alder")
    alder.order("o")
    assert alder.news() == [("rejected", "o", "blocked")]


def test_the_firm_may_not_lift_even_its_own_kill_switch_block(venue):
    venue.run("kill ALDR --block", "alder")
    with pytest.raises(Refused, match="only the Trade Desk"):
        venue.run("unblock ALDR", "alder")


def test_unblocking_one_efid_leaves_the_firms_block_and_says_so(venue):
    venue.run("block --firm 'Alder Markets'")
    with pytest.raises(Refused, match="try `unblock --firm 'Alder Markets'`"):
        venue.run("unblock ALDR")
    venue.run("block ALDR")
    assert "still in force" in venue.run("unblock ALDR").text
    assert [row.scope for row in venue.run("blocks")] == ["Alder Markets"]


def test_a_firms_block_takes_in_an_efid_that_it_gains_later(venue):
    venue.run("block --firm 'Alder Markets'")
    venue.restart(CONFIG.replace('"ALDX"]', '"ALDX", "ALDY"]'))
    peer = venue.cmi("ALDR-Q1")
    peer.order("o", efid="ALDY")
    assert peer.news() == [("rejected", "o", "blocked")]


def test_a_firm_named_like_its_efid_has_a_block_of_its_own():
    venue = Venue(CONFIG.replace("Alder Markets", "ALDR"))
    venue.run("block ALDR")
    venue.run("block --firm ALDR")
    assert [row.efids for row in venue.run("blocks")] == [["ALDR"], ["ALDR", "ALDX"]]


def test_blocks_follow_their_firm_or_their_efid_through_a_new_configuration(venue):
    venue.run("block --firm 'Alder Markets'")
    venue.run("kill ALDX --block")
    venue.run("block --firm 'Cedar Options'")
    venue.restart(
        CONFIG.replace(', "ALDX"]', "]")
        .replace('["BRCH"]', '["BRCH", "ALDX"]')
        .replace("Cedar Options", "Cedar")
    )
    assert sorted((row.firm, row.efids, row.scope) for row in venue.run("blocks")) == [
        ("Alder Markets", ["ALDR"], "Alder Markets"),
        ("Birch Securities", ["ALDX"], "ALDX"),
        ("Cedar", ["CEDR"], "Cedar"),
    ]


def test_a_block_on_a_sister_efid_marks_only_a_client_that_runs_into_it(venue, alder):
    venue.run("block ALDX")
    assert not venue.row(alder.client).blocked
    alder.order("o", efid="ALDX")
    assert venue.row(alder.client).blocked


@pytest.mark.parametrize(
    ("options", "rejected"),
    [
        ("--side sell", {"sell", "q"}),
        ("--underlying aapl", {"aapl"}),
        ("--only orders --keep-gtc", {"sell", "aapl"}),
        ("--client ALDR-Q2", set()),
    ],
)
def test_it_blocks_a_subset_without_cancelling_it(venue, alder, options, rejected):
    alder.order("before", "sell", "9.00", series=AAPL)
    venue.run(f"block ALDR {options}")
    alder.order("sell", "sell", "9.00")
    alder.order("aapl", series=AAPL)
    alder.order("gtc", tif="gtc")
    alder.quote("q")
    assert set(venue.resting()) == {"before", "sell", "aapl", "gtc", "q"} - rejected
