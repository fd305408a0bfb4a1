import zoneinfo
from datetime import date, datetime

import pytest

from mock_exchange.basics.calendar import read_calendar
from mock_exchange.basics.units import DAY, from_datetime, to_datetime
from mock_exchange.journal import snapshot
from tests.support.states import fingerprint
from tests.support.venue import CONFIG, Venue

TODAYS, TOMORROWS = "SPY270301C00500000", "SPY270302C00500000"


def scheduled(day_ends="17:30 America/New_York"):
    return Venue(CONFIG.replace("[venue]", f'[venue]\nday_ends = "{day_ends}"'))


def go_to(venue, moment):
    venue.clock.elapsed += from_datetime(datetime.fromisoformat(moment + "Z")) - venue.clock.wall()
    venue.exchange.tick()
    venue.settle()


def enter(venue, name, series=TOMORROWS, tif="gtc", **more):
    peer = venue.cmi("BRCH-C1")
    peer.send("order", id=name, series=series, side="buy", price="1", quantity=1, tif=tif, **more)
    peer.send("logout")


def test_each_day_ends_by_itself_at_the_local_time_across_daylight_saving():
    venue = scheduled()
    go_to(venue, "2027-03-13T12:00")
    venue.advance(2 * 86_400)
    ends = [f"{event.time:%d %H:%M:%S}" for event in venue.events("end-day")[1:]]
    assert ends == ["13 22:30:00", "14 21:30:00"]
    assert f"{to_datetime(venue.state.day_ended):%d %H:%M}" == "14 21:30"


@pytest.mark.parametrize(
    ("day_ends", "before", "at"),
    [
        ("17:30 America/New_York", "2027-03-01T22:29:59", "2027-03-01T22:30"),
        ("20:30 America/New_York", "2027-03-02T01:29:59", "2027-03-02T01:30"),
        ("00:00 UTC", "2027-03-01T23:59:59", "2027-03-02T00:00"),
    ],
)
def test_a_series_trades_until_the_close_of_its_own_date(day_ends, before, at):
    venue = scheduled(day_ends)
    go_to(venue, before)
    enter(venue, "day", tif="day")
    enter(venue, "today's", TODAYS)
    enter(venue, "tomorrow's")
    assert venue.resting() == ["day", "today's", "tomorrow's"]
    go_to(venue, at)
    enter(venue, "too late", TODAYS)
    assert venue.resting() == ["tomorrow's"]


@pytest.mark.parametrize(
    ("down_for", "ends", "resting"), [(DAY // 24, 0, ["day", "gtc"]), (3 * DAY, 1, ["gtc"])]
)
def test_days_missed_while_it_was_down_end_once_at_the_start(down_for, ends, resting):
    venue = scheduled()
    enter(venue, "day", tif="day")
    enter(venue, "gtc", "SPY270304C00500000")
    venue.clock.elapsed += down_for
    venue.restart()
    venue.restart()
    assert (len(venue.events("end-day")), venue.resting()) == (ends, resting)


def test_a_zone_is_known_on_a_machine_without_a_time_zone_database():
    zoneinfo.reset_tzpath([])
    try:
        calendar = read_calendar("15:00 Australia/Adelaide")
    finally:
        zoneinfo.reset_tzpath()
    assert f"{to_datetime(calendar.close_of(date(2027, 7, 1))):%H:%M}" == "05:30"


def test_a_halt_rejects_new_interest_in_one_underlying_and_lets_cancels_through():
    venue = Venue()
    enter(venue, "stays")
    enter(venue, "goes")
    venue.run("halt spy --reason news")
    venue.restart()
    assert venue.run("status").halted_underlyings == ["SPY"]
    enter(venue, "refused")
    assert venue.row("BRCH-C1").last_reject.startswith("trading-halt: ")
    enter(venue, "elsewhere", "AAPL271217C00200000")
    peer = venue.cmi("BRCH-C1")
    peer.send("cancel", id="goes")
    peer.send("logout")
    venue.run("resume SPY")
    enter(venue, "again")
    assert venue.resting() == ["again", "elsewhere", "stays"]
    assert [(event.text, event.reason) for event in venue.events("trading-halt")] == [
        ("desk halted trading in SPY", "news")
    ]


def test_a_snapshot_keeps_the_halts_the_schedule_and_the_ids():
    listing = '[[listings]]\nunderlying = "SPY"\nmonthly = 1\nstrikes = { from = 1, to = 2, step = 1 }'
    venue = Venue(CONFIG.replace("[venue]", '[venue]\nday_ends = "17:30 UTC"') + listing)
    go_to(venue, "2027-03-20T12:00")
    venue.run("halt SPY")
    state = venue.state
    for part, data in snapshot.capture(state):
        venue.journal.query("INSERT INTO snapshots VALUES (?, ?, ?, ?)", state.seq, part, state.now, data)
    restored = snapshot.restore(venue.journal, state.seq)
    assert fingerprint(restored) == fingerprint(state)
    assert (restored.next_close, list(restored.halts)) == (state.next_close, ["SPY"])
    assert [restored.listings.id_of(series) for series in restored.listings.series()] == [
        "000005",
        "000006",
        "000007",
        "000008",
    ]
