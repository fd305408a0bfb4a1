import pytest

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.engine.events import Referenced, Traded
from mock_exchange.engine.records.prices import Market
from mock_exchange.journal import snapshot
from tests.support.peers import CALL
from tests.support.venue import Venue


@pytest.fixture
def venue():
    return Venue()


def markets(venue):
    return [(trade.price, trade.bid, trade.ask) for trade in venue.run("trades")]


def last_trade(venue):
    return [event for event in venue.journal.events_after(0) if isinstance(event, Traded)][-1]


def test_every_fill_of_an_order_records_the_better_of_book_and_reference_before_it_arrived(venue):
    venue.run("reference SPY 17Dec49 500 C 4.15 4.50")
    venue.cmi("ALDR-Q1").quote("q", "4.10", "4.30")
    venue.cmi("CEDR-Q1").quote("q", "1.00", "9.00")
    venue.cmi("BRCH-C1").order("sweep", price="9.00", quantity=15)
    assert markets(venue) == [("4.30", "4.15", "4.30"), ("9.00", "4.15", "4.30")]
    assert [last_trade(venue).given_away(side) for side in ("buy", "sell")] == [2_387.5, -2_387.5]


def test_a_replace_and_a_quote_record_the_market_that_they_found(venue):
    venue.cmi("ALDR-Q1").quote("q", "4.10", "4.30")
    birch, cedar = venue.cmi("BRCH-C1"), venue.cmi("CEDR-Q1")
    birch.order("a", price="4.20", quantity=1)
    birch.replace("a", "b", price="4.30")
    cedar.quote("q", "4.00", "4.25", size=1)
    cedar.quote("r", "5.00", "5.10", size=1)
    assert markets(venue) == [("4.30", "4.20", "4.30"), ("4.30", "4.10", "4.25")]
    assert last_trade(venue).fair == Market(410, 430)  # without Cedar's own offer


def test_an_order_that_rests_through_the_reference_is_judged_by_the_reference(venue):
    venue.run(f"reference {CALL} 2.40 2.60")
    venue.cmi("ALDR-Q1").quote("wild", "5.00", "5.10")
    venue.cmi("BRCH-C1").order("a", "sell", "2.40", 10)
    assert markets(venue) == [("5.00", "5.00", "2.60")]
    assert last_trade(venue).given_away("buy") == 2_500


def test_with_one_side_there_is_no_midpoint(venue):
    venue.cmi("ALDR-Q1").order("a", "sell")
    venue.cmi("BRCH-C1").order("b", "buy")
    assert markets(venue) == [("4.00", None, "4.00")]
    assert last_trade(venue).given_away("buy") is None


def test_an_operators_reference_comes_before_the_simulated_one_and_alone_outlasts_a_restart(venue):
    venue.exchange.engine.emit(Referenced({CALL: Market(100, 110)}))
    undo = venue.run(f"reference {CALL} 0.00 2.60").undo
    assert venue.state.national.best(CALL) == Market(None, 260)
    venue.run(undo)
    assert venue.state.national.best(CALL) == Market(100, 110)
    venue.run(f"reference {CALL} 2.40 2.60")
    for part, data in snapshot.capture(venue.state):
        venue.journal.query("INSERT INTO snapshots VALUES (?, ?, ?, ?)", venue.state.seq, part, 0, data)
    venue.restart()
    assert (venue.state.national.given, venue.state.national.simulated) == ({CALL: Market(240, 260)}, {})


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (f"{CALL} 2.60 2.40", "the bid of 2.60 is above the offer of 2.40"),
        (f"{CALL} 2.401 2.60", "2.401 is not a price"),
        (f"{CALL} 2.40 cheap", "cheap is not a price"),
        ("SPY 2.40 2.60", "SPY is not an OSI symbol"),
        ("QQQ491217C00500000 2.40 2.60", "unknown underlying QQQ"),
        ("SPY201217C00500000 2.40 2.60", "has expired"),
        (f"{CALL} none none", "no operator has set a reference"),
    ],
)
def test_a_bad_reference_is_refused_by_name(venue, words, named):
    with pytest.raises((BadInput, Refused), match=named):
        venue.run(f"reference {words}")
    assert not venue.state.national.given
