"""Clients: their connections, heartbeats, messages and scripts, and the servers that they connect through."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from mock_exchange.basics.vocabulary import ClientState
from mock_exchange.config.model import Api
from mock_exchange.control.answers.market import OrderRow
from mock_exchange.control.answers.paging import Row
from mock_exchange.engine.disconnect.heartbeat import Mode
from mock_exchange.engine.disconnect.loss import Cause


class ClientRow(Row):
    id: str
    firm: str
    efid: str
    api: Api
    state: ClientState
    quotes: int
    orders: int
    rule: Literal["technical", "port"]
    mode: Mode | None  # the heartbeat mode of its latest logon
    n: float | None
    x: float | None
    last_heard: float | None  # seconds ago
    logoff_in: float | None  # seconds until it is logged off, if nothing more is heard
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
    loss: int | None = 0  # dollars that its fills gave away against the midpoint; None if none had a market
    alert: str | None = None  # the kind of its worst alert that is unacknowledged or still going on
    closest_call: float | None = None  # the fewest seconds left before a logoff, in the last five minutes
    probation_rate: int | None = None  # orders and quotes a second, while it is on probation
    probation_ends: datetime | None = None
    price_protection: bool = False
    held: int = 0  # how many of its requests and reports are being held by scripts


class MessageRow(Row):
    time: datetime
    direction: Literal["in", "out"]  # from the client, or to it
    name: str
    fate: str | None  # such as "swallowed", if it did not arrive as it was meant to
    text: str  # its fields by name
    raw: str  # each byte as one character, or for BOE as two hexadecimal digits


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
    order: str | None = None  # that a held message is about


ServerHealth = Literal["healthy", "degraded", "silent", "down", "idle"]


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
    incident: int | None  # the id of the open incident about this server


class HeartbeatStep(Struct):
    """One step of a heartbeat policy, on a ladder that starts at the last sign of life."""

    label: str  # heartbeat, request or logoff
    at: float


class ShorterN(Struct):
    """What another heartbeat interval would have meant in the last five minutes."""

    n: float
    stale_seconds: float
    logoffs: int  # how many more logoffs it would have had
    quiet_spells: int  # silences in which it would have been sent a request, with an unknown result


class HeartbeatHistory(Struct):
    """The last five minutes in steps, oldest first. Each figure is the worst of its step."""

    start: datetime
    step_seconds: int
    silences: list[float]
    round_trips: list[float | None]
    left: list[float | None]  # seconds that were left before a logoff
    marks: list[tuple[int, Literal["fault", "logoff"]]]  # each with the index of its step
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
    cancels_resent: int  # how many unsolicited cancels it missed, and then fetched with a resend
    history: HeartbeatHistory | None = None  # None in a replay, and before its first logon
