"""The help and the palette, both read from the keymap."""

from collections.abc import Callable
from functools import partial

from console.tui.actions.keymap import Action, Keymap
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.palette import Entry, Palette
from console.tui.dialogs.reader import Reader
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span, joined
from console.tui.tasks import Tasks
from mock_exchange.control import grammar

_LEGEND = (
    (Span("● ▲ ✖ ○", "accent"), "Live, late, logged off, and offline"),
    (Span("‼", "accent"), "It has an alert"),
    (Span("■ □ ‖", "accent"), "Blocked, on probation, and halted"),
    (Span("~", "accent"), "A simulated fault is on its link"),
    (Span("▁▃▂···", "accent"), "Messages heard each second; a dot is none"),
    (Span("◆", "accent"), "Marked: the next change applies to it"),
)
_KEYS_WIDTH = 11
_IN_BRIEF = ("Views", "Move")  # groups whose keys need no more than their names


class _Help(Reader):
    """A click on an action runs it, so a mouse reaches those that the footer has no room for."""

    def __init__(self, lines: list[Line], run: Callable[[str], None]) -> None:
        aside = Span("  for this view; click a key to press it", "muted")
        super().__init__([Span("Help", "accent"), aside], lines)
        self._act = run

    def action_act(self, name: str) -> None:
        if self.is_active:
            self.close()
            self._act(name)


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
        """Open the help. To keep it short, only the keys that work in this view are described in full."""
        keymap, status = self._keymap, self._poller.status
        offered = keymap.offered()
        owners = {action.key or action.name: action for action in reversed(offered)}
        sections: dict[str, list[Line]] = {}
        for heading, group in keymap.groups.items():
            here = [action for action in group if action in owners.values()]
            sections[heading] = _in_brief(here) if heading in _IN_BRIEF else list(map(_in_full, here))
        elsewhere = (each for each in keymap.actions if each.verb and keymap.permitted(each))
        sections["In other views"] = _in_brief(
            [each for each in elsewhere if each not in offered and each.key]
        )
        sections["Signs"] = [_row(sign, meaning) for sign, meaning in _LEGEND]
        commands = " ".join(grammar.listed(status.you.role if status else "viewer"))
        sections["Commands, after : (add --help to any)"] = [[Span(" "), Span(commands, "accent")]]
        if status and status.gateways:
            ports = (f"{title} {status.host}:{port}" for title, port in status.gateways.items())
            sections["Clients connect to"] = [[Span(" "), Span("   ".join(ports))]]
        lines = [
            line
            for heading, rows in sections.items()
            if rows
            for line in (BLANK, [Span(heading, "bold")], *rows)
        ]
        self._open(
            _Help(lines[1:], lambda name: self._tasks.attempt(lambda: keymap.run([keymap.named(name)])))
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


def _row(label: Span, text: str) -> Line:
    return [label._replace(text=f" {label.text} ".ljust(_KEYS_WIDTH)), Span(text, "", label.click)]


def _in_full(action: Action) -> Line:
    return _row(
        Span(" ".join(action.key_names) or f":{action.name}", "accent bold", action.click), action.help
    )


def _in_brief(actions: list[Action]) -> list[Line]:
    hints = {("/".join(action.key_names), action.label): action.click for action in actions}
    parts = (
        [Span(keys, "accent bold", click), Span(f" {label}", "", click)]
        for (keys, label), click in hints.items()
    )
    return [[Span(" "), *joined(parts, "   ")]] if hints else []
