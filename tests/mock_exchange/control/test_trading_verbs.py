import pytest

from mock_exchange.basics.errors import Forbidden
from mock_exchange.control import verbs
from mock_exchange.journal import snapshot
from tests.support.operators import with_operators
from tests.support.peers import AAPL, CALL
from tests.support.venue import CONFIG, Venue


def trade(venue):
    """Birch buys 5 calls from Alder and sells 2 back, and then buys 1 AAPL from Cedar."""
    venue.cmi("ALDR-Q1").quote("q")
    venue.cmi("CEDR-Q1").quote("q", series=AAPL)
    birch = venue.cmi("BRCH-C1")
    birch.order("a", price="4.30")
    birch.order("b", "sell", "4.10", 2)
    for peer in venue.peers:
        peer.attentive = True
    venue.advance(10)
    birch.order("c", price="4.30", quantity=1, series=AAPL)
    venue.advance(1)
    return venue


@pytest.fixture
def venue():
    return trade(Venue(with_operators(CONFIG)))


def test_trades_are_priced_in_premium_and_can_be_narrowed(venue):
    first = venue.run("trades")[0]
    assert (first.series, first.price, first.quantity, first.aggressor) == (CALL, "4.30", 5, "buy")
    assert (first.notional, first.premium, first.buyer, first.selling_client) == (
        "21.50",
        2_150,
        "BRCH",
        "ALDR-Q1",
    )
    for narrowing, numbers in {
        "": [1, 2, 3],
        "--efid aldr": [1, 2],
        "--client CEDR-Q1": [3],
        "--firm 'Birch Securities' --underlying SPY": [1, 2],
        "--series 'AAPL 17Dec49 230 C'": [3],
        "--since 5s": [3],
    }.items():
        assert [row.number for row in venue.run(f"trades {narrowing}")] == numbers


def test_positions_are_net_by_efid_and_series_until_the_day_ends(venue):
    assert [(row.efid, row.series, row.net, row.net_premium) for row in venue.run("positions")] == [
        ("ALDR", CALL, -3, 1_330),
        ("BRCH", AAPL, 1, -430),
        ("BRCH", CALL, 3, -1_330),
        ("CEDR", AAPL, -1, 430),
    ]
    (row,) = venue.run("positions --efid BRCH --underlying SPY")
    assert (row.bought, row.sold, row.premium) == (5, 2, 2_970)
    venue.run("end-day")
    assert venue.run("positions") == []
    assert {row.net_contracts for row in venue.run("firms")} == {0}


def test_a_firm_sees_its_own_and_never_learns_a_counterparty(venue):
    assert [(row.buyer, row.seller) for row in venue.run("trades", "alder")] == [
        (None, "ALDR"),
        ("ALDR", None),
    ]
    for line in ("trades", "positions", "firms", "trades --filter brch", "trades --filter buyer=BRCH"):
        assert "BRCH" not in str(venue.run(line, "alder"))
    assert venue.run("trades --filter brch", "alder") == []
    for line in ("trades --client BRCH-C1", "positions --efid BRCH", "trades --firm 'Cedar Options'"):
        with pytest.raises(Forbidden):
            venue.run(line, "alder")
    with pytest.raises(Forbidden):
        venue.ask(verbs.History(firm="Birch Securities"), "alder")


def test_a_firms_row_adds_up_its_clients(venue):
    venue.run("limit ALDR volume 20")
    venue.cmi("ALDR-Q2").order("a", "sell", "4.10", 4, efid="ALDX")
    alder, birch, _ = venue.run("firms")
    assert (alder.clients, alder.live, alder.quotes, alder.net_contracts) == (4, 2, 2, -3)
    assert alder.resting_premium == 4 * 410 + 5 * 430
    assert (alder.nearest_limit, alder.nearest_limit_share) == ("ALDR: volume limit of 20 a day", 0.2)
    assert (birch.premium, birch.premium_last_minute, birch.order_rate) == (3_400, 3_400, 0.2)
    venue.advance(55)
    row = venue.row("BRCH-C1")
    assert (row.notional, row.premium, row.premium_last_minute, row.order_rate) == ("34.00", 3_400, 430, 0)


def test_a_history_has_steps_of_five_seconds_with_events_marked(venue):
    venue.run("kill BRCH")
    history = venue.ask(verbs.History(firm="birch securities"))
    assert (history.orders, history.premium) == ([0] * 57 + [2, 0, 1], [0] * 57 + [2_970, 0, 430])
    assert [event.kind for event in history.events] == ["kill"]


def test_a_long_steady_history_is_exact_and_stays_small():
    venue = Venue()
    birch = venue.cmi("BRCH-C1")
    birch.attentive = True
    for number in range(400):
        birch.order(f"o{number}", quantity=number + 1)
        venue.advance(1)
    assert venue.ask(verbs.History(firm="Birch Securities")).orders == [5] * 59 + [0]
    assert len(venue.state.accounts["BRCH-C1"].status.activity.marks) < 75


def test_all_of_it_comes_back_from_a_snapshot(venue):
    for series in (CALL, AAPL):  # a market that outlasts the quotes, which the restart cancels
        venue.run(f"reference {series} 4.10 4.30")

    def seen():
        history = venue.ask(verbs.History(firm="Birch Securities"))
        return history, [venue.run(line) for line in ("trades", "positions", "alerts")]

    venue.run("logoff BRCH-C1")
    before, state = seen(), venue.state
    for part, data in snapshot.capture(state):
        venue.journal.query("INSERT INTO snapshots VALUES (?, ?, ?, ?)", state.seq, part, state.now, data)
    venue.restart()
    assert seen() == before
