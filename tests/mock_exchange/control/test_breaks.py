import shutil
from itertools import count

import pytest

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.control import dispatch, grammar, rulings
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.engine import events, sweeps
from mock_exchange.engine.trading import breaking
from mock_exchange.journal import upkeep
from mock_exchange.journal.recovery import recover
from mock_exchange.testing import MockExchange, PitwatchError
from tests.support import boe
from tests.support.docs import ROOT
from tests.support.peers import CALL, PUT, CmiPeer, SocketPipe
from tests.support.states import fingerprint
from tests.support.subscribers import subscribe
from tests.support.venue import Venue, finish

DROP_COPY = (
    '[[clients]]\nid = "BRCH-DROP"\nfirm = "Birch Securities"\napi = "fix"\nefid = "BRCH"\n'
    'drop_copy = "fills"\n'
)


@pytest.fixture
def venue():
    return Venue(boe.VENUE + DROP_COPY)


def positions(venue):
    return {row.efid: (row.net, row.net_premium) for row in venue.run("positions")}


def trade(venue, buyer, sizes=(4,), ordered=10):
    """The buyer rests a bid at 4.00, and Alder sells into it. Returns the buyer's fills."""
    buyer.order("b", quantity=ordered, tif="gtc")
    buyer.read()
    seller = venue.cmi("ALDR-Q1")
    for number, size in enumerate(sizes):
        seller.order(f"s{number}", "sell", quantity=size)
    return buyer.read()


def begin(venue, line):
    """A verb, to be run a turn at a time."""
    return dispatch.ask(OperatorSession(venue.source, "desk"), grammar.parse(line.split()).verb)


@pytest.mark.parametrize(
    ("version", "adjusted", "busted"),
    [("FIX.4.2", "20=2|150=2", "20=1|150=1"), ("FIX.4.4", "150=G", "150=H")],
)
def test_on_fix_each_break_names_the_last_report_and_counts_the_order_anew(venue, version, adjusted, busted):
    buyer, copy = venue.fix("BRCH-FIX1", version), venue.fix("BRCH-DROP", version)
    fills = trade(venue, buyer, (4, 6))
    for line in ("adjust 1 3.00", "adjust 1 3.50", "bust 1", "bust 2"):
        venue.run(line)
    told = buyer.read()
    assert [each.only(20, 150, 39, 32, 31, 38, 14, 6, 151) for each in told] == [
        f"{adjusted}|39=2|32=4|31=3.00|38=10|14=10|6=3.60|151=0",
        f"{adjusted}|39=2|32=4|31=3.50|38=10|14=10|6=3.80|151=0",
        f"{busted}|39=4|32=4|31=3.50|38=10|14=6|6=4.00|151=0",
        f"{busted}|39=4|32=6|31=4.00|38=10|14=0|6=0|151=0",
    ]
    assert [each[19] for each in told] == [fills[0][17], told[0][17], told[1][17], fills[1][17]]
    assert len({each[17] for each in fills + told}) == 6
    assert [each.only(17, 19, 31) for each in copy.read()] == [each.only(17, 19, 31) for each in fills + told]
    buyer.send("H", "11=b|")
    assert buyer.one().only(39, 14) == "39=4|14=0"
    assert venue.resting() == []


def test_an_open_order_keeps_its_place_and_gets_nothing_back(venue):
    buyer = venue.cmi("BRCH-C1")
    (fill,) = trade(venue, buyer)
    venue.cmi("CEDR-Q1").order("behind")
    venue.run("bust 1")
    told = buyer.one()
    assert [told[key] for key in ("type", "trade", "quantity", "filled", "open")] == [
        *("busted", fill["trade"], 4, 0, 6)
    ]
    buyer.replace("b", "c", quantity=10)
    venue.cmi("ALDR-Q2").order("s", "sell", quantity=7)
    assert [(each["type"], each["filled"], each["open"]) for each in buyer.read()] == [
        ("replaced", 0, 6),
        ("fill", 6, 0),
    ]


def test_a_quote_that_has_gone_is_still_counted_from_its_last_fill(venue):
    maker, taker = venue.fix("ALDR-FIX1"), venue.cmi("BRCH-C1")
    maker.quote("q")
    for name in "ab":
        taker.order(name, price="4.30", quantity=3)
    maker.quote("r", "4.00", "4.50")
    maker.read()
    venue.run("bust 1")
    assert maker.one().only(11, 150, 39, 14, 151) == "11=q|150=H|39=4|14=3|151=0"


def test_boe_replays_what_was_broken_while_it_was_away(venue):
    buyer = boe.log_on(venue, "BRCH-BOE1")
    (fill,) = trade(venue, buyer, ordered=4)
    buyer.pipe.drop()
    venue.run("adjust 1 3.00")
    venue.restart()
    venue.run("bust 1")
    missed = boe.log_on(venue, "BRCH-BOE1", has={1: fill.seq}).missed
    assert [(each.seq, *each.only("trade", "qty", "price", "new_price", "new_qty")) for each in missed] == [
        (fill.seq + 1, fill["trade"], 4, 40_000, 30_000, 4),
        (fill.seq + 2, fill["trade"], 4, 30_000, 0, 0),
    ]
    assert missed[0].only("id", "side", "efid", "traded", "maturity", "strike", "right", "liquidity") == (
        *("b", "1", "BRCH", fill["time"], 20491217, 5_000_000, "1", "A"),
    )


def test_a_fix_client_that_resets_its_numbers_is_told_all_the_same(venue):
    buyer = venue.fix("BRCH-FIX1")
    trade(venue, buyer, ordered=4)
    buyer.log_out()
    venue.run("bust 1")
    assert "97=Y|150=H" in [each.only(97, 150) for each in venue.fix("BRCH-FIX1").read()]


def test_a_drop_copy_is_told_of_a_client_that_has_been_removed(venue):
    trade(venue, venue.cmi("BRCH-C1"), ordered=4)
    venue.restart((boe.VENUE + DROP_COPY).replace("BRCH-C1", "BRCH-C2"))
    copy = venue.fix("BRCH-DROP")
    copy.read()
    venue.run("bust 1")
    assert copy.one().only(57, 150) == "57=BRCH-C1|150=H"


def test_market_data_takes_the_trade_back(venue):
    fix, line = venue.fix("CEDR-FIX1"), venue.cmi("CEDR-Q1")
    for peer in (fix, line):
        subscribe(peer, "m", CALL)
    trade(venue, venue.cmi("BRCH-C1"), ordered=4)
    venue.run("adjust 1 3.00")
    venue.run("bust 1")
    trades = [each for each in fix.read() if each.get(269) == "2"]
    assert [each.only(279, 270, 271) for each in trades] == [
        *("279=0|270=4.00|271=4", "279=1|270=3.00|271=4", "279=2|270=3.00|271=4")
    ]
    assert len({each.only(278, 272, 273) for each in trades}) == 1
    assert [(each["type"], each["old_price"], each["price"]) for each in line.read()[-2:]] == [
        ("trade_adjusted", "4.00", "3.00"),
        ("trade_busted", "3.00", "3.00"),
    ]


def test_positions_volumes_and_totals_follow(venue):
    trade(venue, venue.cmi("BRCH-C1"), (1, 2, 3))
    preview = venue.run("bust 1 3 --dry-run")
    assert preview.changes == [
        "BRCH gets $1,600: 2 busted, position -4",
        "ALDR pays $1,600: 2 busted, position +4",
    ]
    assert positions(venue)["BRCH"] == (6, -2_400)
    assert venue.run("bust 3,1").trades == [1, 3]
    venue.run("adjust 2 3.00")
    assert positions(venue) == {"BRCH": (2, -600), "ALDR": (-2, 600)}
    assert [(row.last, row.volume) for row in venue.run("series")] == [("3.00", 2)]
    assert [(row.status, row.price, row.original_price, row.premium) for row in venue.run("trades")] == [
        ("busted", "4.00", None, 0),
        ("adjusted", "3.00", "4.00", 600),
        ("busted", "4.00", None, 0),
    ]
    assert [(row.premium, row.net_contracts) for row in venue.run("firms")] == [(600, -2), (600, 2), (0, 0)]
    venue.run("bust 2")
    assert positions(venue) == {}
    assert [(row.last, row.volume) for row in venue.run("series")] == [(None, 0)]


def test_an_earlier_days_trade_is_broken_without_touching_today(venue):
    buyer = venue.cmi("BRCH-C1")
    trade(venue, buyer)
    venue.run("end-day")
    venue.cmi("ALDR-Q2").order("today", "sell", quantity=1)
    buyer.read()
    assert "do not include 1 trade of an earlier day" in venue.run("bust 1").text
    assert (buyer.one()["filled"], positions(venue)["BRCH"]) == (1, (1, -400))
    assert [row.volume for row in venue.run("series")] == [1]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("bust 2 1", "already-busted: trade 1 has"),
        ("adjust 1 3.00", "already-busted: trade 1 has"),
        ("bust 2-999999999999", "unknown-trade: there is no trade 3; the latest is trade 2"),
        ("adjust 0 3.00", "unknown-trade: there is no trade 0"),
        ("bust 2 two", 'bad-trade: "two"'),
        ("bust 2-1", 'bad-trade: "2-1"'),
        ("bust ''", "bad-trade"),
        ("adjust 2 0", "bad-price: 0 is not a price"),
        ("adjust 2 3.005", "bad-price: 3.005 is not a price"),
        ("adjust 2 4", "bad-price: trade 2 is at 4.00 already"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(venue, line, named):
    buyer = venue.cmi("BRCH-C1")
    trade(venue, buyer, (1, 2))
    venue.run("bust 1")
    buyer.read()
    with pytest.raises((Refused, BadInput), match=named):
        venue.run(line)
    assert (buyer.read(), positions(venue)["BRCH"]) == ([], (2, -800))


def test_a_trade_that_retention_has_taken_is_refused(venue):
    buyer = venue.cmi("BRCH-C1")
    trade(venue, buyer)
    venue.journal.query("DELETE FROM batches")
    venue.cmi("ALDR-Q2").order("s", "sell", quantity=1)
    with pytest.raises(Refused, match="too-old: the journal no longer holds trade 1"):
        venue.run("bust 1-2")


@pytest.mark.parametrize("snapshots", [False, True])
def test_a_crash_at_any_turn_leaves_all_or_none_and_everyone_is_told_once(monkeypatch, snapshots):
    monkeypatch.setattr(rulings, "PROPOSED_A_TURN", 2)
    monkeypatch.setattr(breaking, "A_SLICE", 1)
    outcomes = []
    for commits in count():
        venue = Venue()
        trade(venue, venue.cmi("BRCH-C1"), (1,) * 5)
        flushes = iter(range(commits))

        def flush(venue=venue, flushes=flushes):
            if next(flushes, None) is None:
                raise KeyboardInterrupt
            venue.exchange.flush()
            assert positions(venue).get("BRCH") in (None, (5, -2_000))

        venue.source.flush = flush
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
            if snapshots:
                patch.setattr(upkeep.Upkeep, "_snapshot_due", lambda self, free_for: True)
                patch.setattr(upkeep.Upkeep, "step", whole_snapshot)
            finish(begin(venue, "bust 1-5"))
            while True:
                flush()
        was_told = not (venue.state.breaks.untold or positions(venue) or venue.exchange._batch)
        venue.restart()
        venue.settle()
        told = [each for each in venue.cmi("BRCH-C1", last_seq=0).read() if each["type"] == "busted"]
        outcomes.append(bool(positions(venue)))
        assert [each["filled"] for each in told] == ([] if outcomes[-1] else [4, 3, 2, 1, 0])
        assert fingerprint(recover(venue.journal), venue.state.now) == fingerprint(venue.state)
        if was_told:
            break
    assert outcomes.count(True) > 2 < outcomes.count(False)


def whole_snapshot(self, free_for, step=upkeep.Upkeep.step):
    while step(self, free_for):
        pass


def test_a_day_that_ends_in_the_middle_leaves_the_new_days_positions_alone(venue, monkeypatch):
    monkeypatch.setattr(rulings, "PROPOSED_A_TURN", 1)
    trade(venue, venue.cmi("BRCH-C1"), (1, 1, 1))
    busting = begin(venue, "bust 1-3")
    while not venue.state.breaks.proposal.breaks:
        busting.send(None)
    venue.run("end-day")
    venue.cmi("ALDR-Q2").order("today", "sell", quantity=2)
    finish(busting)
    assert positions(venue)["BRCH"] == (2, -800)


def test_a_break_is_told_after_the_cancels_of_a_mass_cancel_that_came_first(venue, monkeypatch):
    monkeypatch.setattr(sweeps, "AT_ONCE", 0)
    buyer = venue.cmi("BRCH-C1")
    trade(venue, buyer)
    venue.remove_swept = lambda: False
    venue.run("kill BRCH")
    venue.run("bust 1")
    venue.remove_swept = lambda: True
    venue.settle()
    assert [(each["type"], each["filled"], each["open"]) for each in buyer.read()] == [
        ("cancelled", 4, 0),
        ("busted", 0, 0),
    ]
    assert sum(isinstance(event, events.Ruled) for event in venue.journal.events_after(0)) == 1


def test_profit_is_at_the_midpoint_and_never_a_zero_for_want_of_a_market(venue):
    def profits():
        firms = [(row.pnl, row.unpriced) for row in venue.run("firms")]
        return [row.pnl for row in venue.run("positions --efid BRCH")], firms[:2]

    buyer, seller = venue.cmi("BRCH-C1"), venue.cmi("ALDR-Q1")
    for series in (CALL, PUT):
        buyer.order(series, series=series, quantity=10)
        seller.order(series, "sell", series=series, quantity=10)
    assert profits() == ([None, None], [(None, 2), (None, 2)])
    venue.run(f"reference {CALL} 3.80 3.85")
    assert profits() == ([-175, None], [(175, 1), (-175, 1)])
    buyer.order("out", "sell", "3.00", 10, PUT)
    seller.order("out", "buy", "3.00", 10, PUT)
    assert profits() == ([-175, -1_000], [(1_175, 0), (-1_175, 0)])
    assert [row.efid for row in venue.run("positions --filter pnl<-500")] == ["BRCH"]


@pytest.mark.parametrize("fixture", ["format-1.db", "format-2.db"])
def test_a_trade_in_an_older_journal_can_be_broken(tmp_path, fixture):
    shutil.copy(ROOT / "tests/mock_exchange/journal" / fixture, tmp_path / "journal.db")
    venue = Venue(boe.VENUE, tmp_path / "journal.db")
    assert {row.theoretical for row in venue.run("errors --since 2020-01-01")} == {None}
    venue.run("adjust 1 9.99")
    assert venue.run(f"bust 1-{venue.state.trades}").trades == list(range(1, venue.state.trades + 1))
    assert (positions(venue), {row.net_contracts for row in venue.run("firms")}) == ({}, {0})
    assert fingerprint(recover(venue.journal), venue.state.now) == fingerprint(venue.state)


def test_the_python_api():
    with MockExchange() as exchange:
        exchange.reference("SPY 17Dec49 500 C", "2.50", None)
        series = exchange.run("symbols")[0]["series"]
        exchange.reference(series, "3.90", "4.10")
        peer = CmiPeer(SocketPipe(exchange.cmi_port))
        peer.log_on("YOUR-Q1", heartbeat="periodic", n=20)
        for side in ("buy", "sell"):
            peer.order(side, side, series=series)
        exchange.wait_for("YOUR-Q1", fills=2)
        assert exchange.adjust(1, "3.95").undo == "adjust 1 4.00"
        assert [(row.price, row.bid, row.ask) for row in exchange.trades()] == [("3.95", "4.00", "4.10")]
        assert exchange.bust(1).trades == [1]
        with pytest.raises(PitwatchError, match="already-busted"):
            exchange.bust(1)
        peer.pipe.drop()


@pytest.mark.parametrize(
    ("price", "is_far"), [("950", True), ("0.95", True), ("9.50", False), ("11.50", False)]
)
@pytest.mark.parametrize("has_reference", [True, False])
def test_an_adjustment_far_from_the_market_has_a_caution(venue, price, is_far, has_reference):
    if has_reference:
        venue.run(f"reference {CALL} 9.90 10.10")
    venue.cmi("ALDR-Q1").order("s", "sell", "10.00", 1)
    venue.cmi("BRCH-C1").order("b", "buy", "10.00", 1)
    assert ("Caution: that is far" in venue.run(f"adjust 1 {price} --dry-run").text) is is_far


def test_a_firms_trade_with_itself_counts_once_in_what_it_is_told(venue):
    trade(venue, venue.cmi("ALDR-Q2"))
    assert venue.run("bust 1").changes == ["ALDR gets $0: 1 busted"]
