from datetime import date

import pytest

from mock_exchange.basics.calendar import read_calendar
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.units import DAY, SECOND, to_datetime
from mock_exchange.config import reader
from mock_exchange.journal import snapshot
from mock_exchange.journal.recovery import recover
from tests.mock_exchange.engine.test_trading_day import TODAYS, enter, go_to
from tests.support import cboe
from tests.support.peers import CALL
from tests.support.states import fingerprint
from tests.support.venue import CONFIG, Venue

ENDS = 'day_ends = "16:15 America/New_York"'
HOURS = f'{ENDS}\nday_opens = "09:30 America/New_York"'  # 14:30 UTC, when a test's venue starts


def with_venue(keys, config=CONFIG):
    return config.replace("[venue]", f"[venue]\n{keys}")


def standing(venue):
    status = venue.run("status")
    return f"{status.trading_date:%d}", status.closed_until and f"{status.closed_until:%d %H:%M}"


@pytest.fixture(params=["", ENDS, HOURS], ids=["unscheduled", "with a close", "with hours"])
def any_venue(request):
    return Venue(with_venue(request.param))


def test_each_next_day_expires_what_is_due_on_its_date(any_venue):
    venue = any_venue
    enter(venue, "day", CALL, "day")
    enter(venue, "gtc", CALL)
    enter(venue, "series of the 1st", TODAYS)
    enter(venue, "series of the 2nd")
    enter(venue, "until the 2nd", CALL, "gtd", expires="2027-03-02")
    enter(venue, "until the 3rd", CALL, "gtd", expires="2027-03-03")
    assert (venue.run("next-day --dry-run").orders, standing(venue)) == (2, ("01", None))
    left = []
    for _ in range(3):
        venue.run("next-day")
        left.append(venue.resting())
    assert left == [
        ["gtc", "series of the 2nd", "until the 2nd", "until the 3rd"],
        ["gtc", "until the 3rd"],
        ["gtc"],
    ]
    assert standing(venue) == ("04", None)


def test_the_date_that_has_ended_stays_ended_through_a_restart_and_a_clock_put_back(any_venue):
    venue = any_venue
    venue.run("next-day")
    venue.clock.wall_offset -= 5 * SECOND
    venue.restart()
    enter(venue, "expired", TODAYS)
    assert venue.row("BRCH-C1").last_reject.startswith("expired-series")
    enter(venue, "yesterday's", CALL, "gtd", expires="2027-03-01")
    assert venue.row("BRCH-C1").last_reject.startswith("bad-expiry")
    assert standing(venue) == ("02", None)


def test_a_time_is_still_real_time(any_venue):
    any_venue.run("next-day")
    enter(any_venue, "brief", CALL, "gtd", expires="2027-03-01T14:30:10Z")
    assert any_venue.resting() == ["brief"]
    any_venue.advance(10)
    assert any_venue.resting() == []


def test_the_schedule_does_not_close_a_date_twice():
    venue = Venue(with_venue(ENDS))
    venue.run("next-day")
    go_to(venue, "2027-03-02T21:14:59")
    assert (len(venue.events("end-day")), standing(venue)) == (1, ("02", None))
    venue.advance(1)
    assert (len(venue.events("end-day")), standing(venue)) == (2, ("03", None))


def test_a_fill_keeps_its_trade_date_when_it_is_resent_and_has_the_real_time():
    venue = Venue(cboe.VENUE)
    port = cboe.log_on(venue, "ALDR-PORT1")
    for name in ("a", "b"):
        port.order(name)
        venue.run(f"fill ALDR-PORT1 {name}")
        venue.advance(1)
        venue.run("next-day")
    port.read()
    port.send("2", "7=1|16=0|")
    fills = [(each[75], each[60][:8]) for each in port.read() if each.get(75)]
    assert fills == [("20270301", "20270301"), ("20270302", "20270301")]


def test_between_the_close_and_the_open_only_cancels_work():
    venue = Venue(with_venue(HOURS))
    enter(venue, "stays", CALL)
    enter(venue, "goes", CALL)
    go_to(venue, "2027-03-01T21:15")
    assert standing(venue) == ("02", "02 14:30")
    birch, fix, alder = venue.cmi("BRCH-C1"), venue.fix("BRCH-FIX1"), venue.cmi("ALDR-Q1")
    fix.send("D", f"11=new|55={CALL}|54=1|38=1|40=2|44=1|")
    assert fix.one().only(150, 103) == "150=8|103=2"
    alder.quote("q")
    birch.send("replace", id="dearer", order="stays", price="2")
    for client in ("BRCH-FIX1", "ALDR-Q1", "BRCH-C1"):
        assert venue.row(client).last_reject.startswith("venue-closed: it opens at 09:30 America/New_York")
    for line in ("fill BRCH-C1 stays", "end-day"):
        with pytest.raises(Refused, match="closed"):
            venue.run(line)
    birch.send("cancel", id="c", order="goes")
    assert venue.resting() == ["stays"]


def test_it_opens_by_itself_on_time():
    venue = Venue(with_venue(HOURS))
    go_to(venue, "2027-03-02T14:29:59")
    enter(venue, "early")
    venue.advance(1)
    assert [f"{each.time:%d %H:%M:%S}" for each in venue.events("open-day")] == ["02 14:30:00"]
    enter(venue, "in time")
    assert venue.resting() == ["in time"]


def test_end_day_closes_it_and_next_day_opens_it_without_skipping_a_date():
    venue = Venue(with_venue(HOURS))
    venue.run("end-day")
    venue.restart()
    assert standing(venue) == ("02", "02 14:30")
    venue.run("next-day")
    venue.restart()
    assert standing(venue) == ("02", None)
    go_to(venue, "2027-03-02T21:15")
    assert standing(venue) == ("03", "03 14:30")
    assert [len(venue.events(kind)) for kind in ("end-day", "open-day")] == [2, 1]


@pytest.mark.parametrize(("down_for", "expected"), [(DAY // 2, ("02", "02 14:30")), (3 * DAY, ("04", None))])
def test_it_starts_open_or_closed_as_the_clock_says(down_for, expected):
    venue = Venue(with_venue(HOURS))
    venue.clock.elapsed += down_for
    venue.restart()
    assert (standing(venue), len(venue.events("open-day"))) == (expected, expected[1] is None)


@pytest.mark.parametrize("line", ["end-day", "next-day"])
def test_a_snapshot_and_a_replay_keep_the_date_and_the_hours(line):
    venue = Venue(with_venue(HOURS))
    venue.run(line)
    state = venue.state
    replayed = recover(venue.journal)
    for part, data in snapshot.capture(state):
        venue.journal.query("INSERT INTO snapshots VALUES (?, ?, ?, ?)", state.seq, part, state.now, data)
    for other in (replayed, snapshot.restore(venue.journal, state.seq)):
        assert (other.calendar, other.next_open, other.next_close) == (
            state.calendar,
            state.next_open,
            state.next_close,
        )
        assert fingerprint(other, state.now) == fingerprint(state)


@pytest.mark.parametrize(
    ("opens", "day", "expected"),
    [("09:30 America/New_York", 15, "15 13:30"), ("20:15 America/New_York", 14, "14 01:15"),
     ("20:15 America/New_York", 15, "15 00:15"), ("08:00 Asia/Tokyo", 15, "14 23:00")],
)  # fmt: skip
def test_a_date_opens_at_the_last_such_time_before_its_close(opens, day, expected):
    calendar = read_calendar("16:15 America/New_York", opens)
    assert f"{to_datetime(calendar.open_of(date(2027, 3, day))):%d %H:%M}" == expected


@pytest.mark.parametrize(
    ("keys", "cause"),
    [('day_opens = "09:30 UTC"', "needs day_ends"), (f'{ENDS}\nday_opens = "9.30"', "a time and a zone"),
     (f'{ENDS}\nday_opens = "16:15 America/New_York"', "same as day_ends")],
)  # fmt: skip
def test_a_bad_day_opens_is_refused(keys, cause):
    with pytest.raises(BadInput, match=f"day_opens.*{cause}"):
        reader.parse(with_venue(keys))
