"""The demo at other sizes, and the simulated firms on a user's own venue."""

from datetime import date

import pytest

from mock_exchange.basics.errors import BadInput
from mock_exchange.config import checks, reader
from mock_exchange.server.child import ExchangeProcess
from mock_exchange.simulation import venues
from mock_exchange.simulation.cast import CAST
from mock_exchange.simulation.crowd import MOST_FIRMS
from mock_exchange.simulation.market import Market
from mock_exchange.testing import MockExchange
from tests.support.live import ask
from tests.support.simulated import mishaps
from tests.support.waiting import eventually

TODAY = date(2027, 3, 1)
OWN = """
[venue]
comp_id = "MYVENUE"
underlyings = ["IDX", "PENY", "IDLE"]
listed_only = true
day_ends = "17:30 America/New_York"
[limits]
message_bytes = 2048
[[firms]]
name = "Mine"
efids = ["MINE"]
[[clients]]
id = "MINE-1"
firm = "Mine"
api = "fix"
efid = "MINE"
"""
LISTINGS = """
[[listings]]
underlying = "IDX"
monthly = 100
strikes = { from = 1, to = 9_999, step = 1 }
[[listings]]
underlying = "PENY"
monthly = 1
strikes = { from = 0.5, to = 5, step = 0.5 }
"""


def series_of(simulation):
    return {chain.underlying: chain.options for chain in simulation.chains(TODAY, TODAY)}


@pytest.mark.parametrize("firms", [7, 100, MOST_FIRMS])
def test_a_bigger_demo_is_a_whole_venue_in_which_all_that_is_traded_is_quoted(firms):
    simulation = venues.demo(firms)
    checks.check(simulation.config)
    firm_of = {client.id: client.firm for client in simulation.config.clients}
    assert len({firm_of[spec.client] for spec in simulation.cast}) == firms
    assert simulation.cast[: len(CAST)] == CAST
    quoted = {underlying for spec in simulation.cast for underlying in spec.quotes}
    assert quoted == {each for spec in simulation.cast for each in spec.trades} == set(series_of(simulation))


@pytest.mark.parametrize("firms", [-1, 0, 4, MOST_FIRMS + 1])
def test_a_size_out_of_range_is_refused(firms):
    with pytest.raises(BadInput, match=f"--firms must be from . to {MOST_FIRMS}, not {firms}"):
        venues.demo(firms)


def test_a_crowd_logs_on_and_trades_without_an_alert():
    with ExchangeProcess(demo=True, firms=20) as exchange:
        eventually(lambda: all(r.quotes or r.orders for r in ask(exchange.folder, "clients") if r.simulated))
        assert len(ask(exchange.folder, "clients")) > 55
        assert ask(exchange.folder, "alerts --all") == ask(exchange.folder, "events --kind logoff") == []


def test_a_huge_listing_is_traded_near_the_money_and_a_small_one_whole():
    simulation = venues.added_to(reader.parse(OWN + LISTINGS))
    series = series_of(simulation)
    assert (list(series), len(series["PENY"])) == (["IDX", "PENY"], 20)
    assert 150 < len(series["IDX"]) <= venues.MOST_SERIES / 2
    assert all(abs(option.strike - 5_000) <= 8 for option in series["IDX"])
    market = Market(1, simulation.chains(TODAY, TODAY))
    assert market.size(series["IDX"][0], 20) <= 2 < market.size(series["PENY"][0], 20)


def test_where_nothing_is_listed_they_trade_the_underlyings():
    simulation = venues.added_to(reader.parse(OWN.replace("listed_only = true", "")))
    assert [name for name, options in series_of(simulation).items() if options] == ["IDX", "PENY", "IDLE"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (OWN.replace("MINE-1", "aldr-q1") + LISTINGS, "need the client id ALDR-Q1"),
        (OWN.replace('"MINE"', '"CEDR"') + LISTINGS, "need the EFID CEDR"),
        (OWN.replace("MINE-1", "CAS-1") + LISTINGS, "the server CAS-1 has the name of the client"),
        (OWN + LISTINGS.replace("monthly = ", 'expiries = ["2020-01-17"] #'), "every expiry has passed"),
    ],
    ids=["id", "efid", "server", "expired"],
)
def test_a_venue_that_they_cannot_join_is_refused(text, problem):
    with pytest.raises(BadInput, match=problem):
        venues.added_to(reader.parse(text))


def test_a_venue_that_began_as_the_demo_is_left_as_it_is():
    config = venues.demo_config()
    assert venues.added_to(config) == venues.demo()
    assert venues.without_added(config) == config


def test_they_trade_a_users_listings_and_respect_a_halt(tmp_path):
    (tmp_path / "own.toml").write_text(OWN + LISTINGS)
    with MockExchange(tmp_path / "own.toml", simulated=True) as exchange:
        for spec in CAST:
            exchange.wait_for(spec.client, lambda row: row.quotes or row.orders)
        eventually(lambda: exchange.run("status")["trades"] >= 3)
        assert mishaps(exchange, "reject", "logoff") == []

        exchange.run("halt IDX")
        exchange.run("halt PENY")
        eventually(lambda: exchange.client("ALDR-Q1").pulse[-1] <= 1)  # it has stopped sending
        accepted = exchange.client("BRCH-FIX1").accepted
        exchange.run("resume PENY")
        exchange.wait_for("BRCH-FIX1", lambda row: row.accepted > accepted)


def test_a_later_start_without_them_is_tidy(tmp_path):
    (tmp_path / "own.toml").write_text(OWN + LISTINGS)
    with ExchangeProcess(tmp_path / "own.toml", demo=True, data=tmp_path / "data") as exchange:
        eventually(lambda: any(order.tif == "gtc" for order in ask(exchange.folder, "orders")))
    with ExchangeProcess(data=tmp_path / "data") as exchange:
        assert [row.id for row in ask(exchange.folder, "clients")] == ["MINE-1"]
        assert ask(exchange.folder, "orders") == []
