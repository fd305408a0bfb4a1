"""The record of a rehearsal."""

import html
import re
from importlib.metadata import version

import pytest

from console.output import rehearsal
from mock_exchange.control import verbs
from tests.support.rehearsing import Program, Stage
from tests.support.venue import CONFIG, Venue

MARKUP = "<script>x()</script> & <img src=x> é"


@pytest.fixture
def rehearsed():
    stage = Stage(Venue(CONFIG.replace("Birch Securities", MARKUP)), Program("BRCH-C1"))
    stage.cues["Have your program"] = 0, lambda: stage.program.peer.cancel("<b>\x1b</b>")
    stage.rehearse("cancel-replace", "halt", "stalled-feed")
    return stage.rehearsal


def test_it_has_the_date_the_settings_and_each_verdict_with_its_evidence(rehearsed):
    text = html.unescape(re.sub("<[^>]+>", " ", rehearsal.page(rehearsed)))
    text = " ".join(text.split())
    for words in (
        "BRCH-C1 passed 1 of 3 points",
        f"on 2027-03-01 at 14:30:02 UTC, with Pitwatch {version('pitwatch')}",
        "Only the real venue can certify",
        "fail Cancels and replaces cleanly",
        "pass Respects a halt Once told of the halt by a reject",
        "desk halted trading in SPY",
        "not shown Stops trading on a stalled feed It was sent 0 market data messages",
        "Not asked for: answers heartbeats in time;",
        "disconnect_rule technical",
        "cancel_day_orders true",  # as its logon chose
        "underlyings SPY, AAPL",
        MARKUP,
    ):
        assert words in text


def test_outside_text_stays_text_and_nothing_is_fetched(rehearsed):
    page = rehearsal.page(rehearsed)
    assert page.isascii()
    assert "no open order &lt;b&gt;" in page
    assert not re.search(r"<(script|img|link|a)\b|\x1b|url\(", page)


def test_the_settings_hold_no_secret(monkeypatch):
    monkeypatch.setenv("HIDDEN_NAME", "hidden word")
    venue = Venue(CONFIG.replace('id = "BRCH-C1"', 'id = "BRCH-C1"\npassword_env = "HIDDEN_NAME"'))
    settings = venue.ask(verbs.Settings(client="BRCH-C1"))
    assert settings.client["password"] == "required"
    assert "hidden" not in str(settings).lower()


def test_a_name_that_is_taken_meanwhile_is_not_overwritten(rehearsed, tmp_path):
    first = rehearsal.save(rehearsed, tmp_path)
    first.write_text("kept")
    second = rehearsal.save(rehearsed, tmp_path)
    assert first.name == "rehearsal-BRCH-C1-2027-03-01-143002.html"
    assert (first.read_text(), second.name) == ("kept", "rehearsal-BRCH-C1-2027-03-01-143002-2.html")
