from datetime import datetime

import pytest

from mock_exchange.basics.text import unknown
from mock_exchange.basics.times import read_period, seconds
from mock_exchange.basics.units import LARGEST, from_datetime


def at(day, hour, minute):
    return from_datetime(datetime(2027, 3, day, hour, minute).astimezone())


@pytest.mark.parametrize(
    ("typed", "value"),
    [("10", 10), ("10s", 10), ("500ms", 0.5), ("2 MIN", 120), ("1h30m", 5_400), (".5s", 0.5)],
)
def test_durations(typed, value):
    assert seconds(typed) == value


@pytest.mark.parametrize("typed", ["", "s", "10 parsecs", "nan", "1m30"])
def test_what_is_no_duration(typed):
    with pytest.raises(ValueError, match=r"convert|nan"):
        seconds(typed)


@pytest.mark.parametrize(
    ("since", "until", "period"),
    [
        ("23:00", None, (at(1, 23, 0), LARGEST)),
        ("23:00", "23:30", (at(1, 23, 0), at(1, 23, 30))),
        ("23:00", "01:00", (at(1, 23, 0), at(2, 1, 0))),
        ("05:00", "06:00", (at(2, 5, 0), at(2, 6, 0))),
    ],
)
def test_at_ten_past_five_an_evening_hour_is_last_night(since, until, period):
    assert read_period(since, until, at(2, 5, 10)) == period


def test_unkill_points_to_unblock():
    assert unknown("command", "Unkill", ["kill", "unblock"]).endswith("did you mean unblock?")
