"""Everything that can happen. The state is nothing but these, applied in order.

The journal stores them by class and field name. Never rename either, and give a new field a default.
"""

from collections.abc import Sequence
from datetime import date
from itertools import chain, repeat
from typing import ClassVar, Literal

from msgspec import Struct

from mock_exchange.basics.units import LARGEST, dollars
from mock_exchange.config.model import Client, Config, Firm, Operator, RiskLimit
from mock_exchange.config.tightening import Ceiling, Setting
from mock_exchange.engine.disconnect.heartbeat import Policy
from mock_exchange.engine.disconnect.loss import Cause
from mock_exchange.engine.records.activity import NO_COST, Cost
from mock_exchange.engine.records.alerts import Alert
from mock_exchange.engine.records.bins import BinKey, Tally
from mock_exchange.engine.records.blocks import Actor, Block, Reset, ResetLevel, level_of
from mock_exchange.engine.records.incidents import Change
from mock_exchange.engine.records.instructions import Instructions
from mock_exchange.engine.records.orders import Echo, Order, Scope, Selectable, Side
from mock_exchange.engine.records.prices import Market
from mock_exchange.engine.records.probations import Probation
from mock_exchange.engine.records.restatements import Occasion
from mock_exchange.engine.records.terms import read_series

Best = Literal["set", "joined"] | None
Origin = ResetLevel | Literal["desk"]  # the Trade Desk, or else the level of a firm's kill or of a trip
Request = Literal["order", "cancel", "replace", "kill", "mass-cancel", "quote", "reset"]


class Event(Struct, tag=True, kw_only=True, omit_defaults=True, gc=False):
    seq: int = 0
    time: int = 0


class Sweep(Event, kw_only=True):
    """An event that also cancels resting interest, as one indivisible step. See `sweeps.py`."""

    reason: str
    cancelled: list[Order]  # those that are removed at once
    swept: list[tuple[BinKey, int]] = []  # each bin that is to be removed later, and how much it held

    @property
    def tally(self) -> Tally:
        quotes = sum([order.is_quote for order in self.cancelled])
        later = sum([count for key, count in self.swept if key.is_quote])
        total = len(self.cancelled) + sum([count for _, count in self.swept])
        return Tally(quotes + later, total - quotes - later)

    @property
    def affected(self) -> list[Selectable]:
        return [*self.cancelled, *(key for key, _ in self.swept)]


# Trading


class Accepted(Event):
    order: Order


class Replaced(Event):
    order: Order
    old_id: str
    requeued: bool = False  # it loses its place even though its price and size would have kept it


class Restated(Event):
    """The exchange made an order smaller, and it keeps its place."""

    order: Order
    reason: str
    occasion: Occasion | None = None  # in a report of `CarriedOver`, which changes nothing


class Traded(Event):
    """Both orders as they stand after the trade."""

    resting: Order
    incoming: Order
    price: int
    quantity: int
    bid: int | None = None  # the national best, just before the incoming order arrived
    ask: int | None = None
    # The market to judge the price by, if that differs from the national best. It leaves out the incoming
    # EFID's own orders and quotes. If our book was through the reference, it is the reference alone.
    fair: Market | None = None

    @property
    def orders(self) -> tuple[Order, Order]:
        return self.resting, self.incoming

    @property
    def buy(self) -> Order:
        return self.incoming if self.incoming.side == "buy" else self.resting

    @property
    def sell(self) -> Order:
        return self.resting if self.incoming.side == "buy" else self.incoming

    @property
    def market(self) -> Market:
        """The market whose midpoint says what the option was worth."""
        bid, ask = self.bid, self.ask
        is_crossed = bid is not None and ask is not None and bid > ask
        return self.fair if is_crossed and self.fair else Market(bid, ask)

    def given_away(self, side: Side) -> float | None:
        """Dollars that the buyer or the seller lost against the midpoint. None if there was no market."""
        return self.market.given_away(side, self.price, self.quantity)


class Referenced(Event):
    """The other exchanges' best quote in some series. One with neither side removes it."""

    markets: dict[str, Market]
    by: Actor | None = None  # None for the simulated market


class Cancelled(Event):
    order: Order
    reason: str | None = None  # why it was cancelled, unless the client asked
    request_id: str | None = None  # the id of the client's cancel request, if it asked
    by: Actor | None = None
    origin: Origin | None = None  # if a kill or a trip took it


class Rejected(Event):
    client: str
    request: Request
    id: str
    reason: str
    symbol: str = ""
    side: Side | None = None
    target_id: str | None = None  # the order that a cancel or replace named
    target: Order | None = None  # that order, or the live one whose id a new order used again
    order: Order | None = None  # the new order, if it could be read
    echo: Echo | None = None
    aggressive: bool = False  # an order that was meant to trade on arrival
    tripped: ResetLevel | None = None  # the level of the trip or lockout that refused it


class QuoteRefusal(Struct, frozen=True, gc=False):
    id: str
    symbol: str
    reason: str
    quote_set: str
    tripped: ResetLevel | None = None


class QuoteResult(Struct, frozen=True, array_like=True, gc=False):
    """What became of one side of one entry, before it traded. Only `reduced` keeps a quote's place."""

    outcome: Literal[
        "new", "changed", "reduced", "withdrawn", "absent", "refused"
    ]  # absent: none to withdraw
    number: int = 0
    marketable: bool = False
    best: Best = None  # what it does to its side's best price
    refusal: QuoteRefusal | None = None


class Quoted(Event):
    """One quote message, of any number of series. In journal format 1, also what `Withdrawn` now is."""

    client: str
    id: str
    posted: list[Order]
    withdrawn: list[Order]
    accepted: int = 0
    refusals: tuple[QuoteRefusal, ...] = ()
    withdrawal: Literal["series", "underlying", "all"] | None = None
    results: tuple[QuoteResult, ...] = ()  # if the message asked for them


class Requoted(Event):
    """A quote message that was accepted whole and could not trade, as columns with a row for each series.

    A price of 0 leaves that side as it is, and `WITHDRAW` withdraws it. New quotes are numbered in turn, the
    bids first.
    """

    WITHDRAW: ClassVar[int] = -1

    client: str
    id: str
    efid: str
    ids: Sequence[str]
    series: Sequence[str]
    bids: Sequence[int]
    bid_sizes: Sequence[int]
    asks: Sequence[int]
    ask_sizes: Sequence[int]
    instructions: Instructions | None = None
    echo: Echo | None = None
    requeue_unchanged: bool = False  # only a smaller size keeps a quote's place
    messages: int = 1  # it may stand for several that came together
    # The rows in each message. If given, `ids` has an id for each message, and otherwise for each row.
    row_counts: Sequence[int] = ()

    @property
    def row_ids(self) -> Sequence[str]:
        return list(chain(*map(repeat, self.ids, self.row_counts))) if self.row_counts else self.ids

    def key(self, underlying: str, side: Side) -> BinKey:
        group = self.instructions.group if self.instructions else None
        return BinKey(self.client, self.efid, underlying, side, True, "day", "M", group)

    def keeps_place(self, old: Order, price: int, size: int) -> bool:
        return price == old.price and size + self.requeue_unchanged <= old.open


class Withdrawn(Sweep):
    """A client withdrew quotes by series or underlying, or all of them. It is told only how many."""

    client: str
    id: str
    extent: Literal["series", "underlying", "all"]


class Expired(Sweep):
    pass


class DayEnded(Sweep):
    by: Actor
    early: date | None = None  # the date that it closes ahead of the clock, so that the next is traded


class DayOpened(Event):
    """Only on a venue that is closed between its days."""

    by: Actor
    day: date


class CarriedOver(Event):
    """A slice of the orders that a client keeps overnight."""

    client: str
    occasion: Occasion
    orders: list[Order]
    up_to: int | None  # the last number that it accounts for; None if it is the last slice


class Halted(Event):
    underlying: str
    by: Actor


def halt_id(underlying: str) -> str:
    """The id of a trading halt, for use wherever a block would have its id."""
    return f"halt {underlying}"


class Resumed(Event):
    underlying: str
    by: Actor


# Busts and adjustments. See `market/breaks.py`.

Grounds = Literal["desk", "obvious-error", "catastrophic-error"]


class Break(Struct, frozen=True, gc=False):
    """A bust of one trade, or a new price for it."""

    number: int
    trade: Traded  # as it happened
    old_price: int  # which an earlier adjustment may have set
    price: int | None  # None for a bust
    grounds: Grounds
    last_told: int  # the `seq` of the trade's latest correction, or else of the trade
    day_began: int | None  # the `day_ended` of the state, if the trade is of the day that this was found on

    @property
    def refund(self) -> int:
        """Dollars that the seller gives back to the buyer. It is negative if the price goes up."""
        return (self.old_price - (self.price or 0)) * self.trade.quantity

    def describe(self) -> str:
        """`trade 12 (5 SPY 17Dec27 500 C at 4.30)`. It names neither party, as either may be shown it."""
        series = read_series(self.trade.resting.series).title
        return f"trade {self.number} ({self.trade.quantity:,} {series} at {dollars(self.old_price)})"


class Proposed(Event):
    """Some of the breaks of the next ruling, which take no effect until it is made."""

    breaks: list[Break]
    orders: list[Order]  # those in the trades, as their last fill or break left them
    is_first: bool  # whatever was proposed before has been given up


class Ruled(Event):
    """Every break that has been proposed takes effect."""

    by: Actor
    kind: Literal["bust", "adjust", "review"]
    busted: int = 0
    adjusted: int = 0
    stood: int = 0  # of the trades that a review looked at
    incident: int | None = None  # that it reviewed
    efids: tuple[str, ...] = ()  # of the parties


class BreakTold(Event):
    """The parties are told of one break. Both orders are as it leaves them."""

    broken: Break
    resting: Order
    incoming: Order
    are_open: tuple[bool, bool]


# Clients


class LoggedOn(Event):
    client: str
    policy: Policy
    cancel_day_orders: bool
    protocol: str
    address: str


class LogonRefused(Event):
    claimed: str  # whatever id the caller gave
    reason: str
    address: str


class OptedIn(Event):
    client: str
    cancel_day_orders: bool


class Late(Event):
    client: str
    heard: int
    deadline: int


class Recovered(Event):
    client: str


class CloseCall(Event):
    """A client answered in time, but with little to spare."""

    client: str
    spare: int
    x: int  # the time that it was allowed for its answer


class Silence(Struct, frozen=True):
    """The evidence behind a logoff."""

    heard: int
    heartbeat: int | None = None
    requests: tuple[tuple[int, int], ...] = ()  # id and time, of those unanswered
    deadline: int | None = None


class StaleFill(Struct, frozen=True, array_like=True, gc=False):
    time: int
    order: Order
    quantity: int
    # The last of a long list also stands for all that follow it: their trades, contracts and premium.
    followed_by: tuple[int, int, int] = (0, 0, 0)
    before: Cost = NO_COST  # the client's running totals, just before it


def stale_totals(fills: Sequence[StaleFill]) -> tuple[int, int, int]:
    """Trades, contracts and premium."""
    trades, contracts, premium = len(fills), 0, 0
    for fill in fills:
        trades += fill.followed_by[0]
        contracts += fill.followed_by[1] + fill.quantity
        premium += fill.followed_by[2] + fill.quantity * (fill.order.price or 0)
    return trades, contracts, min(premium, LARGEST)


class LoggedOff(Sweep):
    client: str
    cause: Cause
    silence: Silence
    stale: list[StaleFill]  # what traded since the last sign of life
    kept: int


class Numbers(Struct, omit_defaults=True, gc=False):
    """A client's place in its conversation with the exchange, which outlives any connection."""

    next_in: int = 1
    next_out: int = 1
    confirmed: int = 0  # the last message made before it was last heard from
    mailed_at: int = 0  # an event of the last batch that holds reports to it
    protocol: str = ""
    heard: int = 0
    overdue_below: int = 0  # messages numbered below this were sent into a link that then died
    overdue_losses: tuple[str, ...] = ()  # the label of each `Loss` that they would have met
    day: int = 0  # when the trading day of its last logon began
    last_fill: int = 0
    in_doubt: int = 0  # the first fill that it has not proved that it read, if there is one
    carried: tuple[tuple[int, int, int, int], ...] = ()  # numbers that stand for those from before a reset
    units: tuple[int, ...] = ()  # BOE: the last number given in each matching unit
    units_read: tuple[int, ...] = ()  # and the last sent before it was last heard from


class Held(Event):
    """A script has kept a request from the engine, or a report from its mailbox."""

    client: str
    message: str  # its kind
    id: str
    by: str  # whose script it was
    data: bytes  # a request as it came, or a report as the journal stores it
    protocol: str | None = None  # that a request is written in
    order: str = ""  # the id that the order which it concerns had by then


class Released(Event):
    client: str
    held: int  # the `seq` of its `Held`


class Numbered(Event):
    client: str
    numbers: Numbers


# Risk controls


class KillRequest(Struct, frozen=True):
    """How a client that pulled its own Kill Switch wants to be told."""

    client: str
    id: str
    reports: Literal["each", "summary", "both"]
    mass_cancel_type: str | None = None  # if it came as an OrderMassCancelRequest
    unreported: tuple[str, ...] = ()  # its firm's other clients that are not to be told of each cancel


class Killed(Sweep):
    scope: Scope
    by: Actor
    kept: int
    blocks: list[Block]
    request: KillRequest | None = None


class KillSummary(Struct, frozen=True):
    request: KillRequest
    cancelled: int
    blocked: bool


class Notice(Struct, frozen=True, omit_defaults=True):
    """How one client is to be told of what a sweep cancelled."""

    reason: str  # empty for a withdrawal, which nobody is told of quote by quote
    time: int
    itemised: bool = True  # a report for each order
    summary: KillSummary | None = None  # after the last of those
    origin: Origin | None = None


def notice_of(event: Sweep, client: str) -> Notice:
    if not isinstance(event, Killed):
        return Notice(
            event.reason, event.time, origin=event.block.level if isinstance(event, Tripped) else None
        )
    request, itemised, summary = event.request, True, None
    if request and request.client == client:
        itemised = request.reports != "summary"
        if request.reports != "each":
            summary = KillSummary(request, event.tally.total, bool(event.blocks))
    elif request:
        itemised = client not in request.unreported
    origin: Origin = "desk" if event.by.role == "desk" else level_of(event.scope)
    return Notice(event.reason, event.time, itemised, summary, origin)


class Removed(Sweep):
    """The next slice of one client's interest that an earlier sweep cancelled."""

    client: str
    notice: Notice
    is_last: bool


class Blocked(Event):
    block: Block


class Tripped(Sweep):
    block: Block


class Lifted(Event):
    by: Actor
    firm: str
    blocks: list[Block]
    reset: Reset | None = None
    client: str | None = None  # if it alone is let back in
    spared: tuple[Block, ...] = ()  # which no longer hold that client, and still hold the others
    probations: tuple[Probation, ...] = ()  # begun
    probations_ended: tuple[Probation, ...] = ()


# The venue


class Configured(Sweep):
    """The exchange started, or read its file again. It cancels whatever that has no place for."""

    file: Config
    config: Config  # the file, with the live settings that survive it
    by: Actor | None = None  # who reloaded it; None at a start
    changes: tuple[str, ...] = ()  # of a reload, in words
    # Monthly expiries that a holiday moves. Ids follow from them, so a replay must not ask a later calendar.
    moved: dict[date, date] = {}


class Unconfigured(Sweep):
    """A reload is about to remove these clients, so everything that they have resting goes."""

    by: Actor


class Amended(Event):
    """A live setting: the one record that it changed."""

    by: Actor
    change: str
    client: Client | None = None
    firm: Firm | None = None
    limit: RiskLimit | None = None
    operator: Operator | None = None
    removed: bool = False
    setting: Setting | None = None  # which of the record's values
    ceiling: Ceiling | None = None  # if the new value is a firm's own, and stricter than it has to be


class ClockStepped(Event):
    """The wall clock jumped. Times that measure how long ago something was move with it."""

    by: int


class Noted(Event):
    """For the audit trail alone: a link fault, a refused operator, a login."""

    kind: str
    text: str
    by: Actor | None = None
    client: str | None = None
    efid: str | None = None


# Alerts and incidents


class Alerted(Event):
    """The alert as it now stands. It is "updated" as its figures move, while what it reports goes on."""

    alert: Alert
    change: Literal["raised", "repeated", "updated", "ended"]


class Acknowledged(Event):
    alert_id: int
    by: Actor


class IncidentChanged(Event):
    incident: int
    change: Change


# Every event is in one of these two unions. `Engine.emit` takes no other, and each reader of events ends its
# cases with `assert_never` or `concerns_no_order`, so the type checker finds any place that leaves one out.

# These change or answer for orders, quotes and trades: clients, market data and observers may need telling.
OrderEvent = (
    Accepted
    | Replaced
    | Restated
    | Traded
    | Proposed
    | BreakTold
    | Cancelled
    | Rejected
    | Quoted
    | Requoted
    | Withdrawn
    | Expired
    | DayEnded
    | CarriedOver
    | LoggedOff
    | Killed
    | Tripped
    | Removed
    | Configured
    | Unconfigured
)
OtherEvent = (
    DayOpened
    | Halted
    | Resumed
    | Referenced
    | Ruled
    | LoggedOn
    | LogonRefused
    | OptedIn
    | Late
    | Recovered
    | CloseCall
    | Numbered
    | Held
    | Released
    | Blocked
    | Lifted
    | Amended
    | Noted
    | ClockStepped
    | Alerted
    | Acknowledged
    | IncidentChanged
)
AnyEvent = OrderEvent | OtherEvent

# Too many to stop for: no alert judges these, and they are never on the audit trail.
Routine = (
    Proposed
    | BreakTold
    | Accepted
    | Replaced
    | Traded
    | Requoted
    | Removed
    | Numbered
    | Held
    | Released
    | CarriedOver
)


def concerns_no_order(event: OtherEvent) -> None:
    """Does nothing. It is the last case of code that must have a case for every `OrderEvent`."""
