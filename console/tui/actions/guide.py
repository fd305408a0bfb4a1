"""The help and the palette, both read from the keymap."""

from functools import partial

from console.tui.actions.keymap import Action, Keymap
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.palette import Entry, Palette
from console.tui.dialogs.reader import Reader
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span
from console.tui.tasks import Tasks
from mock_exchange.control import grammar

_LEGEND = (
    (Span("● live", "live"), "Logged on and answering"),
    (Span("▲ late", "late"), "Overdue: LOGOFF IN shows the time that it has left"),
    (Span("✖ logged off", "logged_off"), "Logged off by the exchange"),
    (Span("○ offline", "muted"), "Not connected, so free for your own program"),
    (Span("‼", "logged_off"), "It has an alert that nobody has acknowledged"),
    (Span("■ blocked", "blocked"), "Some or all of its new orders would be rejected"),
    (Span("~silence", "late"), "A simulated fault is on its link"),
    (Span("▁▃▂···", "accent"), "Messages heard each second; a dot is none"),
    (Span("at risk", "late"), "Losing its client would cancel it"),
    (Span("◆", "accent"), "Marked: the next change applies to every marked row"),
)
_KEYS_WIDTH = 15


class Guide:
    def __init__(self, keymap: Keymap, poller: Poller, tasks: Tasks, open_dialog: Opener) -> None:
        self._keymap = keymap
        self._poller = poller
        self._tasks = tasks
        self._open = open_dialog

    def actions(self) -> list[Action]:
        return [
            Action("palette", ("ctrl+p",), "Search every action", self._palette),
            Action("help", ("?",), "Help", self._help, 0),
        ]

    def _help(self) -> None:
        def row(label: Span, text: str, tone: str = "") -> Line:
            return [label._replace(text=f" {label.text}".ljust(_KEYS_WIDTH)), Span(text, tone)]

        keymap, status = self._keymap, self._poller.status
        sections: dict[str, list[Line]] = {
            heading: [
                row(
                    Span(" ".join(action.key_names) or f":{action.name}", "accent bold"),
                    action.help,
                    "" if keymap.applies(action) else "muted",
                )
                for action in filter(keymap.permitted, group)
            ]
            for heading, group in keymap.groups.items()
        }
        sections["Signs"] = [row(sign, meaning) for sign, meaning in _LEGEND]
        usages = [
            grammar.usage(verb) for verb in grammar.listed(status.you.role if status else "viewer").values()
        ]
        usages += [f"{action.name} {action.typed.placeholder}" for action in keymap.offered() if action.typed]
        sections["Commands, after :"] = [
            [Span(f" {name} ", "accent"), Span(arguments, "muted")]
            for name, _, arguments in (usage.partition(" ") for usage in usages)
        ]
        lines = [
            line
            for heading, rows in sections.items()
            if rows
            for line in (BLANK, [Span(heading, "bold")], *rows)
        ]
        self._open(
            Reader([Span("Help", "accent"), Span("  dim keys are for other views", "muted")], lines[1:])
        )

    def _palette(self) -> None:
        entries = []
        for action in self._keymap.offered():
            if action.searchable:
                entries.append(Entry(action.help, action.key, action.run))
            if typed := action.typed:
                entries += [
                    Entry(f"{action.name.title()}: {choice}", "", partial(typed.run, choice))
                    for choice in typed.choices()
                ]
        self._open(Palette(entries, self._tasks.attempt))
