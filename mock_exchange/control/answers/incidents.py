"""Alerts, incidents, and the handover between shifts."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from mock_exchange.basics.vocabulary import IncidentKind, Severity, Stage, StoppedBy
from mock_exchange.control.answers.paging import Row
from mock_exchange.control.answers.risk import BlockRow, HaltRow, ProbationRow


class AlertRow(Row):
    id: int
    kind: str
    severity: Severity
    firm: str | None
    efid: str | None
    client: str | None
    text: str
    count: int  # how many times it has happened
    ongoing: bool  # while this is true, the text and the figures are kept up to date
    raised: datetime
    updated: datetime
    event: int | None  # the `seq` of the latest event behind it, if one is
    figures: dict[str, int | float | str]
    acknowledged: datetime | None
    acknowledged_by: str | None
    reason: str | None  # what the acknowledging operator gave as --reason
    stopped: bool = False  # a runaway whose orders are all being rejected
    incident: int | None = None  # the id of the open incident that it belongs to


NextStep = Literal["stop", "log-off", "review", "let-back-in", "wait", "close"]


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
    server: str | None  # the server that failed, if one did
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
    next_command: str | None  # the command that takes the next step, if there is one
    request: NoteRow | None = None  # the firm's request to be let back in, until it is granted


class FaultRow(Struct):
    client: str
    fault: str


class HandoverSummary(Struct):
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
