"""The main screen: it lays the views out, keeps them fed, and hands keys to the actions."""

from msgspec.structs import replace
from textual.app import ComposeResult
from textual.containers import Container, Horizontal

from console.tui import bars
from console.tui.actions.alerting import Alerting
from console.tui.actions.changing import Changing
from console.tui.actions.command_line import CommandLine
from console.tui.actions.drilling import Drilling
from console.tui.actions.guide import Guide
from console.tui.actions.keymap import Action, Keymap
from console.tui.actions.looking import Looking
from console.tui.actions.replaying import Replaying
from console.tui.actions.reporting import Reporting
from console.tui.actions.reviewing import Reviewing
from console.tui.actions.rows import Rows
from console.tui.actions.settings import Settings
from console.tui.actions.sharing import Download, Sharing
from console.tui.actions.taking_part import TakingPart
from console.tui.actions.touring import Tour
from console.tui.actions.typed_verbs import TypedVerbs
from console.tui.appearance import Appearance
from console.tui.banner import Pager, awaits_ack, banner, is_loud
from console.tui.dialogs.dialog import Dialog
from console.tui.dialogs.multiple_choice import MultipleChoice, Option
from console.tui.keyboard import Keyboard, KeyedScreen
from console.tui.poller import Poller
from console.tui.preferences import Preferences
from console.tui.spans import Line
from console.tui.tasks import Tasks
from console.tui.views.drill_panel import DrillPanel
from console.tui.views.events import NEWEST_FIRST
from console.tui.views.navigator import Navigator
from console.tui.views.view import View
from console.tui.widgets.bar import Bar
from console.tui.widgets.notice import Notice
from console.tui.widgets.prompt import Prompt
from console.tui.widgets.table import LiveTable
from mock_exchange.control import verbs
from mock_exchange.control.answers.events import EventRow
from mock_exchange.control.answers.status import VenueStatus
from mock_exchange.control.client import ControlClient


class MainScreen(KeyedScreen):
    VERTICAL_BREAKPOINTS = [(0, "-low"), (32, "-tall")]  # noqa: RUF012
    HORIZONTAL_BREAKPOINTS = [(0, "-slim"), (120, "-wide")]  # noqa: RUF012

    def __init__(
        self,
        client: ControlClient,
        appearance: Appearance,
        preferences: Preferences,
        pager: Pager,
        keyboard: Keyboard,
        *,
        remote: bool,
        download: Download | None,
        parting: str,
        seed: int | None,
    ) -> None:
        super().__init__()
        self._parting = parting
        self.appearance = appearance
        self._pager = pager
        self.poller = Poller(client, self.redraw)
        self.navigator = Navigator(self.poller)
        self.notice = Notice()
        self.prompt = Prompt()
        self.drills = DrillPanel(client)
        self.tasks = Tasks(self.notice, self._refetch)
        self.tour = Tour(self, keyboard, self.navigator, self.notice, self.tasks)
        self._drilling = Drilling(
            self.drills, self.tour, self.poller, self.tasks, self._open, seed, remote=remote
        )
        self.keymap = Keymap(lambda: self.poller.status, lambda: self.navigator.table.id)
        self._settings = Settings(preferences, appearance, self.notice, lambda: appearance.apply(self.app))
        self._replaying = Replaying(self.navigator, self.poller, self.prompt, self.notice)
        self.keymap.groups = self._actions(download, remote=remote)
        self._events: list[EventRow] = []
        self._ticker = Bar(lambda _: bars.ticker(self._events[: self._ticker.size.height]), "ticker")
        self._bars: list[Bar] = []
        self._laid_out: View | None = None  # the latest view whose tables know their size

    def _actions(self, download: Download | None, *, remote: bool) -> dict[str, list[Action]]:
        """Every action, in the order of the help. If two share a key, the first that is offered gets it."""
        navigator, poller, notice, tasks = self.navigator, self.poller, self.notice, self.tasks
        changing = Changing(navigator, poller, notice, tasks, self._open)
        looking = Looking(navigator, poller, self._open)
        rows = Rows(navigator, self.prompt)
        sharing = Sharing(
            navigator, notice, tasks, lambda text: self.app.copy_to_clipboard(text), download, remote=remote
        )
        reporting = Reporting(navigator, poller, sharing, tasks, self._open)
        taking_part = TakingPart(self.drills, poller, changing, sharing, tasks, self._open)
        typed_verbs = TypedVerbs(navigator, poller, changing, sharing, reporting, taking_part, self._open)
        return {
            "Act, after a preview": changing.actions(),
            "Incidents": [
                *Alerting(navigator, poller, self.prompt, changing).actions(),
                *reporting.actions(),
            ],
            "Putting trades right": Reviewing(navigator, changing.confirm).actions(),
            "Simulate trouble": changing.simulations(),
            "Replay": self._replaying.actions(),
            "Drills": [*self._drilling.actions(), *taking_part.actions()],
            "Look": looking.actions(),
            "Rows": [*rows.actions(), *sharing.actions()],
            "Views": looking.views(),
            "Move": rows.moves(),
            "Console": [
                *CommandLine(self.keymap, poller, self.prompt, notice, typed_verbs.run).actions(),
                *self._settings.actions(),
                *Guide(self.keymap, poller, tasks, self._open).actions(),
                Action("quit", ("q",), "Quit", self._quit, 0),
            ],
        }

    def compose(self) -> ComposeResult:
        poller, navigator = self.poller, self.navigator
        above = [
            Bar(
                lambda width: bars.headline(poller.status, poller.stale, width, paused=navigator.paused),
                "headline",
            ),
            Bar(lambda width: bars.halted(poller.status, width)),
            Bar(self._tabs, "tabs"),
            Bar(self._banner, "banner"),
            Bar(lambda width: bars.transport(poller.status, width)),
        ]
        below = [self._ticker, Bar(self._footer, "footer")]
        self._bars = above + below
        yield from above
        yield Horizontal(Container(*self.navigator.views.values(), id="views"), self.drills, id="stage")
        yield from below
        yield self.tour.caption
        yield self.notice
        yield self.prompt

    def on_mount(self) -> None:
        self.run_worker(self.poller.run(self._load, self._interval))
        self._settings.warn_of_contrast()

    def _tabs(self, width: int) -> list[Line]:
        return bars.tabs(self.keymap.groups["Views"], self.navigator.tab, self.poller.status, width)

    def _footer(self, width: int) -> list[Line]:
        back = self.keymap.named("back") if self.navigator.can_go_back else None
        return bars.footer(self.keymap.offered(), width, first=back)

    def _banner(self, width: int) -> list[Line]:
        status = self.poller.status
        alerted = status is not None and is_loud(status)
        names = (
            ["alert"]
            if status and (status.banner or status.incident)
            else []
            if self.drills.used
            else ["tour"]
        )
        names += ["ack-banner"] * bool(alerted and status and status.banner and awaits_ack(status.banner))
        actions = filter(self.keymap.permitted, map(self.keymap.named, names))
        hints = [bars.key_hint(action, "bold" if alerted else "accent bold") for action in actions]
        return [banner(status, hints, width)]

    def _quit(self) -> None:
        if self._parting:
            self._open(
                MultipleChoice("Quit?", [self._parting], [Option("Quit", self.app.exit)], self.tasks.attempt)
            )
        else:
            self.app.exit()

    def _open(self, dialog: Dialog) -> None:
        self.tour.caption_for(dialog)
        self.app.push_screen(dialog)

    # Keeping up with the exchange

    def _interval(self) -> float:
        """Seconds between polls.

        It is longer behind a dialog, where every change repaints the whole screen.
        """
        return 0.25 if self.is_active else 1

    async def _load(self, status: VenueStatus) -> None:
        view, paused = self.navigator.view, self.navigator.paused
        self._pager.update(status, plain=self.appearance.plain_signs)
        if isinstance(self.app.screen, Dialog):
            await self.app.screen.load()
        await self.drills.listen(status, self.poller)
        await view.load(status, paused=paused)
        if view.ticker and not paused:
            window = replace(NEWEST_FIRST, limit=max(1, self._ticker.size.height))
            self._events = (await self.poller.ask(verbs.Events(window=window))).rows

    def redraw(self) -> None:
        self._ticker.display = self.navigator.view.ticker
        for widget in (*self._bars, *self.navigator.view.tables):
            widget.redraw()
        if isinstance(self.app.screen, Dialog):
            self.app.screen.frame.redraw()

    def _refetch(self) -> None:
        """Show what is known at once, and the rest as soon as the exchange says."""
        self.redraw()
        self.poller.wake()

    def on_screen_resume(self) -> None:
        self.poller.wake()

    def on_live_table_resized(self) -> None:
        self.poller.wake()

    # Keys and clicks

    async def ready_for(self, key: str) -> None:
        if self.prompt.question and key != "tab":  # typing needs nothing from the exchange
            return
        await self.poller.until(lambda: not self.tasks.running)
        if self.is_active and self._laid_out is not self.navigator.view:
            self._laid_out = self.navigator.view
            await self.wait_for_refresh()
        await self.poller.until(lambda: not (self.navigator.view.outdated or self.poller.stale))

    def press(self, key: str) -> None:
        self.tasks.attempt(lambda: (self.prompt if self.prompt.question else self.keymap).press(key))

    def paste(self, text: str) -> None:
        if self.prompt.question:
            self.tasks.attempt(lambda: self.prompt.paste(text))

    def action_act(self, name: str) -> None:
        """Run an action by its name, as a click on its label does."""
        if not self.prompt.question:
            self.tasks.attempt(lambda: self.keymap.run([self.keymap.named(name)]))

    def action_fill(self, text: str) -> None:
        if self.prompt.question:
            self.tasks.attempt(lambda: self.prompt.fill(text))

    def action_seek(self, time: str) -> None:
        self.tasks.attempt(lambda: self._replaying.seek(time))

    def on_live_table_touched(self, event: LiveTable.Touched) -> None:
        if event.table in self.navigator.view.tables:
            self.navigator.view.activate(event.table)
            self._refetch()
            if event.opened:
                self.press("enter")
