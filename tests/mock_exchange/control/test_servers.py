"""A fault on a Client Application Server."""

import pytest

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.control import verbs
from tests.support.venue import CONFIG, Venue

SERVERS = {"ALDR-Q1": "CAS-1", "BRCH-FIX1": "CAS-1", "CEDR-Q1": "CAS-1", "ALDR-Q2": "CAS-2"}


def config(servers):
    text = CONFIG
    for client, server in servers.items():
        text = text.replace(f'id = "{client}"\n', f'id = "{client}"\nserver = "{server}"\n')
    return text


@pytest.fixture
def venue():
    venue = Venue(config(SERVERS))
    for client in ("ALDR-Q1", "BRCH-FIX1", "ALDR-Q2", "BRCH-C1"):
        venue.client(client)
    return venue


def faulty(venue):
    return [row.id for row in venue.run("clients") if row.fault or row.state == "logged-off"]


@pytest.mark.parametrize("kind", ["silence", "drop", "no-reply", "delay 200"])
def test_it_hits_the_servers_connected_clients_and_no_others(venue, kind):
    assert "CAS-1 (ALDR-Q1, BRCH-FIX1)" in venue.run(f"fault cas-1 {kind}").text
    assert faulty(venue) == [event.client for event in venue.events("fault")] == ["ALDR-Q1", "BRCH-FIX1"]


def test_a_timed_one_waits_for_those_that_are_away_and_is_cleared_together(venue):
    outcome = venue.run("fault CAS-1 silence --for 1m")
    assert faulty(venue) == ["ALDR-Q1", "BRCH-FIX1", "CEDR-Q1"]
    venue.run(outcome.undo)
    assert faulty(venue) == []


def test_a_server_with_nobody_on_it_is_refused(venue):
    venue.run("logoff ALDR-Q2")
    with pytest.raises(Refused, match="no client of CAS-2 is logged on"):
        venue.run("fault CAS-2 drop")


def test_a_row_names_its_server_and_servers_are_completed(venue):
    assert [row.id for row in venue.run("clients --filter server=cas-2")] == ["ALDR-Q2"]
    assert venue.ask(verbs.Completions()).by_placeholder["CLIENT|SERVER"][-2:] == ["CAS-1", "CAS-2"]


@pytest.mark.parametrize(
    ("name", "error"), [("brch-c1", "name of the client BRCH-C1"), ("cas-1", "one spelling")]
)
def test_a_name_may_stand_for_one_thing_only(name, error):
    with pytest.raises(BadInput, match=error):
        Venue(config(SERVERS | {"ALDR-Q2": name}))
