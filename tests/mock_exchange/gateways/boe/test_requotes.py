"""The short cut for runs of plain Quote Updates gives just what the long way does."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mock_exchange.engine import sweeps
from mock_exchange.engine.events import Requoted
from mock_exchange.gateways.boe.requotes import LONGEST_RUN, Requotes
from mock_exchange.journal.recovery import recover
from mock_exchange.journal.reporting.trading import EventHistory, Party
from tests.support import boe
from tests.support.peers import AAPL, CALL, PUT
from tests.support.states import fingerprint
from tests.support.venue import Venue

CHAIN = [f"SPY491217C00{strike}000" for strike in range(500, 540, 5)] + [AAPL]

series = st.sampled_from(CHAIN[:3] * 3 + [AAPL])
sides = st.tuples(
    series, st.sampled_from([1, 2]), st.integers(0, 3), st.sampled_from([0, 4, 5, 5, 5, 6])
).map(lambda each: [(*each[:2], f"4.{each[2] + 2 * each[1]:02}", each[3])])
pairs = st.tuples(series, st.integers(2, 4), st.sampled_from([0, 4, 4, 5, 5])).map(
    lambda each: [(each[0], 1, f"4.0{each[1]}", each[2]), (each[0], 2, f"4.0{each[1] + 2}", each[2])]
)
updates = st.tuples(
    st.lists(st.one_of(sides, pairs, pairs), min_size=1, max_size=2).map(
        lambda parts: [side for part in parts for side in part]
    ),
    st.sampled_from([{}] * 12 + [{"posting": "B"}, {"group": 1}, {"form": "short quotes"}, {"sent": 0}]),
)
between = st.one_of(
    st.tuples(st.just("rival"), series, st.integers(1, 3), st.integers(5, 7)),
    st.tuples(st.just("order"), series, st.sampled_from(["buy", "sell"]), st.integers(2, 6)),
    st.tuples(st.just("kill"), st.sampled_from(["ALDR", "BRCH", "CEDR"])),
)


def outcome(script):
    """What the maker is told and what rests, with each OrderID replaced by the quote that has it.

    A step of the script is a burst of the maker's messages, or something that another does between them.
    """
    venue = Venue(boe.VENUE)
    maker, taker, rival = boe.log_on(venue, "ALDR-BQ1"), boe.log_on(venue, "BRCH-BOE1"), venue.cmi("CEDR-Q1")
    taker.order("t", "buy", "4.03", 50)
    maker.quote("first", "4.02", "4.06", 5)
    maker.read()
    told = []
    for at, step in enumerate(script):
        match step:
            case ("rival", symbol, bid, ask):
                rival.quote(f"r{at}", f"4.0{bid}", f"4.0{ask}", series=symbol)
            case ("order", symbol, side, price):
                taker.order(f"t{at}", side, f"4.0{price}", 2, symbol)
            case ("kill", efid):
                venue.run(f"kill {efid}")
            case burst:
                messages = (
                    maker.quote_message(f"q{n}", *each, **more) for n, (each, more) in enumerate(burst)
                )
                maker.pipe.send(b"".join(messages))
        told.append(seen(venue, maker.read()))
    assert fingerprint(recover(venue.journal)) == fingerprint(venue.state)
    row, events = venue.row("ALDR-BQ1"), venue.journal.events_after(0)
    counts = row.accepted, row.rejects, sum(row.pulse), venue.exchange.mailboxes.of(row.id).numbers.next_in
    runs = [each.messages for each in events if isinstance(each, Requoted) and each.client == row.id]
    return (told, counts), runs


def seen(venue, replies):
    resting = venue.state.resting
    by_number = {each.number: each.describe() for each in resting.values()}
    return (
        sorted((each.kind, each["id"]) for each in replies),
        [
            (ack["id"], each["result"], each["best"], by_number.get(each["number"], each["number"] > 0))
            for ack in replies
            for each in ack.entries
        ],
        {
            (symbol, side): [(each.describe(), each.group) for each in resting.queue(symbol, side)]
            for symbol in resting.books
            for side in ("buy", "sell")
        },
        [(row.quotes, row.resting_premium) for row in venue.run("firms")],
    )


def the_long_way(script):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Requotes, "take", lambda *_: False)
        told, runs = outcome(script)
    assert runs == []
    return told


bursts = st.lists(updates, min_size=1, max_size=5)


@pytest.mark.slow
@given(st.lists(st.one_of(bursts, bursts, between), min_size=4, max_size=10))
@settings(max_examples=80)
def test_the_short_cut_answers_as_the_long_way_does(script):
    told, runs = outcome(script)
    assert (told, runs[:1]) == (the_long_way(script), [1])


def two_sided(symbol, bid="4.01", ask="4.09", size=5):
    return [(symbol, 1, bid, size), (symbol, 2, ask, size)]


def plain(*messages):
    return [(each, {}) for each in messages]


@pytest.mark.parametrize(
    ("burst", "runs"),
    [
        (plain(*map(two_sided, CHAIN)), [9]),
        (plain(two_sided(PUT)[::-1], two_sided(AAPL)[:1], two_sided(CALL)), [3]),
        (plain(two_sided(PUT), two_sided(PUT, size=4), two_sided(PUT, "4.20", "4.30")), [3]),
        (plain([(PUT, 1, "4.05", 5)], [(PUT, 2, "4.06", 5)], [(PUT, 1, "4.04", 5)]), [3]),
        (plain([(PUT, 1, "4.05", 5)], [(PUT, 2, "4.05", 5)]), [1]),
        (plain(two_sided(PUT, "4.01", "4.05"), [(PUT, 1, "4.06", 5)]), [1]),
        ([(two_sided(PUT), {}), (two_sided(AAPL), {"id": ""})], [1]),
        (plain(two_sided(CALL, size=0), two_sided(PUT, "0", "-1", 0), two_sided(CALL, "0")), [3]),
        (plain(two_sided(AAPL), two_sided(AAPL, size=0), two_sided(AAPL)), [3]),
        (plain(two_sided(AAPL), two_sided(PUT) + two_sided(PUT, size=6)), [1]),
        (plain(two_sided(CALL), two_sided(PUT) + two_sided(AAPL)), [1]),
        (plain([(PUT, 1, "4.01", 5), (CHAIN[1], 2, "4.09", 5)]), [1]),
        (
            plain(*map(two_sided, CHAIN[1:5]), [(CALL, 2, "4.03", 5)], *map(two_sided, CHAIN[5:])),
            [4, 1, 2, 1],
        ),
        ([(two_sided(each), {"group": 1 + at // 3}) for at, each in enumerate(CHAIN[:5])], [3, 2]),
        (plain(*[two_sided(PUT)] * (LONGEST_RUN + 2)), [LONGEST_RUN, 2]),
    ],
    ids=[
        "pairs",
        "in any order",
        "a series again",
        "a side at a time",
        "one side, and then the other across it",
        "both sides, and then one across them",
        "one has no id",
        "withdrawals",
        "an underlying's last quote goes, and comes back",
        "a series twice in one",
        "two underlyings in one",
        "a bid and an offer that are no pair",
        "one would trade",
        "other terms",
        "very many",
    ],
)
def test_messages_that_come_together_are_one_event_if_they_can_be(burst, runs):
    assert outcome([burst]) == (the_long_way([burst]), [1, *runs])


def test_a_book_that_has_closed_and_opened_again_is_the_one_that_is_quoted():
    again = plain(two_sided(PUT, "4.04"))
    script = [again, ("kill", "ALDR"), again, ("kill", "ALDR"), ("order", PUT, "sell", 3), again]
    (told, _), runs = outcome(script)
    assert (told, runs) == (the_long_way(script)[0], [1, 1, 1])
    assert [result for _, result, _, _ in told[-1][1]] == ["P", "A"]


def test_a_quote_that_has_partly_filled_takes_only_what_is_left_from_the_resting_premium():
    script = [plain(two_sided(PUT, "4.04")), ("order", PUT, "sell", 4), plain(two_sided(PUT, "4.02"))]
    assert outcome(script) == (the_long_way(script), [1, 1, 1])


def test_its_quote_under_another_efid_is_not_moved_out_of_the_way():
    script = [[(two_sided(PUT), {"efid": "ALDX"})], plain(two_sided(PUT, "4.09", "4.20"))]
    assert outcome(script) == (the_long_way(script), [1, 1])


def send_together(maker, *messages):
    maker.pipe.send(b"".join(maker.quote_message("q", *sides) for sides in messages))


def test_a_rate_counts_each_of_the_messages_that_come_together(venue, maker):
    venue.run("set ALDR-BQ1 max_messages_per_second 2")
    send_together(maker, *map(two_sided, CHAIN[:3]))
    assert [ack.results() for ack in maker.read()] == ["AA", "AA", "uu"]


@pytest.mark.parametrize("limit", ["open_orders = 4", "series = 2"])
def test_messages_that_come_together_cannot_pass_a_limit(limit):
    venue = Venue(f"{boe.VENUE}[limits]\n{limit}\n")
    maker = boe.log_on(venue, "ALDR-BQ1")
    send_together(maker, *map(two_sided, CHAIN[:3]))
    assert ([ack.results() for ack in maker.read()], len(venue.resting())) == (["AA", "AA", "uu"], 4)


def runs_in(venue):
    return [each.messages for each in venue.journal.events_after(0) if isinstance(each, Requoted)]


def test_an_observer_is_told_of_each_message_and_of_what_then_rests(venue, maker):
    observation = venue.exchange.observe(venue.state.accounts["ALDR-BQ1"], inbound=False, outbound=False)
    send_together(maker, two_sided(CALL), two_sided(CALL, size=0), two_sided(AAPL))
    assert [(deed.kind, deed.underlyings, deed.resting) for deed in observation.deeds] == [
        ("quote", ("SPY",), 2),
        ("cancel", (), 0),
        ("quote", ("AAPL",), 2),
    ]


def test_swept_interest_is_not_the_best_price(venue, maker, monkeypatch):
    monkeypatch.setattr(sweeps, "AT_ONCE", 0)
    venue.cmi("CEDR-Q1").quote("rival", "4.15", "4.25")
    venue.remove_swept = lambda: False
    venue.run("kill CEDR")
    send_together(maker, two_sided(CALL, "4.10", "4.30"), two_sided(CALL, "4.11", "4.29"))
    assert [each["best"] for ack in maker.read() for each in ack.entries] == ["S"] * 4
    assert (runs_in(venue)[-1], list(venue.state.sweeping)) == (2, ["CEDR-Q1"])


def test_a_series_that_is_no_longer_listed_is_refused_though_its_book_is_open():
    listed_only = boe.VENUE.replace("[venue]", "[venue]\nlisted_only = true")
    venue = Venue(listed_only)
    venue.cmi("BRCH-C1").order("stays", "buy", "1.00", 1, AAPL, tif="gtc")
    before = boe.log_on(venue, "ALDR-BQ1")
    before.quote("q", series=AAPL)
    assert before.one().results() == "AA"
    venue.restart(listed_only.replace("from = 200, to = 250", "from = 300, to = 350"))
    maker = boe.log_on(venue, "ALDR-BQ1")
    maker.quote("q", series=before.ids[AAPL])
    assert (maker.one().results(), venue.resting()) == ("SS", ["stays"])


def test_a_repeated_sequence_number_within_a_run_still_ends_the_session(venue, maker):
    messages = [
        maker.quote_message("q", *two_sided(each), seq=seq)
        for each, seq in zip(CHAIN, (5, 6, 6), strict=False)
    ]
    maker.pipe.send(b"".join(messages))
    assert [each.kind for each in maker.read()] == ["quoted", "quoted", "logout"]


def test_an_incident_reports_chart_counts_every_message(venue, maker):
    send_together(maker, two_sided(CALL), two_sided(PUT), two_sided(AAPL), two_sided(CALL, "4.001", "4.002"))
    now, seq = range(venue.state.now, venue.state.now), venue.state.seq
    chart = EventHistory(venue.journal, seq).activity(Party("ALDR-BQ1"), {"ALDR-BQ1"}, now, now, seq)
    assert (chart.accepted, chart.rejected) == ([3], [1])
