"""The state of the whole venue, and who is operating it."""

from datetime import date, datetime

from msgspec import Struct

from mock_exchange.config.model import Role
from mock_exchange.control.answers.incidents import (
    AlertRow,
    IncidentRow,
)
from mock_exchange.control.answers.paging import Row


class OperatorRow(Row):
    name: str
    role: Role
    firm: str | None
    keys: int
    logins: int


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
    incidents: list[Incident]  # where several are too close together to tell apart on a bar, only the first
    incident: Incident | None  # the latest that the play head has reached


class Banner(Struct):
    alert: AlertRow  # the worst alert of an active incident, or else the worst unacknowledged one
    text: str  # one line, for it and the others of its kind
    alike: int  # how many alerts that line stands for
    incident: IncidentRow | None = None  # that it belongs to


class Presence(Struct):
    """An operator who has a console open."""

    name: str
    role: Role
    firm: str | None
    dialog: str | None  # the command that they are previewing, if any


class VenueStatus(Struct):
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
    halted: str | None  # why the journal cannot be written; trading halts are in `halted_underlyings`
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
