"""A runaway's incident is active while it does harm, whoever has acknowledged what."""

import itertools
import re

import pytest

from tests.support.peers import AAPL, CALL

ACTIVE, CONTAINED = ([("runaway", state, "BRCH-C1")] for state in ("active", "contained"))


def run_away(floor, seconds=4, **terms):
    floor.take("BRCH-C1", 20, seconds, **terms)


def test_acknowledged_and_not_stopped_it_stays_on_the_banner_with_who_has_it(floor):
    run_away(floor)
    floor.run("ack all", "desk")
    run_away(floor)
    status = floor.run("status")
    assert (status.alerts, status.active, status.banner.incident.owner) == (0, 1, "desk")
    assert re.fullmatch(r"BRCH-C1 is sending 20 orders/s.* lost \$1,600 .* · desk has it", status.banner.text)


@pytest.mark.parametrize(
    ("stop", "lift", "how"),
    [
        ("kill BRCH --block", "unblock BRCH", "block"),
        ("block BRCH", "unblock BRCH --client BRCH-C1", "block"),
        ("engage BRCH", "reset BRCH", "block"),
        ("halt SPY", "resume SPY", "halt"),
    ],
)
def test_it_is_contained_at_once_and_active_again_as_soon_as_it_is_let_go(floor, stop, lift, how):
    run_away(floor)
    floor.run(stop)
    (row,) = floor.run("incidents")
    assert (row.state, row.contained_by, row.loss, row.turnover, row.back) == (
        "contained",
        how,
        800,
        34_400,
        None,
    )
    run_away(floor)
    assert floor.incidents() == CONTAINED
    floor.run(lift)
    assert floor.incidents() == ACTIVE
    run_away(floor)
    assert (floor.incidents(), floor.run("incidents")[0].loss) == (ACTIVE, 1_600)


@pytest.mark.parametrize(
    "attempt",
    ["kill BRCH", "block BRCH --underlying AAPL", "halt AAPL", "block ALDR", "block BRCH --side sell"],
)
def test_what_misses_it_does_not_contain_it(floor, attempt):
    run_away(floor)
    floor.run(attempt)
    assert floor.incidents() == ACTIVE
    run_away(floor, 2)
    assert floor.incidents() == ACTIVE


def test_a_block_that_it_goes_round_has_not_contained_it(floor):
    run_away(floor)
    floor.run("block BRCH --underlying SPY")
    run_away(floor, 2, series=AAPL)
    assert floor.incidents() == ACTIVE


def test_one_that_was_mended_is_let_back_in_without_alarm(floor):
    run_away(floor)
    floor.run("kill BRCH --block")
    floor.run("ack all")
    run_away(floor)
    floor.wait(2)
    floor.run("unblock BRCH")
    floor.take("BRCH-C1", 1, 10)
    (row,) = floor.run("incidents")
    assert (row.state, row.next, floor.run("alerts")) == ("contained", "close", [])


def test_one_that_dies_down_is_contained_and_waits_for_a_cause(floor):
    run_away(floor)
    floor.run("ack all")
    floor.wait(8)
    floor.take("BRCH-C1", 1, 3)
    (row,) = floor.run("incidents")
    assert (row.state, row.contained_by, row.trades) == ("contained", "itself", 80)


def test_logging_it_off_contains_it_in_the_same_incident(floor):
    run_away(floor)
    floor.run("logoff BRCH-C1")
    assert floor.incidents() == CONTAINED


@pytest.mark.parametrize(
    "limit", ["set BRCH-C1 duplicate_protection 30,5", "limit CEDR volume 30 --window 9"]
)
@pytest.mark.parametrize("rate", [10, 100], ids=["after the alert", "before the alert"])
def test_the_trips_that_it_brings_about_are_part_of_it(floor, limit, rate):
    floor.run(limit)
    floor.take("BRCH-C1", rate, 5)
    (row,) = floor.run("incidents --all")
    assert (row.kind, row.clients, row.trades) == ("runaway", ["BRCH-C1"], 30)
    assert row.alerts == sorted(alert.id for alert in floor.run("alerts") if alert.severity != "minor")


@pytest.mark.parametrize("seconds", [0.5, 4], ids=["before it is noticed", "after"])
def test_so_is_a_trip_that_it_led_up_to_though_a_colleague_made_the_last_trade(floor, seconds):
    floor.run("limit BRCH volume 200 --window 9")
    floor.take("BRCH-C1", 20, seconds)
    floor.take("BRCH-FIX1", 20, 1 / 20, quantity=200)
    floor.take("BRCH-C1", 20, 4)
    assert floor.incidents() == [("runaway", "contained", "BRCH-C1")]


def test_a_trip_that_it_had_no_hand_in_is_another_incident(floor):
    run_away(floor)
    floor.run("set ALDR-Q1 duplicate_protection 2,5")
    floor.take("ALDR-Q1", 10, 0.2, price="1.00")
    assert [kind for kind, *_ in floor.incidents()] == ["runaway", "trip"]


def test_a_firms_clients_that_run_away_together_are_one_incident(floor):
    for _ in range(40):
        for client in ("BRCH-C1", "BRCH-FIX1", "ALDR-Q1"):
            floor.take(client, 30, 1 / 30)
    assert sorted(floor.incidents()) == [
        ("runaway", "active", "ALDR-Q1"),
        ("runaway", "active", "BRCH-C1", "BRCH-FIX1"),
    ]


def test_closed_while_it_still_sends_it_opens_a_new_incident_when_let_go(floor):
    run_away(floor)
    floor.run("kill BRCH --block")
    floor.run("close 1 --cause loop")
    run_away(floor)
    assert floor.incidents() == [("runaway", "closed", "BRCH-C1")]
    floor.run("unblock BRCH")
    run_away(floor, 2)
    assert [(row.id, row.state, row.loss) for row in floor.run("incidents --all")] == [
        (2, "active", 400),
        (1, "closed", 800),
    ]


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    "prices", [[f"3.{n:02}" for n in range(99)], ["3.00", "3.01"]], ids=["varied", "two"]
)
def test_an_innocent_client_is_no_runaway_for_being_blocked(floor, restarts, prices):
    def rest(seconds):
        for price in itertools.islice(itertools.cycle(prices), 10 * seconds):
            floor.take("BRCH-C1", 10, 0.1, price=price, tif="day")

    rest(5)
    floor.take("BRCH-C1", 5, 0.2)
    floor.run("block BRCH")
    if restarts:
        floor.restart()
        floor.log_on("BRCH-C1")
    rest(10)
    assert (floor.run("alerts --kind runaway"), floor.incidents()) == ([], [])


@pytest.mark.parametrize("manner", ["orders", "replaces", "quotes"])
def test_a_client_that_keeps_losing_is_a_runaway_however_it_sends(floor, manner):
    """Once a second it sells ten at 1.00, in a series worth 4.20."""
    floor.on["CEDR-Q1"].quote("wide", "0.00", "0.00", 0)
    floor.run(f"reference {CALL} 4.10 4.30")
    loser, buyer = floor.on["ALDR-Q1"], floor.on["BRCH-C1"]
    for number in range(6):
        buyer.order(f"b{number}", price="1.00", quantity=10 + number, tif="gtc")
        if manner == "quotes":
            loser.quote(f"q{number}", "0.50", "1.00", 10 + number)
        else:
            loser.order(f"s{number}", "sell", "1.00" if manner == "orders" else "9.00", 10 + number)
        if manner == "replaces":
            loser.replace(f"s{number}", f"r{number}", "1.00")
        floor.wait(1)
    (row,) = floor.run("incidents")
    assert (row.kind, row.state, row.clients, row.loss) == ("runaway", "active", ["ALDR-Q1"], 75 * 320)
    floor.run("kill ALDR --block")
    floor.wait(3)
    assert floor.run("incidents")[0].state == "contained"


@pytest.mark.parametrize(
    ("rate", "quantity"), [(1, 450), (1, 2_000), (10, 1)], ids=["loss", "premium", "orders"]
)
def test_one_bad_sweep_is_a_decision_even_across_two_seconds(floor, rate, quantity):
    floor.take("BRCH-C1", rate, 2, quantity=quantity)
    floor.take("BRCH-C1", 1, 8)
    assert floor.run("alerts --kind runaway") == []


def test_with_no_market_it_says_so_and_shows_no_zero(floor):
    floor.on["CEDR-Q1"].quote("none", "0.00", "0.00", 0)
    floor.on["CEDR-Q1"].order("one side", "sell", "4.30", 9_000)
    run_away(floor)
    status = floor.run("status")
    assert (status.incident.loss, "loss" in status.banner.alert.figures) == (None, False)
    assert "no market to judge" in status.banner.text
    assert "with no market to judge a loss by" in floor.report()


def test_a_small_first_loss_is_part_of_it(floor):
    floor.run(f"reference {CALL} 4.10 4.30")
    floor.on["CEDR-Q1"].quote("none", "0.00", "0.00", 0)
    floor.on["ALDR-Q1"].order("bid", price="1.00", quantity=9_000, tif="gtc")
    for quantity in (2, 100, 101, 102, 103):
        floor.take("BRCH-C1", 1, 1, side="sell", price="1.00", quantity=quantity)
    floor.wait(1)
    assert [(row.trades, row.to_review) for row in floor.run("incidents")] == [(5, 5)]


def test_a_blocked_clients_odd_mistake_makes_no_storm_of_its_blocks_rejects(floor):
    floor.run("block BRCH")
    for _ in range(10):
        floor.take("BRCH-C1", 4, 0.75, price="3.00", tif="gtc")
        floor.on["BRCH-C1"].cancel("gone")
        floor.advance(0.25)
    assert floor.run("alerts") == []


def offer_wildly(floor, seconds):
    """Ten offers a second at 1.00, which a buyer sweeps up in two seconds out of three."""
    for second in range(seconds):
        for quantity in range(1, 11):
            floor.take("BRCH-C1", 10, 0.1, side="sell", price="1.00", quantity=quantity, tif="day")
        if second % 3:
            floor.take("ALDR-Q1", 1_000, 0.001, price="1.00", quantity=500)


@pytest.fixture
def wild(floor):
    floor.on["CEDR-Q1"].quote("none", "0.00", "0.00", 0)
    floor.run(f"reference {CALL} 4.10 4.30")
    floor.take("BRCH-C1", 1, 20, price="1.00")
    offer_wildly(floor, 8)
    floor.run("kill BRCH --block")
    return floor


def test_let_go_it_stays_active_through_a_lull_in_its_losses(wild):
    offer_wildly(wild, 12)
    wild.run("unblock BRCH")
    for quantity in range(1, 100):
        wild.take("BRCH-C1", 10, 0.1, side="sell", price="1.00", quantity=quantity, tif="day")
        assert wild.incidents() == ACTIVE


@pytest.mark.parametrize("restarts", [False, True])
def test_one_runaway_does_not_hide_the_next(wild, restarts):
    wild.run("close 1 --cause feed")
    wild.wait(310 if restarts else 6)
    if restarts:
        wild.restart()
        wild.log_on("BRCH-C1", "ALDR-Q1")
    wild.run("unblock BRCH")
    offer_wildly(wild, 8)
    assert wild.incidents()[0] == ACTIVE[0]


def test_the_report_adds_up_its_spells_as_the_listing_does(floor):
    for _ in range(2):
        run_away(floor)
        floor.wait(8)
    run_away(floor)
    floor.run("kill BRCH --block")
    report = floor.report("--incident 1")
    assert floor.run("incidents")[0].loss == 2_400
    assert re.search(r"There were 3 spells of it.* In all it lost \$2,400 .* stopped it after 28 s", report)


def test_a_block_that_came_after_its_end_is_still_left_to_lift(floor):
    run_away(floor)
    floor.wait(8)
    floor.run("kill BRCH --block")
    (row,) = floor.run("incidents")
    assert (row.back, row.next_command) == (None, "unblock BRCH")


def test_a_firm_is_offered_only_what_it_may_do(floor):
    floor.take("ALDR-Q1", 20, 4)
    floor.run("kill ALDR --block")
    assert floor.run("incidents", "alder")[0].next_command == "request-unblock ALDR"
    floor.run("unblock ALDR")
    assert floor.run("incidents", "alder")[0].next_step == "the Trade Desk is to close it"


def test_errors_that_a_limit_stopped_before_any_runaway_was_seen_await_review(floor):
    floor.run(f"reference {CALL} 4.10 4.30")
    floor.run("limit BRCH volume 10 --window 5")
    floor.on["CEDR-Q1"].quote("none", "0.00", "0.00", 0)
    floor.on["ALDR-Q1"].order("bid", price="1.00", quantity=9_000, tif="gtc")
    floor.take("BRCH-C1", 1, 1, side="sell", price="1.00", quantity=10)
    assert [(row.kind, row.to_review, row.next) for row in floor.run("incidents")] == [("trip", 1, "review")]
    floor.run("review --incident 1")
    assert [(row.to_review, row.next) for row in floor.run("incidents")] == [(0, "let-back-in")]


def test_one_that_ends_just_as_it_is_let_go_was_still_stopped_by_its_block(floor):
    run_away(floor)
    floor.run("kill BRCH --block")
    run_away(floor, 3.05)
    floor.run("unblock BRCH")
    floor.wait(8)
    assert [(row.state, row.contained_by) for row in floor.run("incidents")] == [("contained", "block")]


def test_a_trip_on_the_trades_of_a_runaway_that_has_ended_does_not_count_them_again(floor):
    floor.run("limit BRCH volume 100 --window 60")
    floor.take("BRCH-C1", 20, 4)
    floor.wait(20)
    assert floor.incidents() == CONTAINED
    floor.take("BRCH-C1", 1, 1, quantity=20)
    assert [block.kind for block in floor.run("blocks")] == ["risk-monitor"]
    assert [(row.kind, row.loss) for row in floor.run("incidents")] == [("runaway", 800)]
