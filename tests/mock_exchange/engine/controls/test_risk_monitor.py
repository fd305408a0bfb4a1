"""Rule 6.14(c)(4)."""

import itertools

import pytest

from tests.support.peers import AAPL, CALL, PUT

names = map(str, itertools.count())


def lift(taker, quantity, series=CALL, **terms):
    taker.order(next(names), "buy", "9.00", quantity, series, **{"tif": "ioc"} | terms)


def tripped(venue):
    return sorted(row.scope for row in venue.run("blocks"))


@pytest.mark.parametrize(
    ("limit", "under", "at"),
    [
        ("volume 10", [4, 5], 1),
        ("notional 43", [4, 5], 1),  # ten contracts at 4.30
        ("count 3", [7, 7], 1),
        ("percentage 50", [4, 5], 1),  # of a quote for 20
    ],
)
def test_each_measure_trips_on_reaching_its_limit_and_not_before(venue, alder, birch, limit, under, at):
    venue.run(f"limit ALDR {limit}")
    alder.quote("q", size=20)
    for quantity in under:
        lift(birch, quantity)
    assert tripped(venue) == []
    lift(birch, at)
    assert tripped(venue) == ["ALDR"]
    assert venue.resting() == []
    alder.quote("again")
    assert alder.news()[-3:] == [
        *[("cancelled", "q", "risk-monitor")] * 2,
        ("rejected", "again", "risk-monitor"),
    ]


def test_the_execution_that_passes_a_limit_stands_in_full(venue, alder, birch):
    venue.run("limit ALDR volume 10 --underlying SPY --window 5")
    alder.quote("q", size=50)
    lift(birch, 30)
    assert [quantity for _, _, quantity, _ in venue.trades()] == [30]
    assert (
        alder.full_news()[-1][2]
        == "risk-monitor: ALDR in SPY reached 30 contracts within 5 s, against a limit of 10"
    )


def test_percentage_sums_over_series_and_sides_and_thirds_make_a_whole(venue, alder, birch):
    venue.run("limit ALDR percentage 100")
    alder.quote("call", size=3)
    alder.quote("put", size=30, series=PUT)
    lift(birch, 1)
    lift(birch, 10, PUT)
    assert tripped(venue) == []
    birch.order("hit", "sell", "4.10", 1)
    assert tripped(venue) == ["ALDR"]


@pytest.mark.parametrize(
    ("scope", "stays"),
    [("ALDR --underlying SPY", ["aapl", "aldx"]), ("ALDR", ["aldx"]), ("ALDR,ALDX", [])],
)
def test_each_scope_cancels_its_own_interest_across_clients(venue, alder, birch, scope, stays):
    efids, _, narrowing = scope.partition(" ")
    venue.run(f"limit {efids} volume 5 {narrowing}")
    alder.order("spy", "sell", quantity=9)
    alder.order("aapl", series=AAPL, tif="gtc")
    alder.order("aldx", price="1.00", efid="ALDX")
    venue.cmi("ALDR-Q2").order("sibling", series=PUT)
    lift(birch, 5)
    assert venue.resting() == stays


def test_a_group_adds_up_its_efids_and_an_underlying_counts_only_itself(venue, alder, birch):
    venue.run("limit ALDR,ALDX volume 10")
    venue.run("limit ALDR volume 6 --underlying SPY")
    alder.quote("spy")
    alder.quote("aapl", series=AAPL)
    alder.quote("aldx", series=PUT, efid="ALDX")
    lift(birch, 5)
    lift(birch, 4, AAPL)
    assert tripped(venue) == []
    lift(birch, 1, PUT)
    assert tripped(venue) == ["ALDR+ALDX"]


@pytest.mark.parametrize(("ns", "trips"), [(-1, ["ALDR"]), (0, [])])
def test_a_rolling_window_forgets(venue, alder, birch, ns, trips):
    venue.run("limit ALDR volume 10 --window 5")
    alder.quote("q", size=50)
    lift(birch, 9)
    venue.advance(5, ns=ns)
    lift(birch, 1)
    assert tripped(venue) == trips


def test_a_daily_limit_forgets_only_at_the_end_of_the_day(venue, alder, birch):
    venue.run("limit ALDR volume 10")
    alder.attentive = birch.attentive = True
    alder.order("s", "sell", quantity=50, tif="gtc")
    lift(birch, 9)
    venue.advance(3_600)
    assert [(row.used, row.state) for row in venue.run("limits")] == [(9, "near")]
    venue.run("end-day")
    lift(birch, 9)
    assert tripped(venue) == []


def test_a_trip_in_the_middle_of_a_sweep_spares_the_rest_of_the_scope(venue, alder, birch, cedar):
    venue.run("limit ALDR volume 8")
    for name, price in (("a1", "4.00"), ("a2", "4.01"), ("a3", "4.02")):
        alder.order(name, "sell", price)
    cedar.order("c", "sell", "4.03")
    lift(birch, 20)
    assert [(resting, quantity) for resting, _, quantity, _ in venue.trades()] == [
        ("a1", 5),
        ("a2", 5),
        ("c", 5),
    ]


def test_a_trip_of_the_incoming_orders_own_scope_stops_it(venue, alder, birch):
    venue.run("limit BRCH count 2")
    for name in "abc":
        alder.order(name, "sell")
    birch.order("b", quantity=15)
    assert [code or what for what, _, code in birch.news()] == ["accepted", "fill", "fill", "risk-monitor"]
    assert venue.resting() == ["c"]


@pytest.mark.parametrize(("quantity", "filled_by"), [(10, ["a1", "a2"]), (15, ["a1", "a2", "c"]), (16, [])])
def test_fill_or_kill_does_not_count_on_interest_that_a_trip_would_pull(
    venue, alder, birch, cedar, quantity, filled_by
):
    venue.run("limit ALDR volume 8")
    for name in ("a1", "a2", "a3"):
        alder.order(name, "sell")
    cedar.order("c", "sell")
    lift(birch, quantity, tif="fok")
    assert [resting for resting, *_ in venue.trades()] == filled_by
    if not filled_by:
        assert (
            birch.full_news()[-1][2]
            == "fill-or-kill: only 15 of 16 could trade before a Risk Monitor limit would trip"
        )
        assert (tripped(venue), venue.run("limits")[0].used) == ([], 0)


@pytest.mark.parametrize(("quantity", "trades"), [(10, 2), (11, 0)])
def test_fill_or_kill_that_its_own_trip_would_cut_short_is_killed(venue, alder, birch, quantity, trades):
    venue.run("limit BRCH volume 8")
    for name in "abc":
        alder.order(name, "sell")
    lift(birch, quantity, tif="fok")
    assert len(venue.trades()) == trades


def test_fill_or_kill_foresees_a_trip_that_trips_a_wider_scope(venue, alder, birch):
    venue.run("limit ALDR count 1")
    venue.run("limit ALDR,ALDX trips 1")
    alder.order("a", "sell")
    alder.order("x", "sell", efid="ALDX")
    lift(birch, 10, tif="fok")
    assert venue.trades() == []


@pytest.mark.parametrize(
    ("limit", "level"),
    [
        ("ALDR volume 5 --underlying SPY", "underlying"),
        ("ALDR volume 5", "efid"),
        ("ALDR,ALDX volume 5", "group"),
    ],
)
def test_a_firms_reset_clears_exactly_its_own_scope_and_zeroes_the_counters(
    venue, alder, birch, limit, level
):
    venue.run(f"limit {limit}")
    alder.quote("q")
    lift(birch, 5)
    alder.read()
    for other in {"underlying", "efid", "group", "duplicate"} - {level}:
        alder.order(other, reset=other)
    alder.order("another-underlying", series=AAPL, reset="underlying", tif="ioc")
    assert len(tripped(venue)) == 1
    alder.order("reset", "sell", quantity=9, reset=level)
    lift(birch, 4)
    assert (tripped(venue), venue.resting()) == ([], ["reset"])


def test_a_reset_of_a_wider_scope_leaves_a_narrower_trip_in_place(venue, alder, birch):
    venue.run("limit ALDR volume 5")
    venue.run("limit ALDR volume 5 --underlying SPY")
    alder.quote("q")
    lift(birch, 5)
    alder.order("aapl", series=AAPL, reset="efid")
    alder.order("spy")
    assert alder.news()[-2:] == [("accepted", "aapl", None), ("rejected", "spy", "risk-monitor")]


def test_the_reset_verb_clears_every_scope_unless_narrowed(venue, alder, birch):
    for scope in ("ALDR volume 5", "ALDR volume 5 --underlying SPY", "ALDR,ALDX volume 5"):
        venue.run(f"limit {scope}")
    alder.quote("q")
    lift(birch, 5)
    venue.run("reset ALDR --underlying SPY")
    assert tripped(venue) == ["ALDR", "ALDR+ALDX"]
    assert venue.run("reset ALDR").lifted == 2


@pytest.mark.parametrize("narrowing", ["--underlying SPY", ""])
def test_trips_are_counted_across_resets(venue, alder, birch, narrowing):
    venue.run(f"limit ALDR volume 1 {narrowing}")
    venue.run("limit ALDR trips 3")
    for round_ in (1, 2, 3):
        venue.run("reset ALDR")
        alder.quote("q")
        lift(birch, 1)
        (trips,) = (row for row in venue.run("limits") if row.measure == "trips")
        assert (trips.used, trips.state == "tripped") == (round_, round_ == 3)
    assert "ALDR" in tripped(venue)
    venue.run("reset ALDR")
    assert [row.used for row in venue.run("limits")] == [0, 0]


def test_engaged_by_hand_it_cancels_like_a_kill_and_the_firm_can_reset_it(venue, alder):
    alder.order("day")
    alder.order("gtc", tif="gtc")
    if "FIX" in alder.client:
        alder.send("F", "11=k|7700=FMRBP|")
    else:
        alder.send("kill", id="k", block="risk-monitor", keep_gtc=True)
    alder.order("refused")
    alder.order("reset", reset="efid")
    assert alder.news()[2:] == [
        ("cancelled", "day", "risk-monitor"),
        ("rejected", "refused", "risk-monitor"),
        ("accepted", "reset", None),
    ]


def test_changing_a_limit_keeps_its_count_and_removing_one_keeps_its_trip(venue, alder, birch):
    venue.run("limit ALDR volume 100")
    alder.quote("q")
    lift(birch, 5)
    venue.run("limit ALDR volume 6")
    lift(birch, 1)
    venue.run("limit ALDR volume off")
    assert (tripped(venue), venue.run("limits")) == (["ALDR"], [])


def test_its_memory_is_bounded_by_its_window(venue, alder, birch):
    venue.run("limit ALDR count 1000 --window 1")
    venue.run("limit ALDR count 1000")
    alder.quote("q", size=100)
    for _ in range(50):
        lift(birch, 1)
        venue.advance(0.1)
    assert [len(meter.entries) for meter in venue.state.monitor.meters_over("ALDR", None)] == [10, 0]


def test_controls_stack_and_lifting_one_leaves_the_others(venue, alder, birch):
    venue.run("limit ALDR volume 1")
    venue.run(f"set {alder.client} duplicate_protection 2,60")
    venue.run("limit ALDR limit-gross 1")
    alder.order("dear", "sell", "0.30", 1)
    alder.order("twin", "sell", "0.30", 1)
    alder.order("puts-it-over", "sell", "0.29", 5)
    lift(birch, 5)
    venue.run("block ALDR")
    alder.read()
    for remedy in ("status", "unblock ALDR", f"reset ALDR --client {alder.client}", "reset ALDR", "end-day"):
        venue.run(remedy)
        alder.order(next(names), "sell", "0.30", 1)
    assert [code for _, _, code in alder.news()] == ["risk-monitor"] * 3 + ["daily-limit", None]


def test_a_tripped_gauge_shows_what_it_reached(venue, alder, birch):
    venue.run("limit ALDR volume 4 --window 1s")
    alder.quote("q")
    lift(birch, 5)
    venue.advance(3)
    assert [(row.used, row.share, row.state) for row in venue.run("limits")] == [(5, 1.25, "tripped")]
