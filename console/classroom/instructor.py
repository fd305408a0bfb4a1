"""The instructor's side of a class, from the first screen to the saved page."""

import asyncio
import signal
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from textual.app import App

from console.classroom import scores
from console.classroom.client import ClassClient
from console.classroom.messages import SeatRow, Stop
from console.classroom.panels import Invitation
from console.classroom.screen import ClassScreen
from console.tui.actions.sharing import save
from console.tui.app import PitwatchApp
from console.tui.keyed_app import KeyedApp
from mock_exchange.basics.errors import Refused, Unreachable
from mock_exchange.control.client import ControlClient


class ClassApp(KeyedApp):
    """It exits with the seat to watch, or with None at the end of the class."""

    CSS = """
    ClassScreen { layers: base foot; overflow: hidden; color: $pit-text; background: $pit-surface; }
    ClassScreen.-tall #invitation { margin: 1 0; }
    #seats { max-height: 62%; }
    Horizontal { height: 1fr; }
    #log { height: 1; }
    ClassScreen.-tall #log { height: 3; }
    Palette #frame { width: 112; }
    """

    def __init__(self, screen: ClassScreen, theme: str | None, preferences: Path | None) -> None:
        super().__init__(theme, preferences, files=True, stale=lambda: None)
        self.class_screen = screen

    def get_default_screen(self) -> ClassScreen:
        return self.class_screen

    def interrupt(self) -> None:
        """Ctrl+C asks, as `q` does, since other people's work would end too."""
        self.keyboard.put("escape", "q")


class Instructor:
    def __init__(
        self, client: ClassClient, invitation: Invitation, theme: str | None, preferences: Path | None
    ) -> None:
        self._client = client
        self._invitation = invitation
        self._theme = theme
        self._preferences = preferences
        self._showing: App[Any] | None = None
        self._is_dismissed = False

    async def teach(self) -> None:
        """Until the class is ended. The results are then complete."""
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, self._dismiss)
        selected = None
        try:
            while seat := await self._show(self.app(selected)):
                await self._show(self._watching(seat))
                selected = seat.key
        finally:
            with suppress(Unreachable):
                await self._client.ask(Stop())
                await self._client.look()

    def app(self, selected: str | None = None) -> ClassApp:
        screen = ClassScreen(self._client, self._invitation, self.save, selected)
        return ClassApp(screen, self._theme, self._preferences)

    def save(self, folder: Path = Path()) -> str:
        if not self._client.results:
            raise Refused("no seat has finished an exercise yet")
        page = scores.page(self._client.results, self._invitation.seed, datetime.now())
        return f"Wrote the scoreboard and the debriefs to {save(page, 'class', 'html', folder)}"

    def _watching(self, seat: SeatRow) -> PitwatchApp:
        return PitwatchApp(
            ControlClient(Path(seat.folder), read_only=True, console=True),
            theme=self._theme,
            preferences=self._preferences,
            welcome=f"You are watching {seat.name}'s venue, read-only. q goes back to the class.",
        )

    async def _show(self, app: App[Any]) -> SeatRow | None:
        self._showing = app
        return None if self._is_dismissed else await app.run_async()

    def _dismiss(self) -> None:
        self._is_dismissed = True
        if self._showing:
            self._showing.exit()
