"""A firm makes its own limits and settings stricter, and never looser than the desk or the file did."""

import pytest

from mock_exchange.basics.errors import Forbidden, Refused
from mock_exchange.control.verbs import settings
from mock_exchange.journal import snapshot
from tests.support.operators import with_operators
from tests.support.venue import CONFIG, Venue

LIMITED = with_operators(CONFIG) + '\n[[risk_monitor]]\nefid = "ALDR"\nmeasure = "volume"\nlimit = 1000\n'


@pytest.fixture
def venue():
    return Venue(LIMITED)


def limits(venue):
    return [(row.limit, row.tightened, row.ceiling) for row in venue.run("limits")]


@pytest.mark.parametrize(
    ("line", "desks", "stricter", "looser"),
    [
        ("limit ALDR volume", "800", "500", ["801", "1000", "off"]),
        ("limit ALDX limit-gross", "$6M", "$5M", ["$7M", "60001", "off"]),
        ("limit ALDX market-net", "90", "80", ["91", "0", "off"]),
        ("set ALDR-Q1 max_messages_per_second", "50", "20", ["51", "off"]),
        ("set ALDR-Q1 cancel_on_disconnect", "keep-gtc", "all", ["off"]),
        ("set ALDR-Q1 cancel_on_reject", "true", "true", ["false"]),
        ("set ALDR-Q1 cancel_day_orders", "false", "true", []),
        (
            "set ALDR-Q1 duplicate_protection",
            "5,2,disable-port",
            "4,3",
            ["6,9", "2,1", "2,9,reject-duplicates", "off"],
        ),
    ],
)
def test_a_firm_tightens_and_goes_back_and_no_further(venue, line, desks, stricter, looser):
    venue.run(f"{line} {desks}")
    config = venue.state.config
    for value in (stricter, desks):
        venue.run(f"{line} {value}", "alder")
        venue.restart()
        for refused in looser:
            with pytest.raises(Forbidden, match="only the Trade Desk can make this looser"):
                venue.run(f"{line} {refused}", "alder")
    assert (venue.state.config, venue.state.ceilings) == (config, {})


def test_a_firm_adds_a_limit_and_removes_it(venue):
    venue.run("limit ALDR count 5 --window 2", "alder")
    venue.run("limit ALDR count 9 --window 2", "alder")
    venue.run("limit ALDR volume 500", "alder")
    assert limits(venue) == [(500, True, 1000), (9, True, None)]
    venue.run("limit ALDR count off --window 2", "alder")
    assert limits(venue) == [(500, True, 1000)]


def test_a_ceiling_comes_back_from_a_snapshot(venue):
    venue.run("limit ALDR volume 500", "alder")
    state = venue.state
    for part, data in snapshot.capture(state):
        venue.journal.query("INSERT INTO snapshots VALUES (?, ?, ?, ?)", state.seq, part, state.now, data)
    assert snapshot.restore(venue.journal, state.seq).ceilings == state.ceilings != {}


@pytest.mark.parametrize("figure", [400, 500, 700])
@pytest.mark.parametrize("by", ["desk", "file"])
def test_what_the_desk_or_the_file_then_says_is_the_new_bound(venue, by, figure):
    venue.run("limit ALDR volume 500", "alder")
    if by == "desk":
        assert "had tightened it to 500" in venue.run(f"limit ALDR volume {figure}").text
    else:
        venue.reload(LIMITED.replace("limit = 1000", f"limit = {figure}"))
    assert limits(venue) == [(figure, False, None)]
    with pytest.raises(Forbidden):
        venue.run(f"limit ALDR volume {figure + 1}", "alder")


def test_a_firm_cannot_allow_itself_market_orders(venue):
    venue.run("limit ALDR limit-gross 5000")
    with pytest.raises(Forbidden, match="no market orders"):
        venue.run("limit ALDR market-gross 1", "alder")


@pytest.mark.parametrize("setting", ["capacity F", "disconnect_rule port", "fix_reports echo"])
def test_a_setting_with_no_stricter_side_is_the_desks(venue, setting):
    with pytest.raises(Forbidden, match="only the Trade Desk sets"):
        venue.run(f"set ALDR-FIX1 {setting}", "alder")


def test_a_firm_cannot_add_limits_without_end(venue, monkeypatch):
    monkeypatch.setattr(settings, "MOST_OWN_LIMITS", 2)
    venue.run("limit ALDR count 5", "alder")
    with pytest.raises(Refused, match="must ask the Trade Desk"):
        venue.run("limit ALDX count 5", "alder")
    venue.run("limit ALDR count 4", "alder")
