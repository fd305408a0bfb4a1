"""Everything that can happen. The state is nothing but these, applied in order.

The journal stores them by class and field name. Never rename either, and give a new field a default.
"""

from typing import Literal

from msgspec import Struct

from mock_exchange.config.model import Client, Config, Firm, Operator, RiskLimit
from mock_exchange.engine.alerts import Alert
from mock_exchange.engine.blocks import Actor, Block, Reset, ResetLevel
from mock_exchange.engine.disconnect.heartbeat import Policy
from mock_exchange.engine.orders import Echo, Order, Scope, Side

Cause = Literal[
    "timeout", "connection lost", "logout", "operator", "slow reader", "protocol", "exchange restart"
]
Request = Literal["order", "cancel", "replace", "kill", "mass-cancel"]


class Event(Struct, tag=True, kw_only=True, omit_defaults=True, gc=False):
    seq: int = 0
    time: int = 0


class Sweep(Event, kw_only=True):
    """An event that also cancels resting interest, as one indivisible step."""

    reason: str
    cancelled: list[Order]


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


class Traded(Event):
    """Both orders as they stand after the trade."""

    resting: Order
    incoming: Order
    price: int
    quantity: int


class Cancelled(Event):
    order: Order
    reason: str | None = None  # unless the client asked
    request_id: str | None = None  # if it did
    by: Actor | None = None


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
    best: Literal["set", "joined"] | None = None  # what it does to its side's best price
    refusal: QuoteRefusal | None = None


class Quoted(Event):
    """One quote message, of any number of series, or one request to withdraw quotes."""

    client: str
    id: str
    posted: list[Order]
    withdrawn: list[Order]
    accepted: int = 0
    refusals: tuple[QuoteRefusal, ...] = ()
    withdrawal: Literal["series", "underlying", "all"] | None = None
    results: tuple[QuoteResult, ...] = ()  # if the message asked for them


class Expired(Sweep):
    pass


class DayEnded(Sweep):
    by: Actor


class Halted(Event):
    underlying: str
    by: Actor


class Resumed(Event):
    underlying: str
    by: Actor


# Clients


class LoggedOn(Event):
    client: str
    policy: Policy
    cancel_day_orders: bool
    protocol: str
    address: str


class LogonRefused(Event):
    claimed: str  # whatever id it gave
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


class Killed(Sweep):
    scope: Scope
    by: Actor
    kept: int
    blocks: list[Block]
    request: KillRequest | None = None


class Blocked(Event):
    block: Block


class Tripped(Sweep):
    block: Block


class Lifted(Event):
    by: Actor
    firm: str
    blocks: list[Block]
    reset: Reset | None = None


# The venue


class Configured(Sweep):
    """The exchange started. It cancels whatever the new configuration has no place for."""

    file: Config
    config: Config  # the file, with the live settings that survive it


class Amended(Event):
    """A live setting: the one record that it changed."""

    by: Actor
    change: str
    client: Client | None = None
    firm: Firm | None = None
    limit: RiskLimit | None = None
    operator: Operator | None = None
    removed: bool = False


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


# Alerts


class Alerted(Event):
    """The alert as it now stands. It is "updated" as its figures move, while what it reports goes on."""

    alert: Alert
    change: Literal["raised", "repeated", "updated", "ended"]


class Acknowledged(Event):
    alert_id: int
    by: Actor


AnyEvent = (
    Accepted
    | Replaced
    | Restated
    | Traded
    | Cancelled
    | Rejected
    | Quoted
    | Expired
    | DayEnded
    | Halted
    | Resumed
    | LoggedOn
    | LogonRefused
    | OptedIn
    | Late
    | Recovered
    | LoggedOff
    | Numbered
    | Killed
    | Blocked
    | Tripped
    | Lifted
    | Configured
    | Amended
    | Noted
    | ClockStepped
    | Alerted
    | Acknowledged
)
