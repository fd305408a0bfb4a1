"""The help and the palette, both read from the table of actions."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from console.tui.dialogs.palette import Entry, Palette
from console.tui.dialogs.reader import Reader
from console.tui.spans import BLANK, Line, Span
from mock_exchange.control import grammar

if TYPE_CHECKING:
    from console.tui.views.desk import Desk

_LEGEND = (
    (Span("● live", "live"), "Logged on and answering"),
    (Span("▲ late", "late"), "Overdue: LOGOFF IN shows the time that it has left"),
    (Span("✖ logged off", "logged_off"), "Logged off by the exchange"),
    (Span("○ offline", "muted"), "Not connected, so free for your own program"),
    (Span("■ blocked", "blocked"), "Some or all of its new orders would be rejected"),
    (Span("~silence", "late"), "A simulated fault is on its link"),
    (Span("▁▃▂···", "accent"), "Messages heard each second; a dot is none"),
    (Span("at risk", "late"), "Losing its client would cancel it"),
)
_KEYS_WIDTH = 15


def manual(desk: Desk) -> None:
    def row(label: Span, text: str, tone: str = "") -> Line:
        return [label._replace(text=f" {label.text}".ljust(_KEYS_WIDTH)), Span(text, tone)]

    sections: dict[str, list[Line]] = {
        heading: [
            row(
                Span(" ".join(action.key_names) or f":{action.name}", "accent bold"),
                action.help,
                "" if action.applies(desk.table) else "muted",
            )
            for action in group
            if action.permitted(desk.status)
        ]
        for heading, group in desk.actions.items()
    }
    sections["Signs"] = [row(sign, meaning) for sign, meaning in _LEGEND]
    role = desk.status.you.role if desk.status else "viewer"
    usages = [grammar.usage(verb) for verb in grammar.listed(role).values()]
    usages += [f"{action.name} {action.typed.placeholder}" for action in desk.offered() if action.typed]
    sections["Commands, after :"] = [
        [Span(f" {name} ", "accent"), Span(arguments, "muted")]
        for name, _, arguments in (usage.partition(" ") for usage in usages)
    ]
    lines = [
        line for heading, rows in sections.items() if rows for line in (BLANK, [Span(heading, "bold")], *rows)
    ]
    desk.app.push_screen(
        Reader([Span("Help", "accent"), Span("  dim keys are for other views", "muted")], lines[1:])
    )


def palette(desk: Desk) -> None:
    entries = []
    for action in desk.offered():
        if action not in desk.actions["Move"]:
            entries.append(Entry(action.help, action.key, partial(action.run, desk)))
        if typed := action.typed:
            entries += [
                Entry(f"{action.name.title()}: {choice}", "", partial(typed.run, desk, choice))
                for choice in typed.choices(desk)
            ]
    desk.app.push_screen(Palette(entries), lambda entry: desk.attempt(entry.run) if entry else None)
