"""The short cut for Quote Updates that are wholly acceptable and cannot trade: the engine's plain requote.

A Quote Update holds at most ten two-sided series, so most of its cost would be that of any message. Those
that arrive together on the same terms are therefore taken as one run. A run is read as whole columns of
values, makes one event, and is then acknowledged message by message. Nothing in it trades, so the outcome is
that of taking its messages in turn, except that all of its bids are numbered before its offers.

If anything in a run is unusual, nothing happens, and it is halved until it can be taken. A message that fails
alone is left to `quotes.py`. Runs then lengthen only slowly, so that a maker who often trades wastes little
reading.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain, groupby, islice
from operator import itemgetter
from struct import Struct

from mock_exchange.engine.account import Account
from mock_exchange.engine.events import Requoted
from mock_exchange.engine.market.requote_effect import USUAL, Results
from mock_exchange.engine.records.terms import Denied
from mock_exchange.engine.trading.quoting import QuoteTerms
from mock_exchange.gateways.boe import quotes
from mock_exchange.gateways.boe.books_by_id import BooksById
from mock_exchange.gateways.boe.codec import HEADER, SEQUENCE_ONLY, TYPE_BYTES, Layout
from mock_exchange.gateways.boe.quote_columns import Columns, columns_of, unusual
from mock_exchange.gateways.cboe.instructions import is_id
from mock_exchange.gateways.order_entry import OrderEntry
from mock_exchange.gateways.session.protocol import Channel

LONGEST_RUN = 80  # a few milliseconds' work

_TERMS_KEPT = 1 << 10
_OWN_FIELDS = ("QuoteUpdateID", "SendTime", "ScratchPad", "QuoteCnt")  # the rest are a message's terms


class Requotes:
    def __init__(self, order_entry: OrderEntry, account: Account, channel: Channel) -> None:
        self._order_entry = order_entry
        self._account = account
        self._state, self._inbox, self._outbox = channel.context.state, channel.inbox, channel.outbox
        self._mailbox = channel.context.mailboxes.of(account.client.id)
        self._traffic = channel.context.traffic[account.client.id]
        self._books = BooksById.of(self._state)
        self._terms: dict[object, tuple[str, QuoteTerms]] = {}
        self._run_length = LONGEST_RUN

    def take(self, layout: Layout, message: bytes) -> bool:
        """Takes this message, and perhaps some behind it. If it returns False, nothing has happened."""
        key, alike = next(groupby(chain([message], self._inbox.upcoming()), _terms_key(layout)))
        # A throttle counts messages one by one, and an observer is told what rests after each.
        one_at_a_time = self._order_entry.is_throttled or self._traffic.observations
        run = list(islice(alike, 1 if one_at_a_time else self._run_length))
        while not self._take_whole(layout, run, key):
            if len(run) == 1:
                return False
            self._run_length = len(run) // 2
            del run[self._run_length :]
        self._run_length = min(self._run_length + 1, LONGEST_RUN)
        self._inbox.skip(len(run) - 1)
        return True

    def _take_whole(self, layout: Layout, run: list[bytes], key: object) -> bool:
        client, state, next_in = self._account.client, self._state, self._mailbox.numbers.next_in
        sequences, ids, send_times, counts = zip(*map(_own_fields(layout), run), strict=True)
        for sequence in sequences:
            if 0 < sequence < next_in:
                return False
            next_in = (sequence or next_in) + 1
        try:
            efid, terms = self._terms.get(key) or self._read_terms(layout, run[0], key)
            if terms.ioc or terms.reduce or not all(send_times):
                return False
            names, columns = _as_text(ids), columns_of(layout, run, counts)
            series = self._books.locate(columns.series_ids, columns.row_counts)
        except Denied:
            return False
        requote = Requoted(
            client.id, names[0], efid, names, series, *columns.sides,
            terms.instructions, terms.echo, terms.requeue_unchanged, len(run), columns.row_counts,
        )  # fmt: skip
        if not (results := self._order_entry.requote(requote)):
            return False

        self._mailbox.received(next_in - 1)
        self._outbox.send_all("ack", quotes.acks(ids, counts, state.now, *_by_entry(results, columns)))
        return True

    def _read_terms(self, layout: Layout, message: bytes, key: object) -> tuple[str, QuoteTerms]:
        if len(self._terms) >= _TERMS_KEPT:
            self._terms.clear()
        self._terms[key] = quotes.read_terms(layout.read(message), self._account)
        return self._terms[key]


def _by_entry(results: Results, columns: Columns) -> tuple[Sequence[int], bytes]:
    """Each entry's OrderID, and their result letters end to end."""
    numbers = columns.in_entry_order(results.numbers())
    if not results.fates:
        return numbers, quotes.MARKS[USUAL] * len(numbers)
    marks = [quotes.MARKS[USUAL]] * len(numbers)
    for index, fate in results.fates.items():
        marks[index] = quotes.MARKS[fate]
    return numbers, b"".join(columns.in_entry_order(marks))


def _as_text(padded_ids: Sequence[bytes]) -> list[str]:
    ids = [each.rstrip(b"\0").decode("latin-1") for each in padded_ids]
    if not (all(ids) and is_id("".join(ids))):
        raise unusual("QuoteUpdateID")
    return ids


@cache
def _terms_key(layout: Layout) -> Callable[[bytes], object]:
    """Equal for messages of this type with the same terms. It may be given any message."""
    spans = layout.body.spans_without(*_OWN_FIELDS)
    return itemgetter(
        TYPE_BYTES, *(slice(HEADER.size + span.start, HEADER.size + span.stop) for span in spans)
    )


@cache
def _own_fields(layout: Layout) -> Callable[[bytes], tuple[int, bytes, int, int]]:
    return Struct(SEQUENCE_ONLY + layout.body.only("QuoteUpdateID", "SendTime", "QuoteCnt")).unpack_from
