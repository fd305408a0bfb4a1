"""Starting and stopping drills."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from console.drills import leftovers, library
from console.drills.steps import Drill
from console.tui.actions.keymap import IN_A_DEMO, Action, Only, Typed
from console.tui.actions.touring import Tour
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.multiple_choice import MultipleChoice, Option
from console.tui.dialogs.palette import Entry, Palette
from console.tui.poller import Poller
from console.tui.tasks import Step, Tasks
from console.tui.views.drill_panel import DrillPanel
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import some_of
from mock_exchange.control import verbs

_CHOICE = re.compile(r"""(?:"([^"]+)"|'([^']+)'|(\S+))(?:\s+--seed[\s=]+(-?[0-9]{1,18}))?""")


class Drilling:
    def __init__(
        self,
        panel: DrillPanel,
        tour: Tour,
        poller: Poller,
        tasks: Tasks,
        open_dialog: Opener,
        seed: int | None,
        *,
        remote: bool,
    ) -> None:
        """A `remote` console keeps out of the server's files."""
        self._panel = panel
        self._tour = tour
        self._poller = poller
        self._seed = seed
        self._tasks = tasks
        self._open = open_dialog
        self._remote = remote

    def actions(self) -> list[Action]:
        def drill(name: str, key: str, text: str, run: Step, **more: Any) -> Action:
            """The bundled drills break the demo's links, which only the Trade Desk may do."""
            return Action(name, (key,), text, run, verb=verbs.Fault, only=IN_A_DEMO, **more)

        start, panel = self._start, self._panel
        # fmt: off
        return [
            drill("tour", "T", "Take the two-minute tour", partial(start, library.TOUR),
                  title="2-minute tour"),
            drill("drill", "d", "Choose a drill or an exercise", self._choose,
                  footer=7, title="drills", typed=Typed("NAME", start, library.names)),
            Action("run", (), "Run a drill from a file of your own", partial(start, ""),
                   verb=verbs.Fault, typed=Typed("FILE", start),
                   only=Only("on the exchange's own machine", lambda _: not self._remote)),
            Action("stop-drill", ("X",), "Stop the drill, and close its panel", panel.stop,
                   only=Only("while there is a drill", lambda _: panel.has_a_drill)),
        ]
        # fmt: on

    async def _start(self, words: str) -> None:
        if not (chosen := _CHOICE.fullmatch(words)):
            what = "NAME" if self._remote else "NAME|FILE"
            raise BadInput(f"write `drill {what}`, or `drill {what} --seed NUMBER` to repeat a run")
        word, seed = chosen[1] or chosen[2] or chosen[3], int(chosen[4]) if chosen[4] else None
        drill = (library.named if self._remote else library.find)(word, self._seed if seed is None else seed)
        drill.refuse_needless(seed)
        self._panel.require_idle()
        in_the_way = await leftovers.find(drill, self._panel.client)
        is_own = drill.source != drill.name  # read from a file
        if not (drill.is_exercise or drill.drives_the_screen) or (is_own and not drill.is_exercise):
            in_the_way = []  # it may be written for a venue in just that state
        if warnings := list(self._warnings(drill, in_the_way, is_own=is_own)):
            label = "Put that right, and start it" if in_the_way else "Start it"
            option = Option(label, partial(self._begin, drill, in_the_way))
            self._open(MultipleChoice(f"Start {drill.name}?", warnings, [option], self._tasks.attempt))
        else:
            await self._begin(drill, [])

    def _warnings(self, drill: Drill, in_the_way: list[leftovers.Leftover], *, is_own: bool) -> Iterator[str]:
        status = self._poller.status
        if others := [name for name in status.operators if name != status.you.name] if status else []:
            yield (
                f"Also on this venue: {some_of(others)}. {drill.name} will affect their market too."
                " They will be shown its narration, and that you started it."
            )
        if in_the_way:
            yield f"It needs the venue in good order, but {some_of([each.what for each in in_the_way], 6)}."
        if is_own and drill.actions:
            yield f"It will run: {'; '.join(drill.actions)}."

    async def _begin(self, drill: Drill, in_the_way: list[leftovers.Leftover]) -> None:
        self._panel.require_idle()
        await leftovers.put_right(in_the_way, self._panel.client)
        self._panel.start(drill, self._tour if drill.drives_the_screen else None)

    def _choose(self) -> None:
        drills = library.bundled().items()
        entries = [Entry(drill.summary, name, partial(self._start, name)) for name, drill in drills]
        self._open(Palette(entries, self._tasks.attempt))
