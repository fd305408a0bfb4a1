"""The actions that only look: drilling in, filtering and sorting."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from console.tui.dialogs.reader import Reader
from console.tui.spans import Span
from console.tui.views.events import story
from console.tui.views.messages import MessageRow, field_lines
from console.tui.widgets.prompt import Question
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.text import unknown
from mock_exchange.control import verbs

if TYPE_CHECKING:
    from console.tui.views.desk import Desk


def selected(desk: Desk) -> Any:
    cursor = desk.table.cursor
    if (cursor.outdated or desk.finding) and not desk.link.stale:
        raise Refused("the rows were still loading, so nothing was done")
    if cursor.row is not None:
        return cursor.row
    if cursor.vanished and cursor.page.rows:
        raise Refused("the selected row has gone, so nothing was done; choose another with ↑ or ↓")
    raise Refused("no row is selected")


def messages(desk: Desk) -> None:
    desk.messages.follow(selected(desk).id)
    desk.show("messages", deeper=True)


def depth(desk: Desk) -> None:
    series = selected(desk).series
    desk.show("book", deeper=True)
    desk.table.cursor.seek(series)


def its(listing: type[verbs.Orders | verbs.Quotes | verbs.Events]) -> Callable[[Desk], None]:
    return lambda desk: desk.show(listing.name, listing(client=selected(desk).id), deeper=True)


def details(desk: Desk) -> None:
    row = selected(desk)

    async def open_event() -> None:
        desk.app.push_screen(Reader(*story(await desk.link.ask(verbs.Event(seq=row.seq)))))

    if isinstance(row, MessageRow):
        desk.app.push_screen(Reader([Span(row.message.name)], field_lines(row.message)))
    else:
        desk.later(open_event)


def connect(desk: Desk) -> None:
    client = selected(desk).id

    async def explain() -> None:
        detail = await desk.link.ask(verbs.Client(client=client))
        if not detail.connect:
            raise Refused(f"{client} is not free for your own program; choose one that is offline")
        desk.app.push_screen(
            Reader([Span(f"Connect as {client}")], [[Span(line)] for line in detail.connect])
        )

    desk.later(explain)


def other_table(desk: Desk) -> None:
    desk.view.activate(next(table for table in desk.view.tables if not table.active))


def ask_filter(desk: Desk) -> None:
    cursor = desk.table.cursor
    go_back = cursor.bookmark()

    def apply(text: str | None) -> None:
        if text is None:
            go_back()
        elif text.strip() != cursor.query.filter:
            cursor.refine(filter=text.strip())
        desk.refetch()

    desk.prompt.ask(
        Question("/", apply, apply, text=cursor.query.filter, placeholder="words that a row must hold")
    )


def trouble(desk: Desk) -> None:
    desk.table.cursor.refine(trouble_only=not desk.table.cursor.query.trouble_only)


def sort(desk: Desk, column: str) -> None:
    fields = desk.table.sortable()
    if column.lower() not in fields:
        raise BadInput(unknown("column", column, fields))
    desk.table.action_sort(fields[column.lower()])


def reverse(desk: Desk) -> None:
    desk.table.cursor.refine(descending=not desk.table.cursor.query.descending)


def pause(desk: Desk) -> None:
    desk.paused = not desk.paused
