import pytest

from tests.support import boe
from tests.support.boe import encode
from tests.support.peers import AAPL, CALL, PUT
from tests.support.venue import Venue

BID = (CALL, 1, "4.10", 10)


@pytest.mark.parametrize("form", ["quotes", "short quotes"])
def test_each_entry_has_its_result_in_its_place(venue, maker, form):
    steps = [
        ("AAA", [(CALL, 2, "4.30", 10), (PUT, 1, "2.00", 10), (CALL, 1, "4.10", 10)]),
        ("LRL", [(CALL, 1, "4.10", 10), (CALL, 2, "4.30", 9), (PUT, 1, "2.01", 5)]),
        (
            "UOSUL",
            [
                (CALL, 1, "4.10", 0),
                (PUT, 2, "3", 0),
                ("zzzzzz", 1, "1", 1),
                (PUT, 1, 0, 5),
                (CALL, 2, "5", 1),
            ],
        ),
    ]
    acks = []
    for results, sides in steps:
        maker.quotes("q", *sides, form=form)
        acks.append(maker.one())
        assert (acks[-1].results(), acks[-1].seq) == (results, 0)
    assert acks[1].entries[1]["number"] == acks[0].entries[0]["number"]
    assert "".join(entry["best"] for entry in acks[2].entries) == "    S"
    assert [(each.side, each.price, each.open) for each in venue.state.resting.values()] == [("sell", 500, 1)]


def test_an_entry_is_told_whether_it_set_or_joined_the_best_price(venue, maker):
    venue.cmi("CEDR-Q1").quote("rival")
    for bid, ask, told in ("4.10", "4.31", "JN"), ("4.11", "4.30", "SJ"):
        maker.quote("q", bid, ask)
        assert "".join(entry["best"] for entry in maker.one().entries) == told


def test_an_execution_names_the_latest_update_and_is_sequenced(maker, taker):
    maker.quote("q1")
    maker.quote("q2", size=8)
    number = maker.read()[1].entries[1]["number"]
    taker.order("t", "buy", "4.30", 3)
    fill = maker.one()
    assert (fill.kind, fill.unit, fill.seq) == ("quote fill", 1, 1)
    assert fill.only("id", "number", "symbol", "qty", "price", "open", "contra", "side", "liquidity") == (
        ("q2", number, maker.ids[CALL], 3, 43_000, 5, "BRCH", "2", "A")
    )


@pytest.mark.parametrize(
    ("posting", "result", "then"),
    [
        *((each, "P", ["quote cancelled"]) for each in "PR"),
        *((each, "d", ["quote fill"]) for each in "BN"),
        ("I", "I", ["quote fill", "quote cancelled"]),
    ],
)
def test_an_entry_that_would_trade(maker, taker, posting, result, then):
    taker.order("t", "sell", "4.10", 2)
    maker.quotes("old", (CALL, 1, "4.00", 10))
    maker.quotes("q", BID, posting=posting)
    _, ack, *others = maker.read()
    assert (ack.results(), [each.kind for each in others]) == (result, then)


def test_it_may_not_take_another_makers_quote(venue, maker):
    venue.cmi("CEDR-Q1").quote("rival", "4.00", "4.10")
    maker.quotes("q", BID, posting="B")
    assert (maker.one().results(), venue.trades()) == ("r", [])


@pytest.mark.parametrize("price", ["4.105", "-1", "1000000"])
def test_a_refused_entry_cancels_the_quote_that_it_was_to_replace(venue, maker, price):
    maker.quotes("old", BID)
    maker.quotes("q", (CALL, 1, price, 10))
    first, ack, cancel = maker.read()
    assert (ack.results(), cancel.seq, venue.resting()) == ("p", 0, [])
    assert cancel.only("id", "number", "symbol", "side") == (
        "old",
        first.entries[0]["number"],
        maker.ids[CALL],
        "1",
    )


def test_a_size_modifier_takes_from_what_is_left(venue, maker, taker):
    maker.quotes("q", BID)
    taker.order("t", "sell", "4.10", 3)
    for by, result, left in (2, "R", [5]), (0, "R", [5]), (2**32 - 1, "U", []), (1, "O", []):
        maker.quotes("q", (CALL, 1, 0, by), modifier="R")
        assert (maker.read()[-1].results(), [each.open for each in venue.state.resting.values()]) == (
            result,
            left,
        )


@pytest.mark.parametrize(
    ("letter", "sides", "fields"),
    [
        ("L", [], {}),
        ("L", [BID] * 21, {}),
        ("L", [BID, (PUT, 1, "1", 1)], {"posting": "I"}),
        ("M", [BID, (AAPL, 1, "1", 1)], {}),
        ("S", [("zzzzzz", 1, "1", 1)], {}),
        ("s", [BID, (PUT, 3, "1", 1)], {}),
        ("x", [(CALL, 1, "4", 25_001)], {}),
        ("C", [BID], {"efid": "BRCH"}),
        ("C", [BID], {"clearing": ""}),
        ("P", [BID], {"posting": ""}),
        ("Q", [BID], {"id": "a,b"}),
        ("Q", [BID], {"id": ""}),
        ("E", [BID], {"eligible": "Z"}),
        ("t", [BID], {"sent": 0}),
        ("a", [BID], {"modifier": "Z"}),
    ],
)
@pytest.mark.parametrize("form", ["quotes", "short quotes"])
def test_a_refused_message_changes_nothing(venue, maker, letter, sides, fields, form):
    maker.quote("old", form=form)
    maker.quotes("q", *sides, form=form, **fields)
    assert (maker.news()[1:], venue.resting()) == (
        [("not quoted", fields.get("id", "q"), letter)],
        ["old"] * 2,
    )


def test_more_refusals_of_a_whole_message():
    venue = Venue(boe.VENUE.replace("matching_units = 2", ""))
    maker = boe.log_on(venue, "ALDR-BQ1")
    maker.quotes("q", BID, (AAPL, 1, "1", 1))
    entry = {"symbol": maker.ids[CALL], "side": "1", "price": 100, "qty": 1, "open_close": "Z"}
    maker.pipe.send(encode("quotes", [entry], id="q", clearing="1", sent=1, posting="P"))
    assert [reason for _, _, reason in maker.news()] == ["R", "o"]
    venue.restart(boe.VENUE.replace("market_maker = true", ""))
    maker = boe.log_on(venue, "ALDR-BQ1")
    maker.quote("q")
    assert maker.one()["reason"] == "c"
