"""The actions that go somewhere: to a view, or from a row to what lies behind it."""

from functools import partial

from console.tui import formats
from console.tui.actions.keymap import Action
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.reader import Reader
from console.tui.poller import Poller
from console.tui.spans import Line, Span
from console.tui.tasks import Step
from console.tui.views.events import story
from console.tui.views.messages import MessageRow, field_lines
from console.tui.views.navigator import Navigator
from console.tui.widgets.tiles import TiledTable
from mock_exchange.basics.errors import Refused
from mock_exchange.control import verbs
from mock_exchange.control.answers.clients import ServerRow

_ONE_OF_SEVERAL = (
    *("halts", "blocks", "limits", "trades", "positions"),
    *("incidents", "alerts", "by-loss", "market", "servers"),
)


class Looking:
    def __init__(self, navigator: Navigator, poller: Poller, open_dialog: Opener) -> None:
        self._navigator = navigator
        self._poller = poller
        self._open = open_dialog

    def views(self) -> list[Action]:
        return [
            Action(name, (view.key,), view.summary, partial(self._navigator.show, name), title=name.title())
            for name, view in self._navigator.views.items()
            if view.key
        ]

    def actions(self) -> list[Action]:
        its, messages, chain = self._its, self._navigator.messages, self._navigator.chain
        # fmt: off
        return [
            Action("messages", ("enter",), "Read a client's messages", self._messages, 6, on=("clients",)),
            Action("depth", ("enter",), "Show a row's series in the book", self._depth, 6,
                   on=("quotes", "trades", "positions", "errors")),
            Action("life", ("enter",), "Show an order's history", self._life, 6, on=("orders",)),
            Action("its-depth", ("b",), "Show an order's series in the book", self._depth,
                   on=("orders",)),
            Action("its-trading", ("enter",), "List a firm's trading", self._trading, 3, "trades",
                   on=("firms",)),
            Action("its-clients", ("enter",), "List the clients of a firm or a server", self._clients, 3,
                   "clients", on=("by-loss", "servers")),
            Action("its-chain", ("enter",), "Show an underlying's option chain", self._chain, 3, "chain",
                   on=("market",)),
            Action("left", ("left", "h"), "A column to the left", partial(self._sideways, -1),
                   on=("by-loss", "servers"), searchable=False),
            Action("right", ("right", "l"), "A column to the right", partial(self._sideways, 1),
                   on=("by-loss", "servers"), searchable=False),
            Action("calls", ("left", "h"), "Show the call's depth", partial(chain.pick, puts=False), 1,
                   on=("chain",)),
            Action("puts", ("right", "l"), "Show the put's depth", partial(chain.pick, puts=True), 1,
                   on=("chain",)),
            Action("details", ("enter",), "Open an event or a message", self._details, 1,
                   on=("events", "messages")),
            Action("its-orders", ("o",), "List a client's orders", its(verbs.Orders), on=("clients",)),
            Action("its-quotes", ("u",), "List a client's quotes", its(verbs.Quotes), on=("clients",)),
            Action("its-events", ("e",), "List a client's events", its(verbs.Events), on=("clients",)),
            Action("its-trades", ("x",), "List a client's trades", its(verbs.Trades), on=("clients",)),
            Action("connect", ("i",), "How to connect your own program as a client", self._connect,
                   on=("clients",)),
            Action("chart", ("h",), "Enlarge a client's heartbeat chart, or shrink it",
                   self._navigator.clients.toggle_chart, 7, "heartbeats", on=("clients",)),
            Action("heartbeats", ("h",), "Show or hide heartbeats among messages",
                   messages.toggle_heartbeats, 2, on=("messages",)),
            Action("raw", ("v",), "Show messages as raw fields, or as sentences",
                   messages.toggle_raw, 2, on=("messages",)),
            Action("other-table", ("tab", "shift+tab"), "Go to the view's next table",
                   self._other_table, 1, "switch", on=_ONE_OF_SEVERAL),
            Action("back", ("escape",), "Clear the marks or the filter, or go back", self._navigator.back),
        ]
        # fmt: on

    def _messages(self) -> None:
        self._navigator.messages.follow(self._navigator.selected())
        self._navigator.show("messages", deeper=True)

    def _depth(self) -> None:
        self._navigator.select_series(self._navigator.selected().series, deeper=True)

    async def _life(self) -> None:
        order = self._navigator.selected()
        steps = (await self._poller.ask(verbs.Order(client=order.client, id=order.id))).rows
        lines: list[Line] = [
            [
                Span(f"{formats.clock(step.time, 3)}  ", "muted"),
                Span(f"{step.what:10}", "bold"),
                Span(step.text),
                Span(f"  {step.filled:,} filled, {step.open:,} open", "muted"),
            ]
            for step in steps
        ]
        self._open(Reader([Span(f"Order {order.id} of {order.client}")], lines))

    def _trading(self) -> None:
        self._navigator.show("trades", verbs.Trades(firm=self._navigator.selected().name), deeper=True)

    def _clients(self) -> None:
        row = self._navigator.selected()
        self._navigator.show("clients", deeper=True)
        column = "server" if isinstance(row, ServerRow) else "firm"
        self._navigator.table.cursor.refine(filter=f'{column}="{row.name}"', trouble_only=False)

    def _chain(self) -> None:
        self._navigator.show(
            "book", verbs.Chain(underlying=self._navigator.selected().underlying), deeper=True
        )

    def _sideways(self, columns: int) -> None:
        table = self._navigator.table
        if not (isinstance(table, TiledTable) and table.is_tiled):
            raise Refused("this table has one column of rows; Tab goes to the next table")
        table.cursor.move(columns * table.column_length)

    def _its(self, verb: type[verbs.Orders | verbs.Quotes | verbs.Events | verbs.Trades]) -> Step:
        navigator = self._navigator
        return lambda: navigator.show(verb.name, verb(client=navigator.selected().id), deeper=True)

    async def _details(self) -> None:
        row = self._navigator.selected()
        if isinstance(row, MessageRow):
            self._open(Reader([Span(row.message.name)], field_lines(row.message)))
        else:
            self._open(Reader(*story(await self._poller.ask(verbs.Event(seq=row.seq)))))

    async def _connect(self) -> None:
        client = self._navigator.selected().id
        detail = await self._poller.ask(verbs.Client(client=client))
        if not detail.connect:
            raise Refused(f"{client} is not free for your own program; choose one that is offline")
        self._open(Reader.of_text(f"Connect as {client}", "\n".join(detail.connect)))

    def _other_table(self) -> None:
        view = self._navigator.view
        shown = [table for table in view.tables if table.display]
        view.activate(shown[(shown.index(view.table) + 1) % len(shown)])
