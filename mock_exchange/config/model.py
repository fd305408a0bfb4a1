"""The configuration's records. A field's name is its key in the file, and its annotation is its range."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

Api = Literal["fix", "cmi2", "cmi", "boe"]
Role = Literal["desk", "firm", "viewer", "trainee"]
Capacity = Literal["C", "F", "M", "N", "B", "U", "J", "L"]
Measure = Literal["volume", "notional", "count", "percentage", "trips"]

Efid = Annotated[str, Meta(pattern=r"^[A-Z0-9]{4}\Z", description="four capital letters or digits")]
Underlying = Annotated[
    str, Meta(pattern=r"^[A-Z][A-Z0-9]{0,5}\Z", description="one to six capital letters or digits")
]
Id = Annotated[
    str,
    Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.@-]{0,31}\Z", description="up to 32 letters, digits or . _ @ -"),
]
SessionId = Annotated[
    str, Meta(pattern=r"^[A-Za-z0-9]{1,4}\Z", description="one to four letters or digits in quotes")
]
PreventMatch = Annotated[
    str,
    Meta(
        pattern=r"^[NOBSDd][FM][0-9A-Za-z]?\Z",
        description="N, O, B, S, D or d, then F or M, and perhaps a letter or digit for a group",
    ),
]
Name = Annotated[str, Meta(pattern=r"(?s)^.{1,60}\Z", description="1 to 60 characters")]
Seconds = Annotated[float, Meta(ge=0.001, le=86_400)]
Strike = Annotated[float, Meta(ge=0.001, le=99_999.999)]
Cutoff = Annotated[int, Meta(ge=1, le=10**12)]
MarketCutoff = Annotated[int, Meta(ge=0, le=10**12)]  # zero is the same as none


class Record(Struct, frozen=True, kw_only=True):
    pass


class Venue(Record, frozen=True, kw_only=True):
    comp_id: Id = "PITWATCH"
    underlyings: Annotated[tuple[Underlying, ...], Meta(min_length=1)]
    port_heartbeat_seconds: Annotated[int, Meta(ge=1, le=300)] = 5
    day_ends: str | None = None
    listed_only: bool = False
    matching_units: Annotated[int, Meta(ge=1, le=255)] = 1
    day_opens: str | None = None


class Strikes(Record, frozen=True, kw_only=True):
    first: Strike = field(name="from")
    to: Strike
    step: Strike

    @property
    def thousandths(self) -> range:
        return range(round(self.first * 1_000), round(self.to * 1_000) + 1, round(self.step * 1_000))


class Listing(Record, frozen=True, kw_only=True):
    underlying: Underlying
    expiries: tuple[date, ...] = ()
    monthly: Annotated[int, Meta(ge=0, le=120)] = 0  # so many of the next third Fridays, as well
    strikes: Strikes


class DailyLimits(Record, frozen=True, kw_only=True):
    limit_gross: Cutoff | None = None
    limit_net: Cutoff | None = None
    market_gross: MarketCutoff | None = None
    market_net: MarketCutoff | None = None


class Firm(Record, frozen=True, kw_only=True):
    name: Name
    efids: Annotated[tuple[Efid, ...], Meta(min_length=1)]
    market_maker: bool = False
    daily_limits: DailyLimits | None = None

    @property
    def key(self) -> str:
        return self.name


class DuplicateProtection(Record, frozen=True, kw_only=True):
    count: Annotated[int, Meta(ge=2, le=10_000)]
    window_seconds: Annotated[float, Meta(ge=0.001, le=3_600)]
    action: Literal["reject-duplicates", "disable-port"] = "reject-duplicates"


class Client(Record, frozen=True, kw_only=True):
    id: Id
    firm: Name
    api: Api
    efid: Efid
    capacity: Capacity = "C"
    disconnect_rule: Literal["technical", "port"] = "technical"
    cancel_day_orders: bool = False
    cancel_on_disconnect: Literal["all", "keep-gtc", "off"] = "all"
    cancel_on_reject: bool = False
    duplicate_protection: DuplicateProtection | None = None
    max_messages_per_second: Annotated[int, Meta(ge=1, le=1_000_000)] | None = None
    max_order_size: Annotated[int, Meta(ge=1, le=999_999)] | None = None
    price_protection: bool = False
    password_hash: str | None = None
    password_env: str | None = None
    server: Id | None = None  # the Client Application Server (CAS) that it connects through
    fix_reports: Literal["standard", "echo"] = "standard"
    sequence_reset: Literal["day", "logon", "never"] = "day"
    drop_copy: Literal["off", "fills", "all"] = "off"
    fix_dialect: Literal["standard", "cboe"] = "standard"
    efid_risk_reset: bool = True
    default_prevent_match: PreventMatch | None = None
    wire_log: bool | None = None  # None is off, except under the Python API
    drop_copy_grace_seconds: Annotated[float, Meta(ge=0, le=86_400)] | None = None
    session_id: SessionId | None = None  # these four are BOE's
    session_sub_id: SessionId | None = None
    done_for_day: bool = False
    carried_restatements: bool = False
    port_kind: Literal["order", "quoting", "purge"] = "order"  # and these are for any of Cboe's ports

    @property
    def is_cboe_port(self) -> bool:
        return self.api == "boe" or self.fix_dialect == "cboe"

    @property
    def trades(self) -> bool:
        return self.drop_copy == "off" and self.port_kind != "purge"

    @property
    def session(self) -> str:
        return f"{self.session_id}/{self.session_sub_id}"

    @property
    def key(self) -> str:
        return self.id


class RiskLimit(Record, frozen=True, kw_only=True):
    efids: Annotated[tuple[Efid, ...], Meta(min_length=1)]  # the file may say `efid` for just one
    underlying: Underlying | None = None
    measure: Measure
    limit: Cutoff
    window_seconds: Seconds | None = None

    @property
    def key(self) -> str:
        return limit_key(self.efids, self.underlying, self.measure, self.window_seconds)


def limit_key(efids: tuple[str, ...], underlying: str | None, measure: str, seconds: float | None) -> str:
    """What identifies a Risk Monitor limit. A scope has one limit for each measure and window."""
    window = f"{seconds:g}s" if seconds else "day"
    return f"{'+'.join(sorted(efids))}/{underlying or '*'}/{measure}/{window}"


class Operator(Record, frozen=True, kw_only=True):
    name: Id
    role: Role
    firm: Name | None = None
    keys: tuple[str, ...] = ()
    authorized_keys: str | None = None

    @property
    def key(self) -> str:
        return self.name


class Limits(Record, frozen=True, kw_only=True):
    """What one client may take from the exchange. Each is set above real use."""

    message_bytes: Annotated[int, Meta(ge=1_024, le=1 << 24)] = 1 << 18
    logon_seconds: Annotated[float, Meta(ge=0.1, le=600)] = 10.0
    connections: Annotated[int, Meta(ge=1, le=100_000)] = 10_000
    open_orders: Annotated[int, Meta(ge=1, le=100_000_000)] = 5_000_000
    series: Annotated[int, Meta(ge=1, le=100_000_000)] = 2_500_000
    gap_messages: Annotated[int, Meta(ge=1, le=1_000_000)] = 10_000
    unread_messages: Annotated[int, Meta(ge=1, le=100_000_000)] = 2_500_000
    unread_megabytes: Annotated[int, Meta(ge=1, le=100_000)] = 64
    unread_seconds: Annotated[float, Meta(ge=0.1, le=600)] = 5.0


class JournalSettings(Record, frozen=True, kw_only=True):
    survive: Literal["crash", "power-cut"] = "crash"
    max_megabytes: Annotated[int, Meta(ge=1, le=1_000_000)] = 1_024
    wire_log_megabytes: Annotated[int, Meta(ge=1, le=1_024)] = 16  # for each client
    audit_days: Annotated[int, Meta(ge=1, le=36_500)] = 400


class AlertSettings(Record, frozen=True, kw_only=True):
    runaway_seconds: Annotated[int, Meta(ge=2, le=60)] = 4
    runaway_orders: Annotated[int, Meta(ge=2, le=10**9)] = 18
    runaway_factor: Annotated[float, Meta(ge=1, le=1_000)] = 3.0
    runaway_premium: Cutoff = 400_000
    runaway_premium_factor: Annotated[float, Meta(ge=1, le=1_000)] = 10.0
    runaway_loss: Cutoff = 5_000
    runaway_loss_factor: Annotated[float, Meta(ge=1, le=1_000)] = 5.0
    runaway_share: Annotated[float, Meta(ge=0, le=1)] = 0.3
    norm_seconds: Annotated[float, Meta(ge=10, le=86_400)] = 300.0
    flapping_logoffs: Annotated[int, Meta(ge=2, le=1_000)] = 3
    flapping_seconds: Annotated[float, Meta(ge=1, le=3_600)] = 120.0
    weak_link_share: Annotated[float, Meta(ge=0.5, le=1)] = 0.75
    weak_link_calls: Annotated[int, Meta(ge=1, le=1_000)] = 3
    weak_link_seconds: Annotated[float, Meta(ge=1, le=3_600)] = 300.0
    storm_rejects: Annotated[int, Meta(ge=2, le=10**9)] = 20
    storm_seconds: Annotated[float, Meta(ge=1, le=600)] = 10.0
    near_limit: Annotated[float, Meta(ge=0.01, le=1)] = 0.75


class Tls(Record, frozen=True, kw_only=True):
    certificate: str
    key: str
    gateways: tuple[Literal["fix", "cmi", "boe"], ...] = ("fix", "cmi", "boe")


class Ssh(Record, frozen=True, kw_only=True):
    """What callers may take from the SSH server. Guests have places of their own."""

    logins: Annotated[int, Meta(ge=1, le=1_000)] = 64
    unauthenticated: Annotated[int, Meta(ge=1, le=10_000)] = 64
    login_seconds: Annotated[float, Meta(ge=0.1, le=600)] = 30.0
    guests: Annotated[int, Meta(ge=1, le=1_000)] = 4
    guest_minutes: Annotated[float, Meta(ge=0.01, le=1_440)] = 15.0


class Config(Record, frozen=True, kw_only=True):
    venue: Venue
    firms: tuple[Firm, ...]
    clients: tuple[Client, ...]
    listings: tuple[Listing, ...] = ()
    risk_monitor: tuple[RiskLimit, ...] = ()
    operators: tuple[Operator, ...] = ()
    limits: Limits = field(default_factory=Limits)
    journal: JournalSettings = field(default_factory=JournalSettings)
    alerts: AlertSettings = field(default_factory=AlertSettings)
    tls: Tls | None = None
    ssh: Ssh = field(default_factory=Ssh)
