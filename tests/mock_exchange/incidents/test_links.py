"""Lost links are one incident for each cause, which the exchange finds from behaviour alone."""

import pytest

from mock_exchange.basics.errors import Refused
from mock_exchange.engine.records.incidents import REPEATS_KEPT
from mock_exchange.incidents import judge
from tests.support.incidents import ON_CAS_1
from tests.support.venue import CONFIG, Venue

EVERYONE = sorted(ON_CAS_1)


def fall_silent(floor, *clients):
    """With no fault: the clients themselves say no more."""
    for client in clients:
        floor.on.pop(client).attentive = False


def health(floor):
    return [row.health for row in floor.run("servers")]


def test_a_silent_server_is_named_long_before_its_slowest_client_times_out(floor):
    floor.on["BRCH-FIX1"].order("stale", "sell", "4.25", 3)
    fall_silent(floor, *ON_CAS_1)
    floor.wait(8)
    (row,) = floor.run("incidents --all")
    assert (row.id, row.server, row.state, row.clients) == (1, "CAS-1", "active", EVERYONE)
    assert floor.run("status").banner.text == "CAS-1 is silent: 4 clients of 2 firms"
    assert (health(floor), floor.row("BRCH-FIX1").state) == (["silent", "healthy"], "live")

    floor.take("ALDR-Q2", 1, 1, quantity=3)
    assert floor.run(row.next_command).clients == ["ALDR-FIX1", "BRCH-FIX1"]
    (row,) = floor.run("incidents --all")
    assert (row.state, row.turnover, len(row.alerts), health(floor)[0]) == ("contained", 1_275, 4, "down")
    report = floor.report()
    assert report.startswith("# Incident report: CAS-1 went silent: 4 clients of 2 firms")
    assert "4 logoffs cancelled" in report
    assert "Other incidents" not in report

    floor.log_on(*ON_CAS_1)
    assert (floor.run("incidents")[0].next, health(floor)[0]) == ("close", "healthy")


def test_it_is_on_the_banner_before_any_logoff_has_raised_an_alert(floor):
    for client in ("ALDR-Q1", "BRCH-C1"):
        floor.on.pop(client).log_out()
    floor.run("logoff BRCH-FIX1")
    floor.on["BRCH-FIX1"] = floor.fix("BRCH-FIX1", n=5)
    floor.run("ack all")
    floor.wait(3)
    fall_silent(floor, "ALDR-FIX1", "BRCH-FIX1")
    floor.wait(8)
    status = floor.run("status")
    assert (status.alerts, status.banner.alert.id, status.banner.incident.server) == (0, 0, "CAS-1")


@pytest.mark.parametrize("steps", [1, 16])
@pytest.mark.parametrize("verb", ["fault CAS-1 drop", "logoff CAS-1"])
def test_a_server_that_drops_is_one_incident(floor, verb, steps, monkeypatch):
    monkeypatch.setattr(judge, "STEPS_A_TURN", steps)
    floor.run(verb)
    assert floor.incidents() == [("server", "contained", *EVERYONE)]
    with pytest.raises(Refused, match="no client of CAS-1 is logged on"):
        floor.run("logoff CAS-1")


def test_a_client_that_is_heard_in_good_time_has_no_part_in_it(floor):
    slow = floor.on["BRCH-FIX1"]
    fall_silent(floor, *ON_CAS_1)
    floor.wait(8)
    slow.send("0")
    floor.wait(1)
    assert "BRCH-FIX1" not in floor.run("incidents")[0].clients


def test_failures_at_different_times_or_of_too_few_are_not_a_servers(floor):
    for client in ("ALDR-Q1", "BRCH-C1", "BRCH-FIX1"):
        floor.on.pop(client).pipe.drop()
        floor.wait(5)
    assert [kind for kind, *_ in floor.incidents()] == ["logoff"] * 3
    floor.log_on("ALDR-Q1", "BRCH-C1", "BRCH-FIX1")
    floor.run("ack all")
    for client in ("ALDR-Q1", "BRCH-C1"):
        floor.on.pop(client).pipe.drop()
    assert [row.kind for row in floor.run("incidents")] == ["logoff"] * 2
    assert health(floor) == ["degraded", "healthy"]


def test_a_firms_clients_on_several_servers_are_one_incident(floor):
    for client in ("ALDR-Q1", "ALDR-Q2", "ALDR-FIX1"):
        floor.on.pop(client).pipe.drop()
    assert floor.incidents() == [("firm", "contained", "ALDR-FIX1", "ALDR-Q1", "ALDR-Q2")]


def test_what_was_noted_before_the_cause_was_known_is_kept(floor):
    for client in ("ALDR-Q1", "BRCH-C1"):
        floor.on.pop(client).pipe.drop()
    floor.run("own 2", "desk")
    floor.run("note 2 rang Birch")
    floor.on.pop("ALDR-FIX1").pipe.drop()
    (row,) = floor.run("incidents --all")
    assert (row.id, row.kind, row.owner, [note.text for note in row.notes]) == (
        1,
        "server",
        "desk",
        ["rang Birch"],
    )
    assert floor.run("note 2 still here").text.startswith("Added a note to incident 1: CAS-1 dropped")
    assert "rang Birch" in floor.report("--incident 1")


@pytest.mark.parametrize("order", [("ack", "back"), ("back", "ack")])
def test_a_lone_logoff_closes_by_itself_once_it_is_back_and_acknowledged(floor, order):
    floor.on["ALDR-Q1"].pipe.drop()
    for step in order:
        assert floor.incidents() == [("logoff", "contained", "ALDR-Q1")]
        floor.run("ack all") if step == "ack" else floor.log_on("ALDR-Q1")
    assert floor.incidents() == [("logoff", "closed", "ALDR-Q1")]


def test_a_link_that_flaps_all_night_is_one_incident_of_bounded_size(floor):
    for _ in range(REPEATS_KEPT + 5):
        floor.on["ALDR-Q1"].pipe.drop()
        floor.log_on("ALDR-Q1")
    (row,) = floor.run("incidents")
    assert row.title == f"ALDR-Q1 was logged off, {REPEATS_KEPT + 5} times"
    assert len(floor.state.incidents.open[1].episodes) == REPEATS_KEPT


def test_a_restart_contains_a_silent_server_and_opens_nothing(floor):
    fall_silent(floor, *ON_CAS_1)
    floor.wait(8)
    floor.restart()
    floor.settle()
    assert [each[:2] for each in floor.incidents()] == [("server", "contained")]


def test_ten_of_a_large_server_are_enough():
    client = (
        '[[clients]]\nid = "B{}"\nfirm = "Birch Securities"\napi = "cmi2"\nefid = "BRCH"\nserver = "BIG"\n'
    )
    venue = Venue(CONFIG + "".join(map(client.format, range(60))))
    for number in range(60):
        venue.cmi(f"B{number}", heartbeat="idle", n=3 if number < 10 else 20)
    venue.advance(4)
    (row,) = venue.run("incidents --all")
    assert (row.title, row.state) == ("BIG is silent: 60 clients of 1 firm", "active")
