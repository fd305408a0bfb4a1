"""Everything that an operator can do. The keys, footer, help, palette and `:` line are all read from here."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import themes
from console.drills import library
from console.tui import browsing, commands, replay, sharing
from console.tui import drill_panel as panel
from console.tui.dialogs import forms, guide
from mock_exchange.control import verbs
from mock_exchange.control.verb import Verb
from mock_exchange.control.views import StatusView

if TYPE_CHECKING:
    from console.tui.dialogs.confirm import Form
    from console.tui.views.desk import Desk
    from console.tui.widgets.table import LiveTable

_KEY_NAMES = {"escape": "Esc", "comma": ",", "up": "↑", "down": "↓", "pageup": "PgUp", "pagedown": "PgDn"}


class Typed(NamedTuple):
    """What an action does when a word follows its name on the `:` line."""

    placeholder: str
    run: Callable[[Desk, str], object]
    choices: Callable[[Desk], Iterable[str]] = lambda _: ()


@dataclass(frozen=True, eq=False)
class Action:
    name: str
    keys: tuple[str, ...]
    help: str
    run: Callable[[Desk], object]
    footer: int | None = None  # its place in the footer, if any: the highest drops out first, and 0 never
    title: str = ""  # in the footer, if not its name
    on: tuple[str, ...] = ()  # the tables that it applies to, if not all
    verb: type[Verb[Any]] | None = None  # offered only to the roles that may send this
    when: Callable[[StatusView], object] | None = None
    typed: Typed | None = None

    @property
    def label(self) -> str:
        return self.title or self.name

    @property
    def key_names(self) -> list[str]:
        return [_KEY_NAMES.get(key, key.title() if len(key) > 1 else key) for key in self.keys]

    @property
    def key(self) -> str:
        return "".join(self.key_names[:1])

    @property
    def click(self) -> str:
        return f"screen.act({self.name!r})"

    def permitted(self, status: StatusView | None) -> bool:
        if status is None:
            return self.verb is None and self.when is None
        return (not self.verb or status.you.role in self.verb.roles) and bool(
            not self.when or self.when(status)
        )

    def applies(self, table: LiveTable[Any]) -> bool:
        return not self.on or table.id in self.on


def _view(key: str, name: str, text: str) -> Action:
    return Action(name, (key,), text, lambda desk: desk.show(name), title=name.title())


def _move(name: str, keys: tuple[str, ...], text: str, rows: int = 0, pages: int = 0) -> Action:
    return Action(
        name, keys, text, lambda desk: desk.table.cursor.move(rows + pages * desk.table.cursor.height)
    )


def _change(
    key: str,
    verb: type[Verb[Any]],
    text: str,
    form: Callable[[Any, Desk], Form],
    *on: str,
    **more: Any,
) -> Action:
    """A capital that opens a confirmation on the selected row."""
    return Action(
        verb.name,
        (key,),
        text,
        lambda desk: desk.confirm(form(browsing.selected(desk), desk)),
        on=on,
        verb=verb,
        **more,
    )


def _replay(name: str, key: str, text: str, run: Callable[[Desk], object], **more: Any) -> Action:
    return Action(name, (key,), text, run, when=lambda status: status.playback, **more)


def _drill(name: str, key: str, text: str, run: Callable[[Desk], object], **more: Any) -> Action:
    """The bundled drills break the demo's links, which only the Trade Desk may do."""
    return Action(name, (key,), text, run, verb=verbs.Fault, when=lambda status: status.demo, **more)


# fmt: off
VIEWS = (
    _view("1", "clients", "Clients: who is connected, and who is in trouble"),
    _view("2", "orders", "Orders that are resting"),
    _view("3", "quotes", "Quotes that are resting"),
    _view("4", "book", "Book: depth and trades of each series"),
    _view("5", "risk", "Risk: blocks, trips and limits"),
    _view("6", "events", "Events: the audit trail"),
)

_CHANGES = (
    _change("K", verbs.Kill, "Kill Switch: cancel what an EFID has resting",
            forms.kill, "clients", "orders", "quotes", footer=1),
    _change("B", verbs.Block, "Block new orders of an EFID or a firm",
            forms.block, "clients", "orders", "quotes", footer=2),
    _change("U", verbs.Unblock, "Unblock an EFID or a firm",
            forms.unblock, "clients", "blocks", footer=2),
    _change("D", verbs.Fault, "Disconnect: simulate a fault on a client's link",
            forms.fault, "clients", footer=1, title="disconnect"),
    _change("C", verbs.Cancel, "Cancel the selected order",
            forms.cancel, "orders", footer=1),
    _change("R", verbs.Reset, "Reset Risk Monitor trips and duplicate protection",
            forms.reset, "clients", "blocks", "limits", footer=5),
    _change("L", verbs.Limit, "Change or remove a limit",
            forms.limit, "limits", footer=2),
    _change("E", verbs.Engage, "Engage the Risk Monitor by hand",
            forms.engage, "clients", "limits", footer=8),
    _change("M", verbs.Misbehave, "Make a simulated firm misbehave",
            forms.misbehave, "clients", "limits", footer=6, when=lambda status: status.demo),
    _change("O", verbs.Logoff, "Log a client off",
            forms.logoff, "clients", footer=9, title="log off"),
    _change("S", verbs.Set, "Change a client's settings",
            forms.setting, "clients"),
    Action("end-day", (), "End the trading day", lambda desk: desk.confirm(forms.end_day()),
           verb=verbs.EndDay),
)

_REPLAY = (
    _replay("play", "space", "Play or stop the replay", replay.toggle, footer=1),
    _replay("slower", "-", "Replay at half the speed", lambda desk: replay.accelerate(desk, 0.5), footer=5),
    _replay("faster", "+", "Replay at twice the speed", lambda desk: replay.accelerate(desk, 2), footer=5),
    _replay("step-back", "comma", "Step back", lambda desk: desk.play(step=-1)),
    _replay("step", ".", "Step forward", lambda desk: desk.play(step=1), footer=2),
    _replay("previous-incident", "[", "Jump to the previous incident", lambda desk: desk.play(incident=-1)),
    _replay("incident", "]", "Jump to the next incident", lambda desk: desk.play(incident=1), footer=1),
    _replay("seek", "@", "Seek to a time", replay.ask_time, footer=2,
            typed=Typed("TIME", lambda desk, time: desk.play(seek=time))),
)

_DRILLS = (
    _drill("tour", "T", "Take the two-minute tour", lambda desk: desk.drills.start(library.TOUR),
           title="2-minute tour"),
    _drill("drill", "d", "Choose a drill, and watch a mechanism work", panel.choose, footer=6, title="drills",
           typed=Typed("NAME", lambda desk, name: desk.drills.start(name), lambda _: library.bundled())),
    _drill("stop-drill", "X", "Stop the drill, and close its panel", lambda desk: desk.drills.stop()),
)

_LOOKING = (
    Action("messages", ("enter",), "Decode a client's messages", browsing.messages, 4, on=("clients",)),
    Action("depth", ("enter",), "Show an order in its book", browsing.depth, 4,
           on=("orders", "quotes")),
    Action("details", ("enter",), "Open an event or a message", browsing.details, 1,
           on=("events", "messages")),
    Action("its-orders", ("o",), "List a client's orders", browsing.its(verbs.Orders), on=("clients",)),
    Action("its-quotes", ("u",), "List a client's quotes", browsing.its(verbs.Quotes), on=("clients",)),
    Action("its-events", ("e",), "List a client's events", browsing.its(verbs.Events), on=("clients",)),
    Action("connect", ("i",), "How to connect your own program as a client", browsing.connect,
           on=("clients",)),
    Action("heartbeats", ("h",), "Show or hide heartbeats among messages",
           lambda desk: desk.messages.toggle_heartbeats(), 1, on=("messages",)),
    Action("other-table", ("tab", "shift+tab"), "Switch between blocks and limits", browsing.other_table, 1,
           "switch", on=("blocks", "limits")),
    Action("back", ("escape",), "Clear the filter, or go back", lambda desk: desk.back()),
    Action("filter", ("/",), "Filter the rows", browsing.ask_filter, 3),
    Action("trouble", ("t",), "Show only what is in trouble, or everything", browsing.trouble, 7),
    Action("sort", ("s",), "Sort by the next column", lambda desk: desk.table.sort_by_next(), 10,
           typed=Typed("COLUMN", browsing.sort, lambda desk: desk.table.sortable())),
    Action("reverse", ("r",), "Reverse the order", browsing.reverse),
    Action("pause", ("p",), "Pause the screen, or resume", browsing.pause, 11),
    Action("copy", ("c",), "Copy the selected row", sharing.copy),
    Action("export", ("w",), "Export the table as CSV", sharing.export),
)

MOVES = (
    _move("down", ("down", "j"), "Down a row", rows=1),
    _move("up", ("up", "k"), "Up a row", rows=-1),
    _move("page-down", ("pagedown", "ctrl+f"), "Down a page", pages=1),
    _move("page-up", ("pageup", "ctrl+b"), "Up a page", pages=-1),
    _move("top", ("home", "g"), "To the top", rows=-sys.maxsize),
    _move("bottom", ("end", "G"), "To the bottom", rows=sys.maxsize),
)

_CONSOLE = (
    Action("command", (":",), "Type a command, as in the shell", commands.ask, 3),
    Action("palette", ("ctrl+p",), "Search every action", guide.palette),
    Action("theme", ("ctrl+t",), "Switch to the next theme",
           lambda desk: desk.set_theme(desk.appearance.next()),
           typed=Typed("NAME", lambda desk, name: desk.set_theme(name), lambda _: themes.SHIPPED)),
    Action("help", ("?",), "Help", guide.manual, 0),
    Action("quit", ("q",), "Quit", lambda desk: desk.app.exit(), 0),
)
# fmt: on

GROUPS = {
    "Act, after a preview": _CHANGES,
    "Replay": _REPLAY,
    "Drills": _DRILLS,
    "Look": _LOOKING,
    "Views": VIEWS,
    "Move": MOVES,
    "Console": _CONSOLE,
}
ACTIONS = tuple(action for group in GROUPS.values() for action in group)
BY_NAME = {action.name: action for action in ACTIONS}
