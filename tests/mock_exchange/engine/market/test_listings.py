import itertools
import re
from datetime import date

import pytest

from mock_exchange.basics import expiries
from mock_exchange.basics.calendar import read_calendar
from mock_exchange.basics.errors import BadInput
from mock_exchange.config import reader
from mock_exchange.control.answers.market import SymbolRow
from mock_exchange.control.tabular import to_csv
from mock_exchange.engine.records.terms import SeriesFilter, read_series
from mock_exchange.server.demo import demo_text
from mock_exchange.simulation import venues
from tests.support.venue import CONFIG, Venue

CALL = "SPY271217C00500000"


def listing(strikes="from = 400, to = 600, step = 5", when='expiries = ["2027-12-17"]', underlying="SPY"):
    return f'\n[[listings]]\nunderlying = "{underlying}"\n{when}\nstrikes = {{ {strikes} }}\n'


def with_venue(line, config=CONFIG):
    return config.replace("[venue]", f"[venue]\n{line}")


def ids(venue):
    listings = venue.state.listings
    return {series.symbol: listings.id_of(series) for series in listings.series()}


def test_overlapping_listings_give_each_series_once_and_in_order():
    overlapping = listing("from = 495, to = 505, step = 5") + listing(
        "from = 497.5, to = 503, step = 2.5", "expiries = [2027-12-17, 2020-01-17]"
    )
    listings = Venue(CONFIG + overlapping).state.listings
    listed = list(listings.series(SeriesFilter("SPY")))
    assert [series.strike_dollars for series in listed[::2]] == ["495", "497.5", "500", "502.5", "505"]
    assert listed == [read_series(series.symbol) for series in listed]
    assert [listings.with_id(listings.id_of(series)) for series in listed] == listed
    assert (listings.count(), listings.count(SeriesFilter("AAPL"))) == (10, 0)
    assert read_series(CALL) in listings
    assert read_series("SPY271217C00501000") not in listings


def test_an_id_survives_restarts_and_edits_and_never_means_another_series():
    venue = Venue(CONFIG + listing())
    first = ids(venue)
    venue.restart(CONFIG + listing(underlying="AAPL"))
    second = ids(venue)
    venue.restart(CONFIG + listing("from = 390, to = 610, step = 1") + listing(underlying="AAPL"))
    third = ids(venue)
    assert (first | second).items() <= third.items()
    assert len(set(third.values())) == len(third)
    assert all(re.fullmatch("[0-9A-Za-z]{6}", each) for each in third.values())


@pytest.mark.parametrize("text", ["000000", "zzzzzz", "00001", "0000 1", "00000é", "0000zz"])
def test_an_id_that_was_never_given_names_nothing(text):
    assert Venue(CONFIG + listing()).state.listings.with_id(text) is None


def test_a_series_in_two_listings_has_only_the_id_that_it_got_first():
    venue = Venue(
        CONFIG + listing("from = 500, to = 500, step = 5") + listing("from = 500, to = 505, step = 5")
    )
    named = [venue.state.listings.with_id(f"00000{number}") for number in range(1, 8)]
    assert [each and each.strike_dollars for each in named] == ["500", "500", None, None, "505", "505", None]


def test_a_series_that_was_found_listed_is_not_once_its_listing_has_gone():
    listings = Venue(CONFIG + listing()).state.listings
    assert listings.has_all([CALL])
    listings.update(reader.parse(CONFIG), listings.allotted.as_of)
    assert not listings.has_all([CALL])


def test_millions_of_series_are_held_as_ranges():
    listings = Venue(CONFIG + listing("from = 1, to = 50_000, step = 1", "monthly = 40")).state.listings
    assert (listings.count(), len(listings.allotted.runs)) == (4_000_000, 40)
    assert [series.title for series in itertools.islice(listings.series(), 2)] == [
        "SPY 19Mar27 1 C",
        "SPY 19Mar27 1 P",
    ]


def test_an_underlying_keeps_its_matching_unit_when_others_come_and_go():
    venue = Venue(with_venue("matching_units = 3"))
    assert [venue.state.listings.unit(each) for each in ("SPY", "AAPL")] == [1, 2]
    venue.restart(with_venue("matching_units = 3").replace('["SPY", "AAPL"]', '["IBM", "QQQ", "AAPL"]'))
    assert [venue.state.listings.unit(each) for each in ("IBM", "QQQ", "AAPL")] == [3, 1, 2]


@pytest.mark.parametrize(
    ("listed_only", "resting"), [("true", ["listed"]), ("false", ["listed", "unlisted"])]
)
def test_unlisted_series_trade_unless_the_venue_says_otherwise(listed_only, resting):
    venue = Venue(with_venue(f"listed_only = {listed_only}") + listing())
    peer = venue.cmi("BRCH-C1")
    for name, series in ("listed", CALL), ("unlisted", "SPY271217C00501000"):
        peer.send("order", id=name, series=series, side="buy", price="1", quantity=1)
    assert venue.resting() == resting


def test_the_demo_lists_its_firms_chain_on_every_date():
    venue = Venue(demo_text())
    for _ in range(40):
        venue.clock.elapsed += 86_400 * 10**9
        venue.exchange.tick()
        today = venue.state.calendar.date_at(venue.state.now)
        chain = [option for each in venues.demo().chains(today, today) for option in each.options]
        assert len(chain) == 84
        assert all(read_series(option.symbol) in venue.state.listings for option in chain)


@pytest.mark.parametrize(
    ("config", "problem"),
    [
        (CONFIG + listing(underlying="IBM"), "listings #1 (IBM): IBM is not among"),
        (CONFIG + listing(when=""), "give expiries, or monthly"),
        (CONFIG + listing(when='expiries = ["2027-02-30"]'), "expiries: must be a date"),
        (CONFIG + listing(when='expiries = ["2100-01-15"]'), "2000 to 2099"),
        (CONFIG + listing("to = 1, step = 1"), "strikes: from is missing"),
        (CONFIG + listing("from = 2, to = 1, step = 1"), "from (2) is above to (1)"),
        (CONFIG + listing("from = 1, to = 2, step = 0"), "from 0.001 to 99,999.999"),
        (CONFIG + listing("from = 1, to = 2, step = 0.0015"), "three decimal places"),
        (CONFIG + listing("from = 1, to = 99999, step = 0.01"), "the limit is 10,000,000"),
        (with_venue("listed_only = true"), "nothing could trade"),
        (with_venue('day_ends = "17:30"'), "day_ends: must be a time and a zone"),
        (with_venue('day_ends = "25:00 UTC"'), "day_ends: must be a time and a zone"),
        (with_venue('day_ends = "17:30 America/NewYork"'), "did you mean America/New_York?"),
        (with_venue('day_ends = "17:30 America"'), "unknown time zone"),
        (with_venue('day_ends = "17:30 ../zone"'), "unknown time zone"),
    ],
    ids=lambda value: value[:40] if len(value) < 100 else "",
)
def test_a_bad_listing_or_schedule_is_refused_with_its_place(config, problem):
    with pytest.raises(BadInput, match=re.escape(problem)):
        reader.parse(config)


def test_symbols_lists_them_as_rows_and_in_cboes_columns():
    venue = Venue(
        with_venue("matching_units = 2")
        + listing("from = 5, to = 5, step = 1", underlying="AAPL")
        + listing()
    )
    rows = venue.run("symbols --underlying aapl")
    assert to_csv(rows, SymbolRow).splitlines() == [
        "Cboe Symbol,OSI Symbol,Underlying,Matching Unit,Closing Only",
        "000001,AAPL  271217C00005000,AAPL,2,False",
        "000002,AAPL  271217P00005000,AAPL,2,False",
    ]
    assert {row.series: row.symbol for row in venue.run("symbols")} == ids(venue)


def listed_dates(venue):
    return sorted({str(series.expiry) for series in venue.state.listings.series()})


@pytest.mark.parametrize(
    ("today", "first"),
    [
        ("2027-06-01", "2027-06-17"),  # Juneteenth is on the Saturday, and is kept on the Friday
        ("2027-06-17", "2027-06-17"),
        ("2027-06-18", "2027-07-16"),
        ("2026-06-01", "2026-06-18"),  # Juneteenth itself
        ("2030-04-01", "2030-04-18"),  # Good Friday
        ("2027-03-01", "2027-03-19"),
    ],
)
def test_a_monthly_expiry_on_a_holiday_moves_to_the_day_before(today, first):
    assert str(next(expiries.monthly(date.fromisoformat(today), expiries.moved_from(2026)))) == first


@pytest.mark.parametrize("snapshot_every", [1, 10**9], ids=["from a snapshot", "from events"])
def test_an_id_keeps_its_series_when_the_calendar_changes(monkeypatch, snapshot_every):
    monkeypatch.setattr("mock_exchange.journal.upkeep.SNAPSHOT_EVERY_BYTES", snapshot_every)
    with monkeypatch.context() as earlier:
        earlier.setattr("mock_exchange.engine.engine.moved_from", lambda year: {})
        venue = Venue(CONFIG + listing("from = 1, to = 2, step = 1", "monthly = 5"))
    venue.cmi("ALDR-Q1").order("kept", series="SPY270618C00001000", price="0.50", tif="gtc")
    before = ids(venue)
    assert listed_dates(venue)[3] == "2027-06-18"
    for _ in range(2):
        venue.restart()
        assert listed_dates(venue) == ["2027-03-19", "2027-04-16", "2027-05-21", "2027-06-17", "2027-07-16"]
        for symbol, given in (*before.items(), *ids(venue).items()):
            assert venue.state.listings.with_id(given).symbol == symbol
    assert venue.resting() == ["kept"]


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        *(
            (each, "did you mean America/New_York?")
            for each in ("ET", "EDT", "E.T.", "Eastern Time", "New York")
        ),
        ("CT", "did you mean America/Chicago?"),
        ("Chicgo", "did you mean America/Chicago?"),
        ("BST", "did you mean Europe/London?"),
        *((each, "name it by its city") for each in ("UTC-5", "GMT+5", "-05:00", "IST")),
    ],
)
def test_a_misnamed_zone_is_never_corrected_to_one_that_is_hours_out(typed, advice):
    with pytest.raises(BadInput, match=re.escape(advice)):
        read_calendar(f"17:30 {typed}")
