"""The whole state at one event, so that recovery and replay need not start from the beginning.

Orders and the other records in it never change, but are only superseded. So a snapshot is taken in an
instant, by copying references, and is then encoded and written a part at a time while trading goes on. Its
head is written last. A snapshot without one was interrupted, and does not count.
"""

import itertools
import math
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sized
from datetime import date
from typing import TypeVar

import msgspec
from msgspec import Raw, Struct

from mock_exchange.basics.calendar import Calendar
from mock_exchange.config.model import Config
from mock_exchange.config.tightening import Ceiling
from mock_exchange.engine.account import ClientStatus
from mock_exchange.engine.events import Break, Halted, Notice
from mock_exchange.engine.market.awaiting import Error
from mock_exchange.engine.market.book import Print, Tape, empty_book
from mock_exchange.engine.market.breaks import Breaks
from mock_exchange.engine.market.corrections import Run
from mock_exchange.engine.market.ledger import Position, Trade
from mock_exchange.engine.market.listings import Allotted, Listings
from mock_exchange.engine.records.alerts import Alert
from mock_exchange.engine.records.bins import BinKey
from mock_exchange.engine.records.blocks import Block
from mock_exchange.engine.records.incidents import Incident
from mock_exchange.engine.records.orders import Order
from mock_exchange.engine.records.prices import Market
from mock_exchange.engine.records.probations import Probation, Probations
from mock_exchange.engine.records.restatements import Restatement
from mock_exchange.engine.state import State
from mock_exchange.journal.blobs import in_rows, sealed
from mock_exchange.journal.quote_runs import QuoteRun
from mock_exchange.journal.store import Journal

RECORDS_A_PART = 2_000

T = TypeVar("T")


class Head(Struct):
    """Part 0 of a snapshot, which is written last and says what the other parts hold."""

    now: int
    last_number: int
    trades: int
    file: Config
    config: Config
    standings: dict[str, ClientStatus]
    blocks: list[Block]
    controls: dict[str, bytes]
    tapes: dict[str, tuple[int, list[Print]]]  # in format 1 only
    # The other parts hold so many resting orders (in format 1, quotes too), and then the finished ones.
    resting: int
    finished: int
    positions: int = 0  # these start a new part after the orders, and so do the trades after them
    recent_trades: int = 0
    alerts: list[Alert] = []
    last_alert: int = 0
    allotted: Allotted | None = None
    halts: list[Halted] = []
    day_ended: int = 0
    tape_parts: int = 0
    quote_parts: int = 0  # last of all; each is of one bin
    sweeps: dict[str, list[tuple[Notice, list[BinKey]]]] = {}  # by client
    references: tuple[dict[str, Market], dict[str, Market]] | None = None  # operators', and simulated
    ceilings: list[Ceiling] = []
    probations: list[Probation] = []
    # After the trades: the length of each list that `_breaks` gives.
    breaks: tuple[int, ...] = (0, 0, 0, 0, 0, 0, 0)
    incidents: list[Incident] = []
    last_incident: int = 0
    closed_early: dict[date, int] = {}
    opened: date = date.min
    restatements: dict[str, list[Restatement]] = {}


_HEAD = msgspec.msgpack.Decoder(Head)
_ORDERS = msgspec.msgpack.Decoder(list[Order])
_QUOTES = msgspec.msgpack.Decoder(QuoteRun)
_TAPES = msgspec.msgpack.Decoder(list[Tape])
_POSITIONS = msgspec.msgpack.Decoder(list[Position])
_PRICES = msgspec.msgpack.Decoder(list[tuple[int, int]])
_ERRORS = msgspec.msgpack.Decoder(list[tuple[str, Error]])
_CORRECTIONS = msgspec.msgpack.Decoder(list[Run])
_BREAKS = msgspec.msgpack.Decoder(list[Break])
_TRADES = msgspec.msgpack.Decoder(list[Trade])


def capture(state: State) -> Iterator[tuple[int, bytes]]:
    resting, tapes = list(state.resting.orders.values()), list(state.resting.tapes.values())
    bins = (each for account in state.accounts.values() for each in account.bins.values())
    quotes = deque(list(each.orders.values()) for each in bins if each.key.is_quote and each.orders)
    sweeps = {
        client: [
            (each.notice, [held.key for held in each.bins if not held.is_empty]) for each in account.sweeps
        ]
        for client, account in state.sweeping.items()
    }
    finished = [account.finished.copy() for account in state.accounts.values() if account.finished]
    positions, trades = list(state.ledger.positions.values()), list(state.ledger.trades)
    lengths, breaks = zip(*_breaks(state.breaks), strict=True)
    head = Head(
        state.now,
        state.last_number,
        state.trades,
        state.file,
        state.config,
        {client: account.status for client, account in state.accounts.items()},
        list(state.blocks),
        {control.name: control.save() for control in state.controls},
        {},
        len(resting),
        sum(map(len, finished)),
        len(positions),
        len(trades),
        state.alerts.save(),
        state.alerts.last_id,
        state.listings.allotted,
        list(state.halts.values()),
        state.day_ended,
        _parts_in(tapes),
        sum(map(_parts_in, quotes)),
        sweeps,
        references=(state.national.given, state.national.simulated),
        ceilings=list(state.ceilings.values()),
        probations=list(state.probations),
        breaks=lengths,
        incidents=list(state.incidents.save()),
        last_incident=state.incidents.last_id,
        closed_early=dict(state.calendar.closed_early),
        opened=state.opened,
        restatements=state.restatements,
    )
    orders = itertools.chain(resting, *finished)
    return _parts(Raw(msgspec.msgpack.encode(head)), [orders, positions, trades, *breaks], tapes, quotes)


def _breaks(breaks: Breaks) -> list[tuple[int, Iterable[object]]]:
    """Each list with its length."""
    proposal = breaks.proposal
    others: list[Collection[object]] = [
        list(breaks.corrections),
        breaks.untold.copy(),
        list(breaks.orders.values()),
        proposal.breaks.copy(),
        list(proposal.orders.values()),
    ]
    prices = len(breaks.prices), breaks.prices.copy().items()
    return [prices, breaks.awaiting.save(), *((len(each), each) for each in others)]


def _parts_in(records: Sized) -> int:
    return math.ceil(len(records) / RECORDS_A_PART)


def _chunks(records: Iterator[T]) -> Iterator[list[T]]:
    return iter(lambda: list(itertools.islice(records, RECORDS_A_PART)), [])


def _parts(
    head: Raw, sections: list[Iterable[object]], tapes: list[Tape], bins: deque[list[Order]]
) -> Iterator[tuple[int, bytes]]:
    """Each bin is let go of once it is written, or every superseded quote would be kept until the end."""
    rows = (blob for section in sections for _, blob in in_rows(section))  # an order can be small or large
    runs = (QuoteRun.of(chunk) for _ in range(len(bins)) for chunk in _chunks(iter(bins.popleft())))
    yield from enumerate(itertools.chain(rows, map(sealed, _chunks(iter(tapes))), map(sealed, runs)), 1)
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
    state.calendar, state.opened = Calendar(closed_early=head.closed_early), head.opened
    state.configure(head.config)
    state.ceilings = {ceiling.setting: ceiling for ceiling in head.ceilings}
    state.listings = Listings(head.allotted)
    state.begin_date(head.allotted.as_of if head.allotted else state.calendar.date_at(head.now))
    state.halts, state.day_ended = {halt.underlying: halt for halt in head.halts}, head.day_ended
    state.national.given, state.national.simulated = head.references or ({}, {})
    for client, status in head.standings.items():
        state.accounts[client].status = status
    state.restatements = head.restatements
    state.probations = Probations(head.probations)
    for block in head.blocks:
        state.blocks.add(block)
    for control in state.controls:
        if control.name in head.controls:
            control.load(head.controls[control.name])
    for alert in head.alerts:
        state.alerts.put(alert)
    state.alerts.last_id = head.last_alert
    for incident in head.incidents:
        state.incidents.restore(incident)
    state.incidents.last_id = head.last_incident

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
    prices, errors, corrections, untold, their_orders, proposed, proposed_orders = head.breaks
    state.breaks.prices.update(itertools.islice(section(_PRICES), prices))
    state.breaks.awaiting.restore(itertools.islice(section(_ERRORS), errors))
    state.breaks.corrections.extend(itertools.islice(section(_CORRECTIONS), corrections))
    state.breaks.untold += itertools.islice(section(_BREAKS), untold)
    state.breaks.orders = {order.number: order for order in itertools.islice(section(_ORDERS), their_orders)}
    proposal = list(itertools.islice(section(_BREAKS), proposed))
    state.breaks.proposal.add(proposal, itertools.islice(section(_ORDERS), proposed_orders), head.day_ended)
    tapes = [Tape(series, volume, tuple(prints)) for series, (volume, prints) in head.tapes.items()]
    for part in itertools.islice(parts, head.tape_parts):
        tapes += journal.opened(part, _TAPES)
    for tape in tapes:
        state.resting.tapes[tape.series] = tape
        if tape.volume and tape.series not in state.resting.books:
            state.resting.open_book(empty_book(tape.series))
    state.resting.load_quotes(
        journal.opened(part, _QUOTES).quotes() for part in itertools.islice(parts, head.quote_parts)
    )
    for client, sweeps in head.sweeps.items():
        for notice, keys in sweeps:
            state.sweep(client, notice, keys)
    return state
