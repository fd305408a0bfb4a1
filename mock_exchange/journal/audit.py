"""The audit trail: the events that a person would ask about, kept longest.

An entry's text is for people. Code decides from its other fields.
"""

import itertools
from collections import OrderedDict
from collections.abc import Iterator
from typing import TypeVar

import msgspec
from msgspec import Struct

from mock_exchange.basics.units import LARGEST
from mock_exchange.basics.vocabulary import BlockKind
from mock_exchange.basics.vocabulary import Level as Level
from mock_exchange.engine.records.incidents import Change
from mock_exchange.journal.store import AuditRow, Journal

RECENT_ENTRIES = 5_000
ENTRIES_A_READ = 500
# What `events --kind` accepts.
KINDS = (
    "reference", "bust", "adjust", "review",
    "logon", "logon-refused", "client-reject", "late", "recovered", "logoff", "forced-logoff", "fault",
    "probe", "script", "misbehave", "reject", "cancel", "kill", "block", "unblock",
    "trip", "reset", "setting", "limit", "alert", "alert-ended", "ack",
    "incident", "own", "note", "close",
    "operator", "refused", "login", "logout", "start", "halt", "halt-ended", "end-day", "open-day",
    "trading-halt", "resume", "clock", "reload", "close-call", "failover",
    "journal-log", "journal-log-ended", "answer", "move",
)  # fmt: skip
# The kinds of entry that record how trouble was simulated.
STAGED = ("fault", "misbehave", "move", "script", "probe")
RULINGS = ("bust", "adjust", "review")
# The kinds of entry that concern every client.
VENUE_WIDE = ("start", "halt", "halt-ended", "end-day", "open-day", "trading-halt", "resume", "failover")
_STORY = ("logoff", "incident", "own", "close")  # which a report needs, though no operator may have made them

T = TypeVar("T")


class Effect(Struct, frozen=True, omit_defaults=True, gc=False):
    """What an entry did to the blocks and trading halts in force, by their ids."""

    sets: tuple[str, ...] = ()
    lifts: tuple[str, ...] = ()
    control: BlockKind | None = None  # the control that tripped, if one did
    window: int | None = None  # of its limit, unless that is the trading day


class Entry(Struct, omit_defaults=True, gc=False):
    kind: str
    level: Level
    text: str
    seq: int = 0
    time: int = 0
    firm: str | None = None
    efids: tuple[str, ...] = ()
    client: str | None = None
    clients: tuple[str, ...] = ()  # those that lost orders or quotes by it
    operator: str | None = None
    reason: str | None = None
    facts: dict[str, int | float | str] = {}  # public, unlike those below
    effect: Effect | None = None
    why: str | None = None  # why a client was logged off
    echo: bool = False  # see `is_echo`

    @property
    def sets(self) -> tuple[str, ...]:
        return self.effect.sets if self.effect else ()

    def gives_a_cause_to(self, reader: str) -> bool:
        """Another operator's refusal may be that of a fault, and names its target."""
        return self.kind in STAGED or (self.kind == "refused" and self.operator != reader)

    @property
    def is_echo(self) -> bool:
        """Whether it only repeats an earlier entry, as its alert or incident. A list of all leaves it out."""
        return self.echo or (self.kind == "alert" and "event" in self.facts)


class Details(Struct, omit_defaults=True):
    timeline: list[tuple[int, str]] = []  # what led up to it
    lines: list[str] = []  # what it cancelled, and what stayed
    change: Change | None = None  # to the incident whose id is in the facts


class AuditTrail:
    def __init__(self, journal: Journal, up_to: int = LARGEST) -> None:
        self._journal = journal
        self.unsaved: list[AuditRow] = []
        rows = journal.query(
            "SELECT entry FROM audit WHERE seq <= ? ORDER BY seq DESC LIMIT ?", up_to, RECENT_ENTRIES
        )
        self.recent: OrderedDict[str, Entry] = OrderedDict()  # by `seq`, oldest first
        for (text,) in reversed(rows):
            self.remember(_decode(journal, text, Entry))

    def remember(self, entry: Entry) -> None:
        self.recent[str(entry.seq)] = entry
        if len(self.recent) > RECENT_ENTRIES:
            self.recent.popitem(last=False)

    def add(self, entry: Entry, details: Details) -> None:
        self.remember(entry)
        texts = (msgspec.json.encode(each).decode() for each in (entry, details))
        self.unsaved.append(AuditRow(entry.seq, entry.time, _lasting(entry), *texts))

    @property
    def last_seq(self) -> int:
        return next(reversed(self.recent.values())).seq if self.recent else 0

    def after(self, seq: int) -> list[Entry]:
        """The next few entries. The latest come from memory, so they can be read while the journal fails."""
        if not self.recent or seq >= next(iter(self.recent.values())).seq:
            later = list(itertools.takewhile(lambda entry: entry.seq > seq, reversed(self.recent.values())))
            return later[: -ENTRIES_A_READ - 1 : -1]
        return self._read("seq > ? AND seq <= ? ORDER BY seq", seq, self.last_seq)

    def before(self, seq: int) -> list[Entry]:
        """The previous few, newest first."""
        return self._read("seq < ? AND seq <= ? ORDER BY seq DESC", seq, self.last_seq)

    def find(self, seq: int) -> Entry | None:
        return self.recent.get(str(seq)) or next(
            iter(self._read("seq = ? AND seq <= ?", seq, self.last_seq)), None
        )

    def _read(self, condition: str, *bounds: int) -> list[Entry]:
        rows = self._journal.query(
            f"SELECT entry FROM audit WHERE {condition} LIMIT ?", *bounds, ENTRIES_A_READ
        )
        return [_decode(self._journal, text, Entry) for (text,) in rows]

    def details(self, seq: int) -> Details:
        text = self._journal.value("SELECT details FROM audit WHERE seq = ?", seq)
        return _decode(self._journal, text, Details) if text else Details()


def _lasting(entry: Entry) -> int:
    """An entry's rank. Retention deletes the lowest first, so no client can push out what an operator did."""
    if entry.operator is not None and entry.kind not in ("refused", "login", "logout"):
        return 2
    return int(entry.operator is not None or entry.level == "alert" or entry.kind in _STORY)


def read(journal: Journal, after: int = 0, up_to: int = LARGEST) -> Iterator[tuple[Entry, Details]]:
    sql = "SELECT seq, entry, details FROM audit WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT 500"
    while rows := journal.query(sql, after, up_to):
        for _, entry, details in rows:
            yield _decode(journal, entry, Entry), _decode(journal, details, Details)
        after = rows[-1][0]


def _decode(journal: Journal, text: str, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(text, type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise journal.damaged(f"an audit entry cannot be read: {error}") from None
