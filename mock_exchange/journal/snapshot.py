"""The whole state at one event, so that recovery and replay need not start from the beginning."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TypeVar

import msgspec
from msgspec import Raw, Struct

from mock_exchange.config.model import Config
from mock_exchange.engine.account import ClientStatus
from mock_exchange.engine.alerts import Alert
from mock_exchange.engine.blocks import Block
from mock_exchange.engine.book import Book, Print
from mock_exchange.engine.events import Halted
from mock_exchange.engine.ledger import Position, Trade
from mock_exchange.engine.listings import Allotted, Listings
from mock_exchange.engine.orders import Order
from mock_exchange.engine.state import State
from mock_exchange.journal.store import Journal, sealed

RECORDS_A_PART = 2_000

T = TypeVar("T")


class Head(Struct):
    """Part 0. It is written last, so a snapshot without one was interrupted and does not count."""

    now: int
    last_number: int
    trades: int
    file: Config
    config: Config
    standings: dict[str, ClientStatus]
    blocks: list[Block]
    controls: dict[str, bytes]
    tapes: dict[str, tuple[int, list[Print]]]  # each series' volume and last trades
    resting: int  # the other parts hold so many resting orders, and then the finished ones
    finished: int
    positions: int = 0  # these start a new part after the orders, and so do the trades after them
    recent_trades: int = 0
    alerts: list[Alert] = []
    last_alert: int = 0
    allotted: Allotted | None = None
    halts: list[Halted] = []
    day_ended: int = 0


_HEAD = msgspec.msgpack.Decoder(Head)
_ORDERS = msgspec.msgpack.Decoder(list[Order])
_POSITIONS = msgspec.msgpack.Decoder(list[Position])
_TRADES = msgspec.msgpack.Decoder(list[Trade])


def capture(state: State) -> Iterator[tuple[int, bytes]]:
    """Takes the state now and encodes it later, part by part: orders never change, so that is safe."""
    resting = list(state.resting.values())
    finished = [account.finished.copy() for account in state.accounts.values() if account.finished]
    positions, trades = list(state.ledger.positions.values()), list(state.ledger.trades)
    head = Head(
        state.now,
        state.last_number,
        state.trades,
        state.file,
        state.config,
        {client: account.status for client, account in state.accounts.items()},
        list(state.blocks),
        {control.name: control.save() for control in state.controls},
        {
            series: (book.volume, list(book.prints))
            for series, book in sorted(state.books.items())
            if book.prints
        },
        len(resting),
        sum(map(len, finished)),
        len(positions),
        len(trades),
        state.alerts.save(),
        state.alerts.last_id,
        state.listings.allotted,
        list(state.halts.values()),
        state.day_ended,
    )
    return _parts(Raw(msgspec.msgpack.encode(head)), itertools.chain(resting, *finished), positions, trades)


def _chunks(records: Iterator[T]) -> Iterator[list[T]]:
    return iter(lambda: list(itertools.islice(records, RECORDS_A_PART)), [])


def _parts(head: Raw, *sections: Iterable[object]) -> Iterator[tuple[int, bytes]]:
    chunks = (chunk for section in sections for chunk in _chunks(iter(section)))
    yield from enumerate(map(sealed, chunks), 1)
    yield 0, sealed(head)


def _part(journal: Journal, seq: int, number: int) -> bytes:
    data: bytes | None = journal.value("SELECT data FROM snapshots WHERE seq = ? AND part = ?", seq, number)
    if data is None:
        raise journal.damaged(f"part {number} of the snapshot at event {seq:,} is missing")
    return data


def read_head(journal: Journal, seq: int) -> Head:
    return journal.opened(_part(journal, seq, 0), _HEAD)


def restore(journal: Journal, seq: int) -> State:
    head = read_head(journal, seq)
    state = State()
    state.seq, state.now, state.last_number, state.trades = seq, head.now, head.last_number, head.trades
    state.file = head.file
    state.configure(head.config)
    state.listings = Listings(head.allotted)
    state.begin_date(head.allotted.as_of if head.allotted else state.calendar.date_at(head.now))
    state.halts, state.day_ended = {halt.underlying: halt for halt in head.halts}, head.day_ended
    for client, status in head.standings.items():
        state.accounts[client].status = status
    for block in head.blocks:
        state.blocks.add(block)
    for control in state.controls:
        if control.name in head.controls:
            control.load(head.controls[control.name])
    for series, (volume, prints) in head.tapes.items():
        book = state.books[series] = Book()
        book.volume = volume
        book.prints += prints

    for alert in head.alerts:
        state.alerts.put(alert)
    state.alerts.last_id = head.last_alert

    parts = (_part(journal, seq, number) for number in itertools.count(1))

    def section(decoder: msgspec.msgpack.Decoder[list[T]]) -> Iterator[T]:
        return (record for part in parts for record in journal.opened(part, decoder))

    orders = section(_ORDERS)
    for order in itertools.islice(orders, head.resting):
        state.add(order)
    for order in itertools.islice(orders, head.finished):
        state.accounts[order.client].finished.append(order)
    state.ledger.restore(itertools.islice(section(_POSITIONS), head.positions))
    state.ledger.trades += itertools.islice(section(_TRADES), head.recent_trades)
    return state
