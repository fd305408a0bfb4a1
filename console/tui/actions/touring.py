"""A drill that drives the screen, such as the tour.

It presses the console's real keys, and an action that comes while it has a dialog open is carried out by
that dialog's button. Meanwhile it takes all input: Space pauses, → skips, and anything else hands control
back. The key that does so has no other effect, and every dialog is closed before the next key is read, so
nothing that the tour had half confirmed can be fired by a stray Enter.

A sentence stays up while the steps after it are taken. The next sentence, and the pressing of a dialog's
button, wait until there has been time to read it. Only those wait for a pause too, so that a paused screen
always shows what its sentence speaks of.
"""

import asyncio
import time
from collections.abc import Callable

from msgspec.structs import asdict
from textual import events
from textual.screen import Screen

from console.drills import runner
from console.drills.record import Record
from console.drills.stage import Send
from console.drills.steps import Drill, Gesture, Press, Say, Select, Show
from console.tui.dialogs.confirm import Confirm
from console.tui.dialogs.dialog import Dialog
from console.tui.keyboard import Input, Keyboard, key_name
from console.tui.tasks import Tasks
from console.tui.views.drill_panel import Player
from console.tui.views.navigator import Navigator
from console.tui.widgets.caption import Caption, Cue
from console.tui.widgets.notice import Notice
from mock_exchange.basics.errors import PitwatchError, Refused
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verb import Action

SECONDS_A_WORD = 0.4
SECONDS_A_KEY = 0.5
_TICK_SECONDS = 0.05
_PATIENCE_SECONDS = 20
_SKIP_KEYS = ("right", "pagedown")  # a presenter's clicker sends one or the other


class Tour(Player):
    def __init__(
        self,
        main_screen: Screen[None],
        keyboard: Keyboard,
        navigator: Navigator,
        notice: Notice,
        tasks: Tasks,
    ) -> None:
        super().__init__()
        self._main_screen = main_screen
        self._navigator = navigator
        self._keyboard = keyboard
        self._notice = notice
        self._tasks = tasks
        self._cue = Cue()
        self.caption = Caption(self._cue)
        self._captions = [self.caption]  # and one for each dialog, which covers the main screen's
        self._giving: asyncio.Task[None] | None = None
        self._read_at = 0.0  # when there will have been time to read the sentence

    def caption_for(self, dialog: Dialog) -> None:
        if self._giving:
            dialog.caption = Caption(self._cue)
            self._captions.append(dialog.caption)

    async def give(self, drill: Drill, client: ControlClient) -> None:
        self._giving, self._keyboard.intercept = asyncio.current_task(), self._intercept
        self._read_at, self._navigator.paused = 0, False
        self._captions = [self.caption]
        self._show(Cue(of=max(1, sum(isinstance(step.instruction, Say) for step in drill.steps))))
        self._main_screen.add_class("-touring")
        record = Record(drill.name)
        try:
            await runner.run(drill, client, record, attended=True, stage=self)
        except PitwatchError as error:
            record.fail("starting", str(error))
        finally:
            self._let_go()
        self._show(self._cue._replace(key="", paused=False, ended=True))
        if failures := [check.evidence for check in record.checks if check.verdict == "fail"]:
            self._close_dialogs()
            self._notice.refuse(
                f"The {drill.name} cannot go on, as the venue is not as it expects: {failures[0]}"
            )

    # The stage

    async def say(self, text: str) -> None:
        await self._wait(self._read_at - time.monotonic())
        self._read_at = time.monotonic() + len(text.split()) * SECONDS_A_WORD
        self._notice.hold()
        self._show(self._cue._replace(sentence=text, number=self._cue.number + 1, key="", skipping=False))

    async def perform(self, gesture: Gesture) -> None:
        match gesture:
            case Select(client):
                self._tasks.attempt(lambda: self._navigator.select_client(client))
            case Show(view):
                await self._press(self._navigator.views["incidents" if view == "alerts" else view].key)
                if view == "alerts":
                    self._navigator.show("incidents", verbs.Alerts(all=True))
                for table in self._navigator.view.tables:  # a row that it was on before may have gone
                    table.cursor.seek(None)
            case Press(keys):
                for key in keys:
                    await self._press(" " if key == "space" else key)

    def sender(self) -> Send | None:
        return self._confirm if isinstance(self._main_screen.app.screen, Confirm) else None

    async def _press(self, key: str, *, pausable: bool = False) -> None:
        await self._wait(SECONDS_A_KEY, pausable=pausable)
        self._show(self._cue._replace(key=key_name(key)))
        await self._keyboard.press(key)

    async def _confirm(self, action: Action) -> None:
        """Press the dialog's button, but only if it would send this very action, which the drill can undo."""
        dialog = self._main_screen.app.screen
        assert isinstance(dialog, Confirm)
        for key in ("up", *action.reason, "enter"):  # the reason is the row above the buttons
            await self._keyboard.press(key)
        await self._wait(self._read_at - time.monotonic() - 2 * SECONDS_A_KEY)
        await self._press("right", pausable=True)
        try:
            while dialog.is_active:  # Enter turns the pages of a long preview first
                await self._until(lambda: dialog.acceptable)
                if list(map(_meaning, dialog.acceptable)) != [_meaning(action)]:
                    raise Refused(f"its dialog would not {action.name} what it was meant to")
                await self._press("enter", pausable=True)
        finally:  # even if told to stop, or the tidying up could overtake the action
            await self._until(lambda: not self._tasks.running)

    async def _until(self, condition: Callable[[], object]) -> None:
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                while not condition():
                    await asyncio.sleep(_TICK_SECONDS)
        except TimeoutError:
            raise Refused("the exchange did not accept what its dialog asked") from None

    async def _wait(self, seconds: float, *, pausable: bool = True) -> None:
        """Wait, unless the presenter is skipping. A pause makes a `pausable` wait last until it ends."""
        until = time.monotonic() + seconds
        while not self._cue.skipping and ((pausable and self._cue.paused) or time.monotonic() < until):
            await asyncio.sleep(_TICK_SECONDS)

    # The presenter

    def _intercept(self, each: Input) -> None:
        if each == " ":
            self._show(self._cue._replace(paused=not self._cue.paused))
        elif each in _SKIP_KEYS:
            self._show(self._cue._replace(skipping=True))
        elif isinstance(each, str | events.Paste | events.MouseUp):
            if self._giving and not self._giving.cancelling():
                self._giving.cancel()
            self._let_go()
            self._close_dialogs()
            self._notice.tell(
                "The console is yours. The tour puts back what it changed, and T starts it again."
            )

    def _let_go(self) -> None:
        self._giving = self._keyboard.intercept = None
        self._main_screen.remove_class("-touring")

    def _close_dialogs(self) -> None:
        while isinstance(self._main_screen.app.screen, Dialog):
            self._main_screen.app.pop_screen()

    def _show(self, cue: Cue) -> None:
        self._cue = cue
        for caption in self._captions:
            caption.show(cue)


def _meaning(action: Action) -> tuple[str, dict[str, object]]:
    """An action in a form to compare: without its reason, or any field that a dialog has left blank."""
    return action.name, {name: value for name, value in asdict(action).items() if value and name != "reason"}
