"""The controls of a replay."""

from datetime import timedelta
from functools import partial
from typing import Any

from console.tui.actions.keymap import IN_A_REPLAY, Action, Typed
from console.tui.poller import Poller
from console.tui.tasks import Step
from console.tui.views.navigator import Navigator
from console.tui.widgets.notice import Notice
from console.tui.widgets.prompt import Prompt, Question
from mock_exchange.control import verbs
from mock_exchange.control.answers.status import Incident, Playback

_SLOWEST, _FASTEST = 1 / 8, 256


class Replaying:
    def __init__(self, navigator: Navigator, poller: Poller, prompt: Prompt, notice: Notice) -> None:
        self._navigator = navigator
        self._notice = notice
        self._poller = poller
        self._prompt = prompt

    def actions(self) -> list[Action]:
        def control(
            name: str, key: str, text: str, run: Step, footer: int | None = None, **more: Any
        ) -> Action:
            return Action(name, (key,), text, run, footer, only=IN_A_REPLAY, **more)

        play = self._play
        return [
            control(
                "play", " ", "Play or stop the replay", lambda: play(playing=not self._playback.playing), 1
            ),
            control("slower", "-", "Replay at half the speed", partial(self._accelerate, 0.5), 5),
            control("faster", "+", "Replay at twice the speed", partial(self._accelerate, 2), 5),
            control("step-back", ",", "Step back", partial(play, step=-1)),
            control("step", ".", "Step forward", partial(play, step=1), 2),
            control("previous-incident", "[", "Jump to the previous incident", partial(self._jump, -1)),
            control("incident", "]", "Jump to the next incident", partial(self._jump, 1), 1),
            control("seek", "@", "Seek to a time", self._ask_time, 2, typed=Typed("TIME", self.seek)),
        ]

    async def seek(self, time: str | None) -> None:
        if time:
            await self._play(seek=time)
            incident, status = self._playback.incident, self._poller.status
            if incident and status and status.time - incident.time < timedelta(milliseconds=1):
                self._show(incident)

    @property
    def _playback(self) -> Playback:
        playback = self._poller.status.playback if self._poller.status else None
        assert playback, "these actions are offered only in a replay"
        return playback

    async def _play(self, **controls: Any) -> None:
        self._poller.status = await self._poller.ask(verbs.Playback(**controls))

    async def _jump(self, step: int) -> None:
        await self._play(incident=step)
        if incident := self._playback.incident:
            self._show(incident)

    def _show(self, incident: Incident) -> None:
        """Point out the incident that the replay has reached, without changing the operator's view."""
        if incident.client and self._navigator.tab == "clients":
            self._navigator.select_client(incident.client)
        elif incident.client:
            self._navigator.views["clients"].table.cursor.seek(incident.client)
        unnamed = incident.client and incident.client not in incident.text
        self._notice.tell(f"{incident.client}: {incident.text}" if unnamed else incident.text)

    async def _accelerate(self, factor: float) -> None:
        await self._play(speed=min(_FASTEST, max(_SLOWEST, self._playback.speed * factor)))

    def _ask_time(self) -> None:
        self._prompt.ask(Question("@", lambda _: None, self.seek, placeholder="09:41:07, +30s or -5m"))
