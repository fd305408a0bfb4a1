import csv
import json
import time

import pytest

from mock_exchange.basics.times import read_time
from mock_exchange.basics.units import SECOND
from tests.support.venue import CONFIG, START, Venue


@pytest.fixture(autouse=True)
def incident(tmp_path, monkeypatch):
    monkeypatch.setenv("PITWATCH_DATA", str(tmp_path))
    monkeypatch.setenv("TZ", "EST5")
    time.tzset()
    venue = Venue(path=tmp_path / "journal.db")
    maker, taker = venue.fix("ALDR-FIX1", n=5), venue.cmi("BRCH-C1")
    maker.quote("q")
    maker.order("=<b>[x](y)", tif="gtc")
    venue.advance(2)
    taker.order("b", price="4.30", quantity=3)
    venue.advance(18)
    venue.run("kill ALDR --reason 'stale *quotes*'")
    venue.run("block BRCH")
    yield venue
    monkeypatch.undo()
    time.tzset()


def test_in_full_the_markdown_tells_the_story_in_order(pitwatch):
    status, out, _ = pitwatch("report --full --client aldr-fix1")
    story = [
        "was logged off at 09:30:15.000, 15 s after it was last heard",
        "That cancelled 2 quotes and 0 orders, and kept 1.",
        "the cancel it gained $30 against the market, having traded 3 contracts in 1 trade, for $1,290",
        "logged off, no response to request 1 within 5 s: 2 quotes and 0 orders cancelled, 1 kept",
        "`09:30:00.000` last message heard",
        "`09:30:02.000` traded ALDR-FIX1 q: sell 3 SPY 17Dec49 500 C at 4.30",
        "`09:30:05.000` heartbeat sent",
        "`09:30:10.000` heartbeat request 1 sent",
        "`09:30:15.000` deadline",
        "cancelled ALDR-FIX1 q: sell 7",
        r"stays ALDR-FIX1 =\<b\>\[x\](y)",
        r"Kill Switch for ALDR: 0 quotes and 1 order cancelled, 0 kept (reason: stale \*quotes\*)",
    ]
    places = [out.index(line) for line in story]
    assert (status, places) == (0, sorted(places))
    assert "BRCH" not in out


def test_json_and_csv_carry_the_figures(pitwatch):
    (logoff,) = (event for event in json.loads(pitwatch("report --json")[1]) if event["kind"] == "logoff")
    assert (
        logoff["facts"]["stale_contracts"],
        logoff["facts"]["stale_notional"],
        len(logoff["timeline"]),
    ) == (3, "12.90", 5)
    rows = list(csv.DictReader(pitwatch("report --csv --efid ALDR")[1].splitlines()))
    assert [row["stale_contracts"] for row in rows if row["kind"] == "logoff"] == ["3"]
    assert [(row["operator"], row["reason"]) for row in rows if row["kind"] == "kill"] == [
        ("desk", "stale *quotes*")
    ]


@pytest.mark.parametrize(
    ("options", "kinds"),
    [
        ("--since 2027-03-01T09:30:15", ["logoff", "kill", "block"]),
        ("--since 2027-03-01T14:30:01Z --until '2027-03-01 09:30:15'", ["late", "logoff"]),
        ("--efid BRCH", ["start", "logon", "block"]),
        ("--since 2030-01-01", []),
    ],
)
def test_narrowing(pitwatch, options, kinds):
    assert [event["kind"] for event in json.loads(pitwatch(f"report --json {options}")[1])] == kinds


def test_a_client_that_has_since_been_removed_is_still_on_the_record(pitwatch, incident):
    incident.restart(CONFIG.replace("ALDR-FIX1", "ALDR-FIX2"))
    assert "heartbeat request 1 sent" in pitwatch("report --full --client ALDR-FIX1")[1]


@pytest.mark.parametrize(
    ("options", "status", "error"),
    [
        ("--client ALDR-FX1", 1, "did you mean ALDR-FIX1?"),
        ("--since 01/02/2027", 2, "is not a time"),
        ("--since 1m --until 2m", 2, "later than"),
    ],
)
def test_bad_options(pitwatch, options, status, error):
    actual, _, err = pitwatch(f"report {options}")
    assert (actual, error in err) == (status, True)


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [("10m", -600), ("+1.5h", 5_400), ("9:31", 60), ("09:30:07", 7), ("14:31Z", 60), ("2027-03-02", 52_200)],
)
def test_times_as_people_type_them(typed, seconds):
    assert read_time(typed, START) == START + seconds * SECOND
