"""What the exchange tells an operator. `--json` prints these records, so their fields are public.

Prices are decimal strings, durations are seconds, and times are UTC. A row's `key` identifies it for as
long as it exists. Any string may hold text from a client or a file. A `premium` is whole dollars:
price x contracts x 100.
"""

from datetime import date, datetime
from typing import Generic, Literal, TypeVar

from msgspec import Struct

from mock_exchange.basics.vocabulary import ClientState, IncidentKind, Stage, StoppedBy
from mock_exchange.basics.vocabulary import Level as Level
from mock_exchange.basics.vocabulary import Severity as Severity
from mock_exchange.config.model import Api, Role
from mock_exchange.engine.disconnect.heartbeat import Mode
from mock_exchange.engine.disconnect.loss import Cause


class Row(Struct, gc=False):
    key: str


R = TypeVar("R", bound=Row)


class Window(Struct, frozen=True):
    """The part of a listing that a console shows."""

    offset: int = 0
    limit: int | None = None
    filter: str = ""  # terms that a row must all meet: `word`, `!word` or `column=value`
    sort: str | None = None  # a field of the row
    descending: bool = False
    trouble_only: bool = False
    # The selected row's key and its line within the window. While that row exists, the window moves
    # to keep it on that line and `offset` is ignored.
    anchor: str | None = None
    anchor_line: int = 0


class Page(Struct, Generic[R]):
    rows: list[R]
    offset: int
    total: int  # rows that pass the filter


class ClientRow(Row):
    id: str
    firm: str
    efid: str
    api: Api
    state: ClientState
    quotes: int
    orders: int
    rule: Literal["technical", "port"]
    mode: Mode | None  # of the latest logon
    n: float | None
    x: float | None
    last_heard: float | None  # seconds ago
    logoff_in: float | None  # if nothing more is heard
    rtt_ms: float | None  # of the latest answered request
    on_loss: str  # what a disconnect cancels, in a word or two
    cancel_day_orders: bool
    fault: str | None
    blocked: bool  # some or all of its new orders would be rejected
    logons: int
    accepted: int  # orders, replaces and quote messages
    fills: int
    contracts: int  # traded
    notional: str  # contracts times price, over all its fills
    rejects: int
    last_reject: str | None
    logoff_cause: Cause | None  # of the latest logoff
    simulated: bool
    pulse: list[int]  # messages heard in each of the last 16 seconds, oldest first
    server: str | None = None  # the CAS that it connects through
    order_rate: float = 0  # orders and replaces a second, accepted or not, over the last 5 s
    premium: int = 0  # over all its fills
    premium_last_minute: int = 0
    loss: int | None = 0  # that all its fills gave away against the midpoint; None if none had a market
    alert: str | None = None  # the kind of its worst alert that is unacknowledged or still going on
    closest_call: float | None = None  # the fewest seconds left before a logoff, in the last five minutes
    probation_rate: int | None = None  # orders and quotes a second, while it is on probation
    probation_ends: datetime | None = None
    price_protection: bool = False
    held: int = 0  # of its requests and reports, by scripts


class OrderRow(Row):
    """A resting order, or one side of a quote."""

    id: str
    client: str
    efid: str
    series: str
    side: Literal["buy", "sell"]
    price: str
    quantity: int  # still open
    filled: int
    kind: Literal["order", "quote"]
    tif: str
    capacity: str
    underlying: str
    entered: datetime
    at_risk: bool  # losing its client would cancel it


class SymbolRow(Row):
    symbol: str  # its six-character id
    series: str
    underlying: str
    unit: int


class SeriesRow(Row):
    series: str
    underlying: str
    bid_size: int
    bid: str | None
    ask: str | None
    ask_size: int
    last: str | None
    volume: int


class ChainRow(Row):
    """One strike of one expiry. A side that is not in use has its symbol, and no prices."""

    underlying: str
    expiry: date
    strike: str
    call: str  # the series
    call_bid_size: int
    call_bid: str | None
    call_ask: str | None
    call_ask_size: int
    call_last: str | None
    call_volume: int
    put: str
    put_bid_size: int
    put_bid: str | None
    put_ask: str | None
    put_ask_size: int
    put_last: str | None
    put_volume: int


class BlockRow(Row):
    kind: Literal["kill-switch", "block", "risk-monitor", "duplicate", "lockout"]
    firm: str
    efids: list[str]
    underlying: str | None
    client: str | None
    scope: str  # in words
    set_by: str
    reason: str
    since: datetime
    lifted_by: str  # who can lift it, in words
    command: str  # the verb that lifts it, e.g. `unblock ALDR`
    id: str  # add `--id` and this to `command`, to lift this block alone
    released: list[str] = []  # the clients that it no longer holds
    tripped: bool = False  # a control set it, and no person or client


class LimitRow(Row):
    control: Literal["risk-monitor", "daily-limit", "duplicate"]
    firm: str
    scope: str
    measure: str
    window_seconds: float | None  # None is the trading day
    used: float
    limit: float
    share: float  # used / limit
    state: Literal["ok", "near", "tripped"]
    efids: list[str]
    underlying: str | None
    client: str | None
    used_premium: int | None = None  # if `used` and `limit` are in notional
    limit_premium: int | None = None
    tightened: bool = False  # by the firm itself
    ceiling: float | None = None  # if so, the limit that the desk or the file set; None if they set none


class HaltRow(Row):
    underlying: str
    set_by: str
    reason: str
    since: datetime


class MessageRow(Row):
    time: datetime
    direction: Literal["in", "out"]  # from the client, or to it
    name: str
    fate: str | None  # such as "swallowed", if it did not arrive as it was meant to
    text: str  # its fields by name
    raw: str  # each byte as one character, or for BOE as two hexadecimal digits


class OrderStepRow(Row):
    time: datetime
    what: Literal["accepted", "replaced", "restated", "fill", "busted", "adjusted", "cancelled", "rejected"]
    id: str  # the order's, by then
    quantity: int | None  # of the trade, or else of the order
    price: str | None
    filled: int
    open: int
    text: str


class ScriptRow(Row):
    client: str
    state: Literal["waiting", "held"]  # a script that waits for messages, or one message that is held
    message: str
    action: str
    count: int
    id: str | None
    set_by: str
    code: str | None = None
    text: str | None = None


class AlertRow(Row):
    id: int
    kind: str
    severity: Severity
    firm: str | None
    efid: str | None
    client: str | None
    text: str
    count: int  # how many times it has happened
    ongoing: bool  # while it is, the text and the figures tick
    raised: datetime
    updated: datetime
    event: int | None  # the `seq` of the latest event behind it, if one is
    figures: dict[str, int | float | str]
    acknowledged: datetime | None
    acknowledged_by: str | None
    reason: str | None  # that operator's own
    stopped: bool = False  # a runaway whose orders are all being rejected
    incident: int | None = None  # the open one that it belongs to


NextStep = Literal["stop", "log-off", "review", "let-back-in", "wait", "close"]
ServerHealth = Literal["healthy", "degraded", "silent", "down", "idle"]


class NoteRow(Struct):
    time: datetime
    by: str
    text: str


class IncidentRow(Row):
    id: int
    kind: IncidentKind
    title: str
    state: Stage
    owner: str | None
    began: datetime
    clients: list[str]  # those in trouble, and not those that they traded with
    server: str | None  # that failed
    firms: list[str]
    efids: list[str]
    loss: int | None  # dollars that its trades gave away; None if there was no market to judge them by
    turnover: int  # their premium
    trades: int
    recovered: int  # by how much busts and adjustments have lowered its loss
    to_review: int  # those of its trades that are obvious errors, and have not been put right
    file_by: datetime | None  # the first of their filing deadlines
    noticed: datetime
    contained: datetime | None
    contained_by: StoppedBy | None
    back: datetime | None  # when the last of its clients could trade again
    closed: datetime | None
    closed_by: str | None  # None if it closed by itself
    cause: str | None
    notes: list[NoteRow]
    alerts: list[int]
    next: NextStep | None
    next_step: str | None  # in words
    next_command: str | None  # that takes it, if one does
    request: NoteRow | None = None  # to be let back in, until it is granted


class ServerRow(Row):
    name: str
    health: ServerHealth
    clients: int
    firms: int
    live: int
    late: int
    logged_off: int
    offline: int
    last_heard: float | None  # seconds ago, from any of its clients
    quotes: int  # resting, of the clients that are logged on
    orders: int
    incident: int | None  # the open one about it


class FaultRow(Struct):
    client: str
    fault: str


class ProbationRow(Struct):
    efid: str
    client: str | None  # None is each of its clients
    rate: int  # orders and quotes a second
    ends: datetime
    set_by: str


class HandoverView(Struct):
    time: datetime
    since: datetime
    open: list[IncidentRow]
    closed: list[IncidentRow]  # since then
    blocks: list[BlockRow]
    halts: list[HaltRow]
    faults: list[FaultRow]
    changes: list[str]  # each limit or setting that differs from the file's, as a reload words it
    alerts: int  # unacknowledged
    halted: str | None
    probations: list[ProbationRow] = []


class EventRow(Row):
    seq: int
    time: datetime
    kind: str
    level: Level
    firm: str | None
    efid: str | None
    client: str | None
    operator: str | None
    reason: str | None  # the operator's own
    text: str
    facts: dict[str, int | float | str]


class OperatorRow(Row):
    name: str
    role: Role
    firm: str | None
    keys: int
    logins: int


class EventDetail(Struct):
    event: EventRow
    timeline: list[tuple[datetime, str]]  # what led up to it
    lines: list[str]  # what it cancelled and what stayed


class HeartbeatStep(Struct):
    """One step of a heartbeat policy, on a ladder that starts at the last sign of life."""

    label: str  # heartbeat, request or logoff
    at: float


class ShorterN(Struct):
    """What another heartbeat interval would have meant in the last five minutes."""

    n: float
    stale_seconds: float
    logoffs: int  # beyond those that happened
    quiet_spells: int  # in which it would have had to answer, and nothing shows whether it could have


class HeartbeatHistory(Struct):
    """The worst of each step of the last five minutes, oldest first."""

    start: datetime
    step_seconds: int
    silences: list[float]
    round_trips: list[float | None]
    left: list[float | None]  # before a logoff
    marks: list[tuple[int, Literal["fault", "logoff"]]]  # by step
    stale_seconds: float  # the longest that its quotes can rest after it has died
    shorter: list[ShorterN]


class Message(Struct):
    time: datetime
    inbound: bool
    name: str
    heartbeat: bool  # a heartbeat, a request for one or a response
    fields: list[tuple[str, str]]  # by name; passwords are hidden
    fate: str | None = None  # such as "swallowed", if it did not arrive as it was meant to


class ClientDetail(Struct):
    client: ClientRow
    policy: str  # its heartbeat policy in a sentence
    ladder: list[HeartbeatStep]  # empty unless it is logged on
    position: float  # where on the ladder it stands now
    would_cancel: str  # what losing it now would do
    why_rejected: str | None  # why its orders are being rejected, if they are
    notice: str | None  # its latest logoff or refused logon, while it is away
    connect: list[str]  # how to point one's own program at it
    resting: list[OrderRow]  # the first few
    messages: list[Message]  # oldest first
    cancels_resent: int  # unsolicited cancels of resting interest that it has fetched after missing them
    history: HeartbeatHistory | None = None  # None in a replay, and before its first logon


class Depth(Struct):
    price: str
    quantity: int
    owners: list[str]  # clients, in time priority


class TradeRow(Struct):
    time: datetime
    price: str
    quantity: int
    buyer: str | None  # EFIDs; None where the operator may not see it
    seller: str | None
    aggressor: Literal["buy", "sell"]


class BookView(Struct):
    series: str
    bids: list[Depth]
    asks: list[Depth]
    trades: list[TradeRow]  # newest first


class Identity(Struct, frozen=True):
    name: str
    role: Role
    firm: str | None = None


class Incident(Struct):
    """A runaway, logoff, kill, block, trip or halt, in a replay."""

    seq: int  # of its event
    time: datetime
    kind: str
    client: str | None  # the one most concerned
    text: str


class Playback(Struct):
    start: datetime
    end: datetime
    playing: bool
    speed: float
    incidents: list[Incident]  # of those too close together to tell apart on a bar, only the first
    incident: Incident | None  # the latest that the play head has reached


class Banner(Struct):
    alert: AlertRow  # an active incident's worst, or else the worst that is unacknowledged
    text: str  # one line, for it and the others of its kind
    alike: int  # how many alerts that line stands for
    incident: IncidentRow | None = None  # that it belongs to


class Presence(Struct):
    """An operator who has a console open."""

    name: str
    role: Role
    firm: str | None
    dialog: str | None  # the command that they are previewing, if any


class StatusView(Struct):
    time: datetime
    comp_id: str
    live: int
    late: int
    logged_off: int
    offline: int
    blocks: int
    orders: int
    quotes: int
    trades: int
    message_rate: list[int]  # messages heard in each of the last 16 seconds, oldest first
    you: Identity
    operators: list[str]  # who has a console open
    host: str
    fix_port: int | None
    cmi_port: int | None
    demo: bool
    halted: str | None  # why the exchange accepts nothing, if it cannot record
    playback: Playback | None = None  # only in a replay
    alerts: int = 0  # unacknowledged
    newest_alert: int | None = None  # the id of the latest of those
    banner: Banner | None = None  # None only if no incident is active and every alert is acknowledged
    active: int = 0  # incidents
    contained: int = 0
    incident: IncidentRow | None = None  # the worst that is open
    halted_underlyings: list[str] = []
    boe_port: int | None = None
    gateways: dict[str, int] = {}  # the port of each that is listening, by its title
    present: list[Presence] = []  # `operators`, with more about each
    narration: int = 0  # changes whenever what `exercise` shows does
    trading_date: date | None = None
    closed_until: datetime | None = None  # None while the venue is open
    fix_backup_port: int | None = None  # where the next `failover` moves it to
    boe_backup_port: int | None = None


class Names(Struct):
    """What an operator might type next, by the placeholder that a verb gives its argument."""

    by_placeholder: dict[str, list[str]]  # CLIENT, CLIENT|SERVER, EFID, FIRM, UNDERLYING, SERIES, KEY
    firm_of: dict[str, str] = {}  # by EFID


class Doing(Struct):
    """Another operator's action."""

    operator: str
    command: str
    done: datetime | None  # None while they are only previewing it

    def __str__(self) -> str:
        if self.done:
            return f"{self.operator} ran `{self.command}` at {self.done.astimezone():%H:%M:%S}."
        return f"{self.operator} is about to run `{self.command}`."


class PartyChange(Struct):
    """What busts and adjustments do to one EFID."""

    efid: str
    busted: int = 0  # trades
    adjusted: int = 0
    contracts: int = 0  # added to its net position
    premium: int = 0  # dollars that it gets; negative if it pays


class Outcome(Struct):
    """What an action did or, in a preview, would do."""

    text: str
    done: bool
    quotes: int = 0  # cancelled
    orders: int = 0
    kept: int = 0
    lifted: int = 0
    undo: str | None = None  # the verb that puts a fault, a setting or a limit back as it was
    clients: list[str] = []  # those that a kill or a block reaches
    kept_elsewhere: int = 0  # resting under the firm's other EFIDs
    blocks: list[BlockRow] = []  # those that it lifts, if `lifted`, and otherwise those that it sets
    alerts: list[int] = []  # acknowledged
    changes: list[str] = []  # of a reload: each starts with + (added), - (removed) or ~ (changed)
    needs_restart: list[str] = []  # the keys that a reload leaves as they were
    edition: str | None = None  # stands for the file that a reload read
    underlyings: list[str] = []  # halted or resumed
    rtt_ms: float | None = None  # of a ping
    others: list[Doing] = []  # on the same target, now or in the last minute
    trades: list[int] = []  # busted or adjusted
    parties: list[PartyChange] = []  # to those trades; `changes` has a sentence for each
