"""The main screen: it lays the views out, keeps them fed, and hands keys to the table of actions."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from msgspec.structs import replace
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Horizontal
from textual.screen import Screen
from textual.widgets import Input

from console.tui.actions import ACTIONS, BY_NAME, GROUPS, VIEWS, Action
from console.tui.appearance import Appearance
from console.tui.dialogs.confirm import Confirm, Form
from console.tui.drill_panel import DrillPanel
from console.tui.poller import Link
from console.tui.views import bars
from console.tui.views.book import SeriesView
from console.tui.views.clients import ClientsView
from console.tui.views.events import NEWEST_FIRST, EventsView
from console.tui.views.messages import MessagesView
from console.tui.views.resting import RestingView
from console.tui.views.risk import RiskView
from console.tui.views.view import View
from console.tui.widgets.bar import Bar
from console.tui.widgets.notice import Notice
from console.tui.widgets.prompt import Prompt
from console.tui.widgets.table import LiveTable
from mock_exchange.basics.errors import PitwatchError, Refused, Unreachable
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.control.views import EventRow, Names, StatusView


class Desk(Screen[None]):
    AUTO_FOCUS = ""
    VERTICAL_BREAKPOINTS = [(0, "-low"), (32, "-tall")]  # noqa: RUF012
    HORIZONTAL_BREAKPOINTS = [(0, "-slim"), (120, "-wide")]  # noqa: RUF012
    # Priority bindings run in the order typed, so a key that opens a prompt or a dialog has done so
    # before the next one is looked at.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(key, action.click.removeprefix("screen."), priority=True)
        for action in ACTIONS
        for key in action.keys
    ]

    def __init__(self, client: ControlClient, appearance: Appearance, *, remote: bool) -> None:
        super().__init__()
        self.actions = GROUPS
        self.appearance: Appearance = appearance
        self.remote = remote
        self.link = link = Link(client, self.redraw)
        self.status: StatusView | None = None
        self.names = Names({})
        self.paused = False
        self.finding = 0  # typed commands that are about to move the selection
        self.notice = Notice()
        self.prompt = Prompt()
        self.drills: DrillPanel = DrillPanel(client)
        self.messages: MessagesView = MessagesView(link)
        views = [
            ClientsView(link),
            RestingView(
                link, verbs.Orders(), empty="An order is listed here until it trades or is cancelled."
            ),
            RestingView(link, verbs.Quotes(), empty="Each side of a market maker's quote is listed here."),
            SeriesView(link),
            RiskView(link),
            EventsView(link),
            self.messages,
        ]
        self.views = {str(view.name): view for view in views}
        self._trail: list[View] = [views[0]]  # Esc retraces it
        self._events: list[EventRow] = []
        self._ticker = Bar(lambda _: bars.ticker(self._events[: self._ticker.size.height]), "ticker")
        self._bars: list[Bar] = []

    @property
    def view(self) -> View:
        return self._trail[-1]

    @property
    def table(self) -> LiveTable[Any]:
        return self.view.table

    def _tab(self) -> str:
        return "clients" if self.view is self.messages else str(self.view.name)

    def _offer(self) -> Action | None:
        tour = BY_NAME["tour"]
        return tour if tour.permitted(self.status) and not self.drills.used else None

    def compose(self) -> ComposeResult:
        above = [
            Bar(lambda width: bars.headline(self.status, self.link.stale, width), "headline"),
            Bar(lambda width: bars.halted(self.status, width)),
            Bar(
                lambda width: bars.tabs(VIEWS, self._tab(), self.status, self.paused, width, self._offer()),
                "tabs",
            ),
            Bar(lambda width: bars.transport(self.status, width)),
        ]
        below = [
            self._ticker,
            Bar(lambda width: bars.footer(self.offered(), width), "footer"),
        ]
        self._bars = above + below
        for view in self.views.values():
            view.display = view is self.view
        yield from above
        yield Horizontal(Container(*self.views.values(), id="views"), self.drills, id="stage")
        yield from below
        yield self.notice
        yield self.prompt

    def on_mount(self) -> None:
        self.run_worker(self.link.poll(self._load, self._interval))
        self._warn_of_contrast()

    # Keeping up with the exchange

    def _interval(self) -> float:
        """Slower behind a dialog, where every change repaints the whole screen."""
        return 0.25 if self.is_active else 1

    def on_screen_resume(self) -> None:
        self.link.wake()

    async def _load(self) -> None:
        link = self.link
        try:
            if link.stale or self.status is None:
                await self.load_names()
            self.status = await link.ask(verbs.Status())
            await self.view.load(self.status, paused=self.paused)
            if self.view.ticker and not self.paused:
                window = replace(NEWEST_FIRST, limit=max(1, self._ticker.size.height))
                self._events = (await link.ask(verbs.Events(window=window))).rows
            link.stale = None
            if isinstance(self.app.screen, Confirm):
                await self.app.screen.load()
        except Refused as refusal:
            link.stale = str(refusal)
        self.redraw()

    async def load_names(self) -> None:
        self.names = await self.link.ask(verbs.Completions())

    def redraw(self) -> None:
        for widget in (*self._bars, *self.view.tables):
            widget.redraw()
        if isinstance(self.app.screen, Confirm):
            self.app.screen.redraw()

    def refetch(self) -> None:
        """Show what is known at once, and the rest as soon as the exchange says."""
        self.redraw()
        self.link.wake()

    def on_live_table_resized(self) -> None:
        self.link.wake()

    def on_live_table_touched(self, event: LiveTable.Touched) -> None:
        if event.table in self.view.tables:
            self.view.activate(event.table)
            self.refetch()
            if event.opened:
                self.action_press("enter")

    # Keys

    def offered(self) -> list[Action]:
        """What this operator can do here and now."""
        return [action for action in ACTIONS if action.permitted(self.status) and action.applies(self.table)]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action != "act":
            return True
        return not isinstance(self.focused, Input) and BY_NAME[str(parameters[0])] in self.offered()

    def action_act(self, name: str) -> None:
        self.attempt(lambda: BY_NAME[name].run(self))

    def action_press(self, key: str) -> None:
        if action := next((action for action in self.offered() if key in action.keys), None):
            self.action_act(action.name)

    def action_seek(self, time: str) -> None:
        self.play(seek=time)

    def attempt(self, step: Callable[[], object]) -> None:
        """Do what the operator asked, or say why not."""
        self.notice.hold()
        with self._reporting():
            step()
        self.refetch()

    def later(self, work: Callable[[], Awaitable[None]]) -> None:
        """The same for what has to wait on the exchange, so that keys never do."""

        async def run() -> None:
            with self._reporting():
                await work()
            self.refetch()

        self.run_worker(run())

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except PitwatchError as error:
            self.notice.refuse(str(error))

    # Moving between views

    def show(self, name: str, listing: verbs.Listed[Any] | None = None, *, deeper: bool = False) -> None:
        view = self.views[name]
        view.narrow(listing)
        self._go([*self._trail, view] if deeper else [view])

    def back(self) -> None:
        """Undo the last narrowing: a filter, then a drill-in, then a scope."""
        query = self.table.cursor.query
        if query.filter or query.trouble_only:
            self.table.cursor.refine(filter="", trouble_only=False)
        elif len(self._trail) > 1:
            self._go(self._trail[:-1])
        else:
            self.view.narrow(None)

    def _go(self, trail: list[View]) -> None:
        self._trail = trail
        for view in self.views.values():
            view.display = view is self.view
        self._ticker.display = self.view.ticker
        for table in self.view.tables:
            table.cursor.outdated = True

    # Changing things

    def confirm(self, form: Form) -> None:
        def closed(verb: verbs.Action | None) -> None:
            if verb is not None:
                self.attempt(lambda: self.send(verb))

        self._refuse_if_stale()
        self.app.push_screen(Confirm(form, self.link), closed)
        self.link.wake()

    def send(self, verb: verbs.Action) -> None:
        async def ask() -> None:
            try:
                outcome = await self.link.ask(verb)
            except Unreachable as error:
                raise Refused(f"{error}; look in Events to see whether the {verb.name} was done") from None
            (self.notice.done if outcome.done else self.notice.tell)(outcome.text)

        self._refuse_if_stale()
        self.later(ask)

    def play(self, **controls: Any) -> None:
        async def ask() -> None:
            self.status = await self.link.ask(verbs.Playback(**controls))

        self.later(ask)

    def _refuse_if_stale(self) -> None:
        if self.link.stale:
            raise Refused(f"nothing can be changed while the screen is stale: {self.link.stale}")

    # Themes

    def set_theme(self, name: str) -> None:
        self.appearance.choose(name)
        self.appearance.apply(self.app)
        self.notice.tell(f"Theme: {self.appearance.theme.name}")
        self._warn_of_contrast()

    def _warn_of_contrast(self) -> None:
        if faint := self.appearance.theme.hard_to_read():
            self.notice.tell(f"This theme may be hard to read: {faint[0]}, and 4.5:1 is advised.")
