"""Blocks, limits, halts and probations."""

from datetime import datetime
from typing import Literal

from msgspec import Struct, field

from mock_exchange.basics.vocabulary import BlockKind
from mock_exchange.control.answers.paging import Row


class BlockRow(Row):
    kind: BlockKind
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
    released: list[str] = field(default_factory=list)  # the clients that it no longer holds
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
    tightened: bool = False  # the firm has made the limit stricter itself
    ceiling: float | None = None  # if tightened, the limit that the desk or the file set, if they set one


class HaltRow(Row):
    underlying: str
    set_by: str
    reason: str
    since: datetime


class ProbationRow(Struct):
    efid: str
    client: str | None  # None is each of its clients
    rate: int  # orders and quotes a second
    ends: datetime
    set_by: str
