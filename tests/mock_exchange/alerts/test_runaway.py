import itertools
import random

import pytest

from tests.support.peers import CALL
from tests.support.venue import CONFIG, Venue

SERIES = [f"SPY491217C00{strike}000" for strike in range(495, 505)]
_ids = (f"o{number}" for number in itertools.count())


def repeating(**terms):
    return itertools.repeat({"price": "4.30", "quantity": 3} | terms)


def varying(**terms):
    choose = random.Random(1)
    while True:
        yield {"price": "4.50", "quantity": choose.randint(1, 9), "series": choose.choice(SERIES)} | terms


def both_ways(**terms):
    return itertools.cycle([{"price": "4.30"} | terms, {"side": "sell", "price": "4.10"} | terms])


def resting(**terms):
    return ({"price": f"3.{n % 100:02}", "series": SERIES[n % 7]} | terms for n in itertools.count())


def make_markets(venue):
    maker = venue.cmi("ALDR-Q1")
    maker.attentive = True
    for series in SERIES:
        maker.quote(series, size=900_000, series=series)
    return maker


def send(venue, peer, orders, rate, seconds):
    peer.attentive = True
    for terms in itertools.islice(orders, round(rate * seconds)):
        peer.order(next(_ids), **terms)
        venue.advance(1 / rate)


def runaways(venue):
    return venue.run("alerts --kind runaway")


@pytest.fixture
def maker(venue):
    return make_markets(venue)


@pytest.fixture
def broker(venue):
    return venue.cmi("BRCH-C1")


@pytest.mark.parametrize("manner", [repeating, varying, both_ways])
@pytest.mark.parametrize(("usual", "rate", "tif"), [(0, 5, "day"), (2, 10, "ioc"), (1, 40, "gtc")])
def test_each_manner_is_noticed_within_five_seconds(venue, maker, birch, manner, usual, rate, tif):
    send(venue, birch, varying(tif="ioc"), usual, 15)
    assert venue.run("alerts") == []
    send(venue, birch, manner(tif=tif), rate, 5)
    (alert,) = venue.run("alerts")  # and none for the market maker that it traded with
    assert (alert.kind, alert.client, alert.efid, alert.ongoing) == ("runaway", birch.client, "BRCH", True)
    assert not venue.row(birch.client).blocked


def test_a_flood_that_is_over_at_once_is_noticed(venue, maker, broker):
    send(venue, broker, varying(), 10_000, 0.005)
    venue.advance(1)
    assert runaways(venue)[0].figures["orders"] == 50


def test_a_slow_one_is_noticed_by_its_premium(venue, maker, broker):
    send(venue, broker, varying(), 1, 20)
    send(venue, broker, varying(quantity=500), 1, 5)
    assert len(runaways(venue)) == 1


def test_repeating_an_order_that_never_trades_is_one(venue, broker):
    send(venue, broker, repeating(), 10, 5)
    assert runaways(venue)[0].figures["premium"] == 0


@pytest.mark.parametrize("tif", ["ioc", "day"])
def test_one_whose_orders_are_all_rejected_is_noticed(venue, maker, birch, tif):
    venue.run("block BRCH")
    send(venue, birch, varying(tif=tif), 10, 5)
    assert "its orders are being rejected" in runaways(venue)[0].text


def test_one_that_a_throttle_holds_back_is_noticed():
    venue = Venue(CONFIG.replace('id = "BRCH-C1"', 'id = "BRCH-C1"\nmax_messages_per_second = 2'))
    make_markets(venue)
    send(venue, venue.cmi("BRCH-C1"), varying(), 10, 5)
    assert len(runaways(venue)) == 1


def test_an_opening_burst_of_quotes_is_not_one_even_if_they_trade(venue, broker):
    broker.order("big", price="4.30", quantity=900_000)
    maker = venue.cmi("ALDR-Q1")
    for number in range(300):
        maker.quote(f"q{number}", size=100)
        venue.advance(0.02)
    assert venue.state.trades == 300
    assert venue.run("alerts") == []


@pytest.mark.parametrize("orders", [resting(tif="gtc"), resting(), repeating(price="1.00", tif="gtc")])
def test_loading_orders_is_not_one(venue, maker, broker, orders):
    send(venue, broker, orders, 100, 5)
    assert venue.run("alerts") == []


def test_nor_is_a_load_of_which_one_in_ten_trades(venue, maker, broker):
    orders = (
        terms | {"price": "4.30"} if n % 10 == 0 else terms for n, terms in enumerate(resting(tif="gtc"))
    )
    send(venue, broker, orders, 200, 4)
    assert venue.state.trades == 80
    assert venue.run("alerts") == []


def test_one_sweep_is_not_one(venue, maker, broker):
    send(venue, broker, varying(), 1, 5)
    send(venue, broker, varying(quantity=1_000), 1_000, 0.02)
    send(venue, broker, varying(), 1, 5)
    assert venue.run("alerts") == []


@pytest.mark.parametrize("restart", [False, True])
def test_a_client_is_judged_by_its_own_norm_which_survives_a_restart(venue, maker, broker, restart):
    send(venue, broker, varying(), 4, 30)
    if restart:
        venue.restart()
        make_markets(venue)
        broker = venue.cmi("BRCH-C1")
    send(venue, broker, varying(), 8, 5)
    assert runaways(venue) == []
    send(venue, venue.cmi("CEDR-Q1"), varying(), 8, 4)
    assert [alert.client for alert in runaways(venue)] == ["CEDR-Q1"]


def test_its_figures_tick_and_stay_as_they_were_when_it_ends(venue, maker, broker):
    send(venue, broker, varying(quantity=1), 2, 20)
    send(venue, broker, repeating(series=CALL), 10, 10)
    assert runaways(venue)[0].text == (
        "BRCH-C1 is sending 10 orders/s, usually 2 · buying SPY 17Dec49 500 C"
        " · lost $3,000 on a turnover of $129,000 in 10 s"
    )
    send(venue, broker, repeating(series=CALL), 10, 10)
    venue.advance(10)
    (alert,) = runaways(venue)
    assert (alert.ongoing, alert.count, alert.figures["premium"], alert.figures["rate"]) == (
        *(False, 1, 258_000, 10),
    )
    assert alert.text.startswith("BRCH-C1 was sending 10 orders/s")
    assert len(venue.events("alert")) == len(venue.events("alert-ended")) == 1


def test_the_banner_keeps_the_figures_when_two_run_away_and_puts_them_above_a_logoff(venue, maker, broker):
    for peer in (broker, venue.cmi("CEDR-Q1")):
        send(venue, peer, varying(), 50, 1)
    venue.cmi("ALDR-Q2").pipe.drop()
    status = venue.run("status")
    assert (status.alerts, status.banner.alike) == (3, 2)
    assert status.banner.text == f"{runaways(venue)[0].text} · and 1 more like it"


def test_one_that_is_stopped_gives_way_to_one_that_still_trades(venue, maker, broker):
    other = venue.cmi("CEDR-Q1")
    for seconds, verb in ((3, "block CEDR"), (3, "status")):
        for _ in range(seconds * 4):
            for peer in (broker, other) if runaways(venue) else (broker,):
                send(venue, peer, varying(), 40, 0.125)
        venue.run(verb)
    assert [(alert.client, alert.stopped) for alert in runaways(venue)] == [
        ("BRCH-C1", False),
        ("CEDR-Q1", True),
    ]
    assert venue.run("alerts --kind rejects") == []


def test_one_that_is_let_go_again_raises_a_new_alert(venue, maker, broker):
    for verb in ("block BRCH", "ack all", "unblock BRCH"):
        send(venue, broker, varying(), 10, 5)
        venue.run(verb)
    send(venue, broker, varying(), 10, 5)
    (alert,) = runaways(venue)
    assert (alert.id, alert.stopped, alert.figures["orders"]) == (2, False, 50)


def test_running_away_never_becomes_usual_by_itself(venue, maker, broker):
    for count in (1, 2):
        send(venue, broker, varying(), 10, 40)
        assert [(alert.ongoing, alert.count) for alert in runaways(venue)] == [(True, count)]
        venue.advance(5)


def test_once_acknowledged_it_calls_again_only_if_it_stops_and_starts(venue, maker, broker):
    send(venue, broker, varying(), 10, 5)
    assert "still going on" in venue.run("ack 1").text
    send(venue, broker, varying(), 10, 5)
    assert (runaways(venue), venue.row("BRCH-C1").alert) == ([], "runaway")
    venue.advance(5)
    assert venue.row("BRCH-C1").alert is None
    send(venue, broker, both_ways(), 10, 5)
    assert [alert.id for alert in runaways(venue)] == [2]


def test_what_is_acknowledged_and_left_to_run_becomes_the_norm():
    venue = Venue(CONFIG + "[alerts]\nnorm_seconds = 20")
    make_markets(venue)
    broker = venue.cmi("BRCH-C1")
    send(venue, broker, varying(), 10, 5)
    venue.run("ack 1")
    send(venue, broker, varying(), 10, 40)
    assert [(alert.id, alert.ongoing) for alert in venue.run("alerts --all")] == [(1, False)]


def test_the_thresholds_are_settings():
    venue = Venue(CONFIG + "[alerts]\nrunaway_orders = 100")
    make_markets(venue)
    send(venue, venue.cmi("BRCH-C1"), varying(), 10, 10)
    assert runaways(venue) == []


@pytest.mark.parametrize("step", [-3_600, 3_600])
def test_a_step_of_the_wall_clock_changes_nothing(venue, maker, broker, step):
    send(venue, broker, varying(), 3, 15)
    venue.clock.wall_offset += step * 10**9
    send(venue, broker, varying(), 3, 10)
    assert (runaways(venue), venue.row("BRCH-C1").order_rate) == ([], pytest.approx(3, abs=0.3))
    send(venue, broker, varying(), 15, 5)
    assert len(runaways(venue)) == 1
