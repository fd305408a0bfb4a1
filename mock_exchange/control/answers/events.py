"""The audit trail."""

from datetime import datetime

from msgspec import Struct

from mock_exchange.basics.vocabulary import Level
from mock_exchange.control.answers.paging import Row


class EventRow(Row):
    seq: int
    time: datetime
    kind: str
    level: Level
    firm: str | None
    efid: str | None
    client: str | None
    operator: str | None
    reason: str | None  # what the operator gave as --reason
    text: str
    facts: dict[str, int | float | str]


class EventDetail(Struct):
    event: EventRow
    timeline: list[tuple[datetime, str]]  # what led up to it
    lines: list[str]  # what it cancelled and what stayed
