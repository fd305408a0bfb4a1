import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mock_exchange.engine.events import Requoted
from mock_exchange.gateways.boe.requotes import Requotes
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


CHAIN = [f"SPY491217C00{strike}000" for strike in range(500, 540, 5)] + [AAPL]
series = st.sampled_from(CHAIN)
sides = st.tuples(
    series, st.sampled_from([1, 2]), st.integers(0, 3), st.sampled_from([0, 4, 5, 5, 5, 6])
).map(lambda each: [(*each[:2], f"4.{each[2] + 2 * each[1]:02}", each[3])])
pairs = st.tuples(series, st.integers(2, 4), st.integers(4, 5)).map(
    lambda each: [(each[0], 1, f"4.0{each[1]}", each[2]), (each[0], 2, f"4.0{each[1] + 2}", each[2])]
)
updates = st.tuples(
    st.lists(sides | pairs, min_size=1, max_size=2).map(
        lambda parts: [side for part in parts for side in part]
    ),
    st.sampled_from([{}] * 6 + [{"posting": "B"}, {"group": 1}, {"form": "short quotes"}, {"sent": 0}]),
)


def outcome(bursts):
    """What the maker is told and what rests, with each OrderID replaced by the quote that has it."""
    venue = Venue(boe.VENUE)
    maker = boe.log_on(venue, "ALDR-BQ1")
    boe.log_on(venue, "BRCH-BOE1").order("t", "buy", "4.03", 50)
    maker.quote("first", "4.02", "4.06", 5)
    maker.read()
    told = []
    for burst in bursts:
        messages = (
            maker.quote_message(f"q{place}", *sides, **more) for place, (sides, more) in enumerate(burst)
        )
        maker.pipe.send(b"".join(messages))
        resting = {each.number: each.describe() for each in venue.state.resting.values()}
        replies = maker.read()
        told += sorted((each.kind, each["id"]) for each in replies), sorted(resting.values())
        told += [
            (ack["id"], each["result"], each["best"], resting.get(each["number"]))
            for ack in replies
            for each in ack.entries
        ]
    row, requotes = (
        venue.row("ALDR-BQ1"),
        (e for e in venue.journal.events_after(0) if isinstance(e, Requoted)),
    )
    counts = row.accepted, row.rejects, sum(row.pulse), venue.exchange.mailboxes.of(row.id).numbers.next_in
    return (told, counts), [each.messages for each in requotes]


def the_long_way(bursts):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Requotes, "take", lambda *_: False)
        told, runs = outcome(bursts)
    assert runs == []
    return told


@given(st.lists(st.lists(updates, min_size=1, max_size=3), min_size=2, max_size=6))
@settings(max_examples=60)
def test_the_short_cut_answers_as_the_long_way_does(bursts):
    told, runs = outcome(bursts)
    assert (told, runs[:1]) == (the_long_way(bursts), [1])


def two_sided(symbol):
    return [(symbol, 1, "4.01", 5), (symbol, 2, "4.09", 5)]


@pytest.mark.parametrize(
    ("burst", "runs"),
    [
        ([two_sided(each) for each in CHAIN], [9]),
        ([two_sided(PUT)[::-1], two_sided(AAPL)[:1], two_sided(CALL)], [3]),
        ([two_sided(PUT)[:1], two_sided(PUT)[1:]], [1, 1]),
        ([two_sided(CALL), two_sided(PUT) + two_sided(AAPL)], [1]),
        ([two_sided(PUT), [(CALL, 2, "4.03", 5)], two_sided(AAPL)], [1, 1]),
    ],
    ids=["pairs", "in any order", "a series twice", "two underlyings in one", "one would trade"],
)
def test_messages_that_come_together_are_one_event_if_they_can_be(burst, runs):
    bursts = [[(sides, {}) for sides in burst]]
    assert outcome(bursts) == (the_long_way(bursts), [1, *runs])


def test_a_repeated_sequence_number_within_a_run_still_ends_the_session(venue, maker):
    messages = [
        maker.quote_message("q", *two_sided(each), seq=seq)
        for each, seq in zip(CHAIN, (5, 6, 6), strict=False)
    ]
    maker.pipe.send(b"".join(messages))
    assert [each.kind for each in maker.read()] == ["quoted", "quoted", "logout"]
