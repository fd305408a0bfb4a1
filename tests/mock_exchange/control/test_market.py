import pytest

from mock_exchange.basics.errors import BadInput
from tests.support import boe
from tests.support.peers import AAPL, PUT
from tests.support.venue import Venue


@pytest.mark.parametrize(
    "typed",
    ['"SPY 17Dec49 500 C"', "spy 17dec49 500.0 call", "SPY 17 Dec 2049 500C", "'SPY   491217C00500000'"],
)
def test_a_book_is_named_as_the_console_shows_it(venue, alder, typed):
    alder.order("o")
    found = venue.run(f"book {typed}")
    assert (found.series, len(found.bids)) == ("SPY491217C00500000", 1)


def test_the_chain_has_a_strikes_call_and_put_in_one_row(venue, alder, birch):
    alder.quote("q")
    alder.order("p", "sell", "2.50", series=PUT)
    alder.order("a", series=AAPL)
    birch.order("b", price="4.30", quantity=3)
    aapl, spy = venue.run("chain")
    assert (aapl.underlying, aapl.strike, aapl.call_bid, aapl.put_bid) == ("AAPL", "230", "4.00", None)
    assert (str(spy.expiry), spy.strike, spy.put) == ("2049-12-17", "500", PUT)
    assert (spy.call_ask, spy.call_ask_size, spy.call_last, spy.call_volume) == ("4.30", 7, "4.30", 3)
    assert (spy.put_bid, spy.put_ask, spy.put_last) == (None, "2.50", None)
    assert venue.run("chain --underlying spy") == [spy]


def spy(venue):
    venue.advance(1)
    row = venue.run("market")[0]
    return row.price, row.quoted_share, row.spread, row.makers, row.thinning


def test_losing_a_market_maker_is_seen_as_the_market_thinning(venue):
    assert spy(venue) == (None, None, None, 0, False)
    alder, cedar = venue.cmi("ALDR-Q1"), venue.cmi("CEDR-Q1")
    alder.attentive = cedar.attentive = True
    alder.quote("call", "4.10", "4.30")
    alder.quote("put", "2.90", "3.10", series=PUT)
    cedar.quote("call", "4.00", "4.90")
    assert spy(venue) == ("501.20", 1, "0.20", 2, False)
    alder.pipe.drop()
    assert spy(venue) == (None, 0.5, "0.90", 1, True)
    venue.advance(300)
    assert spy(venue) == (None, 1, "0.90", 1, False)


def test_an_order_is_no_quote(venue):
    birch = venue.cmi("BRCH-C1")
    birch.order("bid", "buy", "4.00")
    birch.order("offer", "sell", "4.50")
    assert spy(venue) == (None, 0, "0.50", 0, False)


def test_every_verb_takes_the_ids_that_symbols_prints():
    venue = Venue(boe.VENUE)
    rows = venue.run("symbols")[:62]
    assert [venue.run(f"book {row.symbol}").series for row in rows] == [row.key for row in rows]
    assert "Set the reference" in venue.run(f"reference {rows[0].symbol} 1 2").text
    for verb in ("trades", "errors"):
        assert venue.run(f"{verb} --series {rows[0].symbol}") == []
    with pytest.raises(BadInput, match='no series has the id "0zzzzz"'):
        venue.run("book 0zzzzz")
