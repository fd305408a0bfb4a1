"""The large tables, in segments of a few rows, against a plain filter and sort of every row."""

import itertools
import random
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import astuple, replace

from mock_exchange.basics.units import dollars
from mock_exchange.control import dispatch, verbs
from mock_exchange.control.answers.market import OrderRow, SeriesRow
from mock_exchange.control.answers.paging import Window
from mock_exchange.control.client import ControlClient
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables import books, chunks, letters, resting, windowed
from mock_exchange.control.tables.filters import as_number, read_filter
from mock_exchange.control.tables.turns import in_turns
from mock_exchange.control.verbs import ledger
from mock_exchange.engine import sweeps
from mock_exchange.engine.records.terms import read_series
from tests.support.venue import CONFIG, Venue, finish

UNDERLYINGS = ("SPY", "SPY4", "SPYG", "AAPL")  # the symbols of SPY4 sort among those of SPY
SERIES = [
    f"{underlying}{expiry}{right}{strike:08}"
    for underlying in UNDERLYINGS
    for expiry in ("391217", "491217")
    for right in "CP"
    for strike in (7_500, 500_000)
]
TERMS = [
    *("spy", "!spy4", "buy", "gtc", "aldx", "5", "00", "é", "ss", "dec39", "17c", "4.0", "q2", "nothing"),
    *('"500 c"', '"7.5 spy"', '"4.01 4"', "price>4.02", "qty<=2", "side=sell", "at-risk=yes", "bid=none"),
    *(
        "call_bid<4.02",
        "strike=7.5",
        "expiry=2039-12-17",
        "volume>0",
        "underlying!=spy",
        "net<0",
        "kind=order",
    ),
]
KINDS = (verbs.Orders, verbs.Quotes, verbs.Series, verbs.Chain, verbs.Positions)


@pytest.fixture(autouse=True, scope="module")
def _everything_is_large():
    with pytest.MonkeyPatch.context() as patch:
        for table in (resting.OrderTable, books.BookTable, ledger._PositionTable):
            patch.setattr(table, "segment_size", 5)
        patch.setattr(chunks, "ITEMS_A_SLICE", 4)
        patch.setattr(chunks, "_SAMPLES_A_RUN", 2)
        patch.setattr(windowed, "ROWS_A_REPLY", 7)
        patch.setattr(letters, "FEWEST_ROWS", 3)
        patch.setattr(letters, "MOST_MASKS", 50)
        patch.setattr(windowed, "LARGE", 0)
        patch.setattr(sweeps, "AT_ONCE", 0)
        yield


class Market:
    def __init__(self, luck):
        self.luck, self.numbers, self.now = luck, itertools.count(), 0
        self.venue = Venue(CONFIG.replace('underlyings = ["SPY"', 'underlyings = ["SPY4", "SPYG", "SPY"'))
        self.peers = [self.venue.cmi(client) for client in ("ALDR-Q2", "ALDR-Q1", "CEDR-Q1")]
        self.session = OperatorSession(self.venue.source, "desk", console=True)
        self.session.tables = {kind.name: windowed.WindowedTable(lambda: self.now) for kind in KINDS}

    def trade(self, count):
        luck = self.luck
        for number in itertools.islice(self.numbers, count):
            peer, series = luck.choice(self.peers), luck.choice(SERIES)
            name, price = f"{luck.choice(['o', 'É', 'ß-'])}{number}", luck.randint(400, 405)
            more = {"efid": "ALDX"} if peer is self.peers[0] and luck.random() < 0.3 else {}
            if luck.random() < 0.4:
                peer.quote(name, dollars(price - 2), dollars(price + 1), luck.randint(1, 4), series, **more)
            else:
                side, tif = luck.choice(["buy", "sell"]), luck.choice(["day", "gtc"])
                peer.order(name, side, dollars(price), luck.randint(1, 4), series, tif=tif, **more)

    def page(self, verb, **window):
        return finish(dispatch.ask(self.session, replace(verb, window=Window(**window))))

    def tend(self):
        """Make a new copy due, and do all that is then to be done between requests."""
        for each in self.session.tables.values():
            each._good_until = self.now
            while each.tend():
                pass


def every_row(venue, kind):
    """In natural order, and straight from the state."""
    state = venue.state
    if kind in (verbs.Orders, verbs.Quotes):
        rows = [
            resting.order_row(account, order)
            for account in state.accounts.values()
            for order in state.resting.values()
            if order.client == account.client.id and order.is_quote == (kind is verbs.Quotes)
        ]
        return rows if kind is verbs.Orders else sorted(rows, key=lambda row: row.key)
    if kind is verbs.Positions:
        positions = sorted(state.ledger.positions.items())
        return [
            ledger._position_row(each, state.firm_of[each.efid].name, state.national.midpoint(each.series))
            for _, each in positions
        ]
    if kind is verbs.Series:
        return [series_row(state, symbol) for symbol in sorted(state.resting.books)]
    rows = []
    for call in sorted({f"{symbol[:-9]}C{symbol[-8:]}" for symbol in state.resting.books}):
        series, sides = (
            read_series(call),
            (series_row(state, call[:-9] + right + call[-8:]) for right in "CP"),
        )
        cells = [cell for side in sides for cell in (side.series, *astuple(side)[3:])]
        rows.append(books.ChainRow(call, series.underlying, series.expiry, series.strike_dollars, *cells))
    return rows


def series_row(state, symbol):
    bids, asks = (list(state.resting.queue(symbol, side)) for side in ("buy", "sell"))
    bid, ask = (orders[0].price if orders else 0 for orders in (bids, asks))
    tape = state.resting.tapes.get(symbol)
    return SeriesRow(
        *(symbol, symbol, read_series(symbol).underlying),
        *(sum(order.open for order in bids if order.price == bid), dollars(bid) if bid else None),
        *(dollars(ask) if ask else None, sum(order.open for order in asks if order.price == ask)),
        *((dollars(tape.prints[-1].price), tape.volume) if tape else (None, 0)),
    )


def meets(row, term):
    if term.column:
        return term.holds_for(getattr(row, term.column))
    title = read_series(getattr(row, "series", None) or row.call).title
    if isinstance(row, OrderRow):
        texts = [f"{row.series} {title}", row.client, row.efid, row.side, row.tif, row.id]
    else:
        texts = [" ".join([title, *(cell for cell in astuple(row)[1:] if isinstance(cell, str))])]
    return any(term.word in text.casefold() for text in texts)


def is_trouble(venue, row):
    if isinstance(row, OrderRow):
        return venue.state.accounts[row.client].status.state != "live"
    if hasattr(row, "net"):
        return row.net != 0
    return any(getattr(row, name) is None for name in row.__struct_fields__ if name.endswith(("bid", "ask")))


def naive(venue, rows, window):
    def order(row):
        cell = getattr(row, window.sort)
        figure = as_number(cell)
        return (2, 0) if cell is None else (1, cell) if figure is None else (0, Decimal(figure))

    for term in read_filter(window.filter, rows[0].__struct_fields__ if rows else ()):
        rows = [row for row in rows if meets(row, term) != term.negated]
    rows = [row for row in rows if not window.trouble_only or is_trouble(venue, row)]
    rows = sorted(rows, key=order) if window.sort else rows
    rows = rows[::-1] if window.descending else rows
    keys, offset = [row.key for row in rows], window.offset
    limit = len(rows) if window.limit is None else window.limit
    if window.anchor in keys:
        offset = keys.index(window.anchor) - window.anchor_line
    offset = max(0, min(offset, len(rows) - limit))
    return rows[offset : offset + limit], offset, len(rows)


def check_windows(market, kind):
    luck, rows, window = market.luck, every_row(market.venue, kind), {"limit": 4}
    for _ in range(25):
        window |= luck.choice(
            [
                {"sort": luck.choice([None, *kind.reply.__args__[0].__struct_fields__])},
                {"filter": " ".join(luck.sample(TERMS, luck.choice([0, 1, 1, 2])))},
                {"filter": "", "descending": luck.random() < 0.5, "trouble_only": luck.random() < 0.15},
                {"offset": luck.randint(0, len(rows)), "anchor": None, "limit": luck.choice([1, 4, 20])},
                {
                    "anchor": luck.choice(["gone", *(row.key for row in rows)]),
                    "anchor_line": luck.randint(0, 3),
                },
            ]
        )
        asked = window | {"limit": None} if luck.random() < 0.05 else window
        assert astuple(market.page(kind(), **asked)) == naive(market.venue, rows, Window(**asked)), asked
    market.page(kind(), **window)


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 1 << 32))
def test_any_window_is_that_of_a_plain_filter_and_sort(seed):
    market = Market(random.Random(seed))
    market.trade(70)
    for change in ("trades", "loss", "sweep", None):
        for kind in KINDS:
            check_windows(market, kind)
        if change == "trades":
            market.trade(8)
        elif change == "loss":
            market.peers.pop().pipe.drop()
        elif change == "sweep":
            market.venue.remove_swept = lambda: False
            market.venue.run("kill ALDR")
        market.tend()


@pytest.mark.parametrize("kind", [verbs.Orders, verbs.Quotes])
def test_a_narrowed_table_keeps_its_order(kind):
    market = Market(random.Random(1))
    market.trade(150)
    rows = [row for row in every_row(market.venue, kind) if (row.efid, row.underlying) == ("ALDR", "SPY")]
    assert len(rows) > 3
    assert market.page(kind(efid="ALDR", underlying="SPY")).rows == rows


def test_a_new_copy_keeps_the_segments_that_have_not_changed():
    market = Market(random.Random(1))
    peer = market.peers[0]
    for number in range(50):
        peer.order(f"o{number}")
    market.page(verbs.Orders(), limit=4)
    before = set(market.session.tables["orders"]._copy.segments)
    peer.cancel("o0")
    peer.cancel("o22")
    market.tend()
    assert len(before - set(market.session.tables["orders"]._copy.segments)) == 2
    assert market.page(verbs.Orders(), limit=4).total == 48


@given(
    st.lists(st.lists(st.tuples(st.sampled_from(["set", "drop", "visit"]), st.integers(0, 22)), max_size=4))
)
def test_a_copy_has_each_key_once_whatever_happens_between_its_steps(changes):
    held = {key: [key] for key in range(20)}
    copying = chunks.values_of([held])
    with pytest.raises(StopIteration) as end:  # noqa: PT012
        for between_steps in itertools.chain(changes, itertools.repeat([])):
            next(copying)
            for change, key in between_steps:
                if change == "set":
                    held[key] = [key]
                elif change == "drop":
                    held.pop(key, None)
                else:  # which leaves the same keys, in a dict that has been repacked
                    for visitor in range(100, 200):
                        held[visitor] = None
                        del held[visitor]
    assert [key for chunk in end.value.value for (key,) in chunk] == list(held)


def test_a_copy_that_nobody_watches_is_neither_renewed_nor_kept():
    market = Market(random.Random(1))
    market.trade(20)
    market.page(verbs.Orders(), limit=4)
    orders = market.session.tables["orders"]
    market.now += windowed.WATCHED_SECONDS
    assert not orders.tend()
    market.now += windowed.KEPT_SECONDS
    market.tend()
    assert orders._copy is None


def test_an_export_has_each_row_once_though_the_market_moves_between_its_parts():
    market = Market(random.Random(1))
    market.trade(100)
    before, sent = [row.key for row in every_row(market.venue, verbs.Quotes)], []

    async def send_rows(rows):
        sent.extend(rows)
        market.trade(5)

    market.session.send_rows = send_rows
    last = market.page(verbs.Quotes(), sort="price").rows
    keys = [row.key for row in sent + last]
    assert sent
    assert len(set(keys)) == len(keys)
    assert (
        set(before) & {row.key for row in every_row(market.venue, verbs.Quotes)} <= set(keys) <= set(before)
    )


async def test_a_long_table_crosses_the_socket_in_parts(tmp_path):
    market = Market(random.Random(1))
    market.trade(60)
    async with market.venue.serving(tmp_path), ControlClient(tmp_path) as client:
        page = await client.ask(verbs.Orders())
        assert (await client.ask(verbs.Status())).orders == page.total > 2 * windowed.ROWS_A_REPLY
    assert page.rows == every_row(market.venue, verbs.Orders)


@given(st.lists(st.text("abÉß\0 ", max_size=6), min_size=1), st.text("abés\0 ", min_size=1, max_size=3))
def test_letters_find_a_word_wherever_it_is(texts, word):
    found = letters.masked(range(len(texts)), letters.Letters(texts, str).rows_with(word))
    assert list(found) == [at for at, text in enumerate(texts) if word in text.casefold()]


@given(st.lists(st.lists(st.text("abc", max_size=3)).map(tuple)))
def test_a_sort_in_turns_is_a_sort(runs):
    result = finish(in_turns(chunks.sorted_by(runs.copy(), str)))
    assert list(itertools.chain(*result)) == sorted(itertools.chain(*runs))
