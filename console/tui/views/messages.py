"""One client's recent messages, decoded."""

from collections import Counter

from textual.app import ComposeResult

from console.tui import formats
from console.tui.poller import Poller
from console.tui.spans import Line, Span, hanging, joined
from console.tui.views.sentences import sentence
from console.tui.views.view import View
from console.tui.widgets.columns import Column
from console.tui.widgets.panel import Contents, Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.answers.clients import ClientRow, Message
from mock_exchange.control.answers.paging import Page, Row, Window

_ROUTINE = ("MsgSeqNum", "SendingTime")  # on every message, so left out of the one-line form


class MessageRow(Row):
    message: Message
    raw: bool = False  # shown as its fields, not as a sentence


def _direction(message: Message) -> Span:
    return Span("→ in ", "bid") if message.inbound else Span("← out", "ask")


def _fields(message: Message) -> list[Span]:
    fields = ((name, value) for name, value in message.fields[:24] if name not in _ROUTINE)
    return joined(([Span(f"{name}=", "muted"), Span(value)] for name, value in fields), " ")


def _fate(message: Message) -> list[Span]:
    return [Span(f"({message.fate}) ", "late")] if message.fate else []


def _gist(message: Message) -> list[Span]:
    words = sentence(message)
    gist = [Span(words)] if words else joined([[Span(message.name, "bold")], _fields(message)], " ")
    return _fate(message) + gist


def _summary(row: MessageRow) -> list[Span]:
    return _fate(row.message) + _fields(row.message) if row.raw else _gist(row.message)


def one_line(message: Message) -> Line:
    time = Span(formats.clock(message.time, 1), "muted")
    return joined([[time], [_direction(message)], _gist(message)], " ")


def field_lines(message: Message, widest: int = 30) -> list[Line]:
    indent = min(widest, max((len(name) for name, _ in message.fields), default=0) + 1)
    return [[Span(name.ljust(indent) + " ", "muted"), Span(value)] for name, value in message.fields]


def decoded(message: Message, width: int, height: int) -> Contents:
    lines = hanging(field_lines(message, width * 2 // 5 - 1), width)
    return Contents(
        [Span(message.name, "bold")], lines, [Span("Enter shows it all" * (len(lines) > height), "muted")]
    )


COLUMNS: list[Column[MessageRow]] = [
    Column("TIME", None, lambda row: Span(formats.clock(row.message.time, 3), "muted"), drop=1),
    Column("WAY", None, lambda row: _direction(row.message)),
    Column("MESSAGE", None, lambda row: Span(row.message.name, "muted"), width=15, drop=2),
    Column("WHAT IT SAYS", None, _summary, width=42, fill=True),
]


class MessagesView(View):
    """The exchange keeps only a client's last few messages, so the list is held while one is being read."""

    def __init__(self, poller: Poller) -> None:
        super().__init__(poller, "messages")
        empty = "This client's messages appear here, and h adds its heartbeats. A replay has no messages."
        self.tables = [LiveTable("messages", "Messages", COLUMNS, self._page, empty=empty, follows=True)]
        self._decoded = Panel(decoded, "Fields", "decoded")
        self.client: ClientRow | None = None
        self._heartbeats = False
        self._raw = False
        self._rows: list[MessageRow] = []

    def compose(self) -> ComposeResult:
        yield self.table
        yield self._decoded

    def follow(self, client: ClientRow) -> None:
        self.client, self._rows = client, []
        self.table.show(Page([], 0, 0))
        self.table.cursor.go(0)
        self._restart()

    def toggle_heartbeats(self) -> None:
        self._heartbeats = not self._heartbeats
        self._restart()

    def toggle_raw(self) -> None:
        self._raw = not self._raw
        self.table.cursor.outdated = True

    def _restart(self) -> None:
        self.table.scope = f"{self.client and self.client.id}{' with heartbeats' * self._heartbeats}"
        self.table.cursor.refine()

    async def load_details(self, row: MessageRow | None) -> None:
        self._decoded.show(row.message if row else None)

    async def _page(self, window: Window) -> Page[MessageRow]:
        if self.table.cursor.following and self.client:
            self._rows = _keyed((await self.poller.ask(verbs.Client(client=self.client.id))).messages)
        words = window.filter.casefold().split()
        rows = [
            MessageRow(row.key, row.message, self._raw)
            for row in self._rows
            if self._passes(row.message, words)
        ]
        keys = [row.key for row in rows]
        limit = window.limit or len(rows)
        offset = keys.index(window.anchor) - window.anchor_line if window.anchor in keys else window.offset
        offset = max(0, min(offset, len(rows) - limit))
        return Page(rows[offset : offset + limit], offset, len(rows))

    def _passes(self, message: Message, words: list[str]) -> bool:
        if message.heartbeat and not self._heartbeats:
            return False
        parts = [message.name, sentence(message), *map("=".join, message.fields)] if words else []
        text = " ".join(parts).casefold()
        return all((word.removeprefix("!") in text) != word.startswith("!") for word in words if word != "!")


def _keyed(messages: list[Message]) -> list[MessageRow]:
    """Newest first. Messages of one instant are told apart by their order."""
    seen: Counter[object] = Counter()
    rows = []
    for message in messages:
        seen[message.time] += 1
        rows.append(MessageRow(f"{message.time}/{seen[message.time]}", message))
    return rows[::-1]
