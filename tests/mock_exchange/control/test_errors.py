from datetime import datetime, timedelta

import pytest

from console.output.report import text
from console.output.report.wording import compose
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.units import DAY, SECOND, from_datetime
from mock_exchange.control import dispatch, grammar, verbs
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.engine.events import Traded
from mock_exchange.engine.market import error_rule
from mock_exchange.engine.records.orders import Order
from mock_exchange.journal.reporting.findings import Clearance, ReportQuery, gather
from tests.support.operators import with_operators
from tests.support.peers import CALL, PUT
from tests.support.venue import CONFIG, START, Venue, finish


def traded(side, size, price, bid, ask, capacity="M", limit=None):
    """The incoming order is on `side`. `capacity` and `limit` are the resting order's."""
    other = "buy" if side == "sell" else "sell"
    resting = Order("ALDR-Q1", "r", "ALDR", CALL, "SPY", other, limit or price, size, capacity=capacity)
    return Traded(
        resting, Order("BRCH-C1", "i", "BRCH", CALL, "SPY", side, None, size), price, size, bid, ask
    )


@pytest.mark.parametrize(
    ("trade", "obvious", "catastrophic"),
    [
        (traded("sell", 100, 100, 250, 260), 220, 150),
        (traded("sell", 10, 211, 250, 260), "stands", "stands"),
        (traded("sell", 10, 210, 250, 260), 235, "stands"),
        (traded("sell", 10, 100, 250, 260, "C"), "bust", "bust"),
        (traded("sell", 10, 100, 250, 260, "C", limit=235), 235, 150),
        (traded("buy", 50, 900, 290, 300), 330, 400),
        (traded("buy", 51, 900, 290, 299), 329, 399),
        (traded("buy", 250, 900, 290, 300), 360, 400),
        (traded("buy", 251, 900, 190, 199), 237, 249),
        (traded("buy", 1_000, 900, 290, 300), 375, 400),
        (traded("buy", 1_001, 900, 290, 300), 390, 400),
        (traded("buy", 1_001, 389, 290, 300), "stands", "stands"),  # the penalty would make it worse
        (traded("sell", 2_000, 1, 30, 35), "stands", "stands"),  # and here less than nothing
        (traded("buy", 10, 100, 250, 260), 235, 150),  # the resting seller is in error
        (traded("sell", 10, 100, 250, 374), 235, 150),
        (traded("sell", 10, 100, 250, 375), "stands", "stands"),  # wide
        (traded("sell", 10, 100, 250, None), 235, 150),
        (traded("sell", 10, 100, None, None), "stands", "stands"),
    ],
)
def test_the_verdicts(trade, obvious, catastrophic):
    findings = [error_rule.judge(trade, catastrophic=each) for each in (False, True)]
    assert [each.new_price or each.verdict for each in findings] == [obvious, catastrophic]
    assert bool(error_rule.party_to_relieve(trade)) == (obvious != "stands")


@pytest.mark.parametrize(
    ("prices", "obvious", "catastrophic", "wide"),
    [
        ((1, 199), 25, 50, 75),
        ((200, 500), 40, 100, 125),
        ((501, 1_000), 50, 150, 150),
        ((1_001, 2_000), 80, 200, 250),
        ((2_001, 5_000), 100, 250, 300),
        ((5_001, 10_000), 150, 300, 450),
        ((10_001, 900_000), 200, 400, 600),
    ],
)
def test_each_row_of_the_table_at_both_its_ends(prices, obvious, catastrophic, wide):
    for price in prices:
        for least, kind in ((obvious, False), (catastrophic, True)):
            trades = (traded("buy", 1, price + off, None, price) for off in (least - 1, least))
            assert [bool(error_rule.judge(each, catastrophic=kind).in_error) for each in trades] == [
                False,
                True,
            ]
        trades = (traded("sell", 1, price, price, price + spread) for spread in (wide - 1, wide))
        assert list(map(error_rule.has_valid_market, trades)) == [True, False]


def test_the_last_deadline_is_the_next_weekday_morning_in_new_york():
    friday, monday = map(datetime.fromisoformat, ("2027-03-12T15:00-05:00", "2027-03-15T08:30-04:00"))
    assert error_rule.last_deadline(from_datetime(friday)) == from_datetime(monday)
    for now in range(START, START + 16 * DAY, 5 * 3_600 * SECOND):
        oldest = error_rule.oldest_in_time(now)
        assert error_rule.last_deadline(oldest - 1) < now <= error_rule.last_deadline(oldest)


@pytest.fixture
def venue():
    """Birch sells through a thin book: 10 at 2.11, 100 at 1.00 to Alder, and 10 at 1.00 to a Customer."""
    venue = Venue(with_operators(CONFIG))
    venue.run(f"reference {CALL} 2.50 2.60")
    venue.alder, venue.birch = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")
    venue.alder.order("near", price="2.11", quantity=10)
    venue.alder.order("far", price="1.00", quantity=100)
    venue.cmi("CEDR-Q1").order("customer", price="1.00", quantity=10, capacity="C")
    venue.birch.order("wild", "sell", "0.01", 120, capacity="F")
    return venue


def verdicts(rows):
    return [(row.trade, row.theoretical, row.verdict, row.new_price) for row in rows]


def awaiting(venue):
    return venue.state.breaks.awaiting.of("BRCH-C1", START, None, venue.state.now)


def test_a_review_previews_by_counterparty_and_applies_what_errors_lists(venue):
    rows = venue.run("errors --client BRCH-C1")
    assert verdicts(rows) == [
        (1, "2.50", "stands", None),
        (2, "2.50", "adjust", "2.20"),
        (3, "2.50", "bust", None),
    ]
    assert rows[1].reason == (
        "Sold 1.50 below the theoretical price, and an obvious error is 0.40 or more. "
        "It goes to the theoretical price less a penalty of 0.30."
    )
    assert rows[1].file_by - rows[1].time == timedelta(minutes=15)
    assert awaiting(venue) == (2, from_datetime(rows[1].file_by))
    preview = venue.run("review --client BRCH-C1 --dry-run")
    assert [preview.text, *preview.changes] == [
        "This adjusts 1 trade and busts 1; 1 stands.",
        "BRCH gets $11,000: 1 adjusted, 1 busted, position +10",
        "CEDR gets $1,000: 1 busted, position -10",
        "ALDR pays $12,000: 1 adjusted",
    ]
    venue.birch.read()
    assert venue.run("review --client BRCH-C1").trades == [2, 3]
    assert [(each["type"], each["price"], each["reason"][:13]) for each in venue.birch.read()] == [
        ("adjusted", "2.20", "obvious-error"),
        ("busted", "1.00", "obvious-error"),
    ]
    assert [(row.price, row.verdict) for row in venue.run("errors")] == [
        ("2.11", "stands"),
        ("2.20", "stands"),
    ]
    assert (venue.run("review").trades, awaiting(venue)) == ([], (0, None))
    assert venue.events("review")[0].text == "desk reviewed 3 trades: 1 adjusted, 1 busted"


def test_the_options_choose_the_trades_and_the_amounts(venue):
    assert verdicts(venue.run("errors --catastrophic --client ALDR-Q1"))[1:] == [
        (2, "2.50", "adjust", "1.50")
    ]
    assert verdicts(venue.run("errors --theoretical 1.60"))[:2] == [
        (1, "1.60", "adjust", "1.75"),
        (2, "1.60", "adjust", "1.30"),
    ]
    assert venue.run(f"errors --series {PUT}") == []
    assert venue.run("review --trade 1,3").trades == [3]
    with pytest.raises(Refused, match="outside this review"):
        venue.run("review --trade 2 --client CEDR-Q1")
    with pytest.raises(BadInput, match="bad-price"):
        venue.run("review --theoretical 0")


def test_among_several_series_a_theoretical_price_is_for_the_one_with_no_market(venue):
    venue.alder.quote("wide", "1.00", "9.00", series=PUT)
    venue.birch.order("p", "sell", "1.00", 10, PUT)
    assert "too wide to judge by" in venue.run("errors")[-1].reason
    assert [row.theoretical for row in venue.run("errors --theoretical 5.00")] == ["2.50"] * 3 + ["5.00"]
    other = PUT.replace("500", "505")
    venue.alder.quote("wide", "1.00", "9.00", series=other)
    venue.birch.order("q", "sell", "1.00", 10, other)
    with pytest.raises(Refused, match="choose one, as in --series 'SPY 17Dec49 500 P'"):
        venue.run("review --theoretical 5.00")


def test_a_partys_own_bid_is_no_theoretical_price(venue):
    venue.birch.order("own", "buy", "9.00", 1, PUT)
    venue.alder.order("low", "buy", "1.00", 1, PUT)
    venue.birch.order("sweep", "sell", "1.00", 2, PUT)
    assert verdicts(venue.run("errors"))[-1] == (5, "1.00", "stands", None)


def test_confirming_changes_only_what_the_preview_counted(venue):
    review = verbs.Review()
    confirmed = review.limited_to(venue.run("review --dry-run"))
    venue.alder.order("more", price="1.00")
    venue.birch.order("more", "sell", "1.00")
    outcome = venue.ask(confirmed)
    assert (outcome.trades, awaiting(venue).trades) == ([2, 3], 1)
    assert outcome.text.endswith("It leaves out 1 error made since the preview.")


def test_a_console_that_asks_again_sees_new_trades_and_rulings(venue):
    session, verb = OperatorSession(venue.source, "desk"), grammar.parse(["errors"]).verb
    seen = [[row.trade for row in finish(dispatch.ask(session, verb)).rows]]
    venue.run("bust 2")
    venue.alder.order("more", price="1.00")
    venue.birch.order("more", "sell", "1.00")
    seen.append([row.trade for row in finish(dispatch.ask(session, verb)).rows])
    assert seen == [[1, 2, 3], [1, 3, 4]]


def test_a_review_is_too_late_after_the_next_morning_and_a_bust_is_not(venue):
    venue.advance(23 * 3_600)
    venue.run("end-day")
    assert (len(venue.run("errors")), awaiting(venue).trades) == (3, 2)
    venue.advance(1)
    assert (venue.run("errors"), venue.run("review").trades, awaiting(venue).trades) == ([], [], 0)
    assert "time for a review has passed" in venue.run("errors --since 24h")[1].reason
    assert venue.run("bust 2").done


def test_a_firm_sees_its_own_trades_without_the_other_side(venue):
    assert [(row.trade, row.buyer, row.seller) for row in venue.run("errors", "alder")] == [
        (1, "ALDR", None),
        (2, "ALDR", None),
    ]


@pytest.fixture
def runaway(tmp_path):
    """Birch errs once before its incident, and then sells at 1.00 until it is stopped."""
    venue = Venue(with_operators(CONFIG), tmp_path / "journal.db")
    venue.run(f"reference {CALL} 9.90 10.10")
    alder, birch = venue.cmi("ALDR-Q1"), venue.cmi("BRCH-C1")
    alder.attentive = birch.attentive = True
    alder.order("bid", price="1.00", quantity=9_000)
    birch.order("before", "sell", "1.00", 1)
    venue.advance(90)
    for number in range(60):
        birch.order(f"o{number}", "sell", "1.00", 10, tif="ioc")
        venue.advance(0.1)
    venue.run("kill BRCH --block")
    venue.advance(30)
    return venue


def report(venue):
    findings = gather(Clearance(str(venue.journal.path), venue.state.now), ReportQuery(incident=1, full=True))
    return " ".join(line for line, _ in text.plain(compose(findings), 400))


def test_an_incidents_review_takes_only_its_trades_and_its_loss_and_report_follow(runaway):
    def standing():
        (row,) = runaway.run("incidents --all")
        return row.loss, row.recovered, row.trades, row.to_review, row.next

    assert standing() == (540_000, 0, 60, 60, "review")
    assert [row.trade for row in runaway.run("errors --incident 1")] == list(range(2, 62))
    runaway.run("bust 1-2")
    assert runaway.run("review --incident 1").trades == list(range(3, 62))
    assert standing() == (59 * 400, 540_000 - 59 * 400, 59, 0, "let-back-in")
    runaway.run("close 1 --cause 'a default price'")
    runaway.advance(60)
    runaway.run("adjust 3 10.00")
    runaway.restart()
    assert standing()[0] == 58 * 400
    for words in (
        "It lost $23,200 against the market, having traded 590 contracts in 59 trades",
        "after the Trade Desk adjusted 59 trades and busted 1 trade: until then it had lost $540,000",
        "reviewed 59 trades: 59 adjusted, 0 busted",
        "adjusted trade 3 (10 SPY 17Dec49 500 C at 9.60) to 10.00",
        "busted, was 1.00",
    ):
        assert words in report(runaway)


def test_an_unknown_incident_is_refused_and_another_firms_is_forbidden(runaway):
    with pytest.raises(Refused, match="there is no incident 9"):
        runaway.run("review --incident 9")
    with pytest.raises(Refused, match="1 is no incident of Alder Markets"):
        runaway.run("errors --incident 1", "alder")
