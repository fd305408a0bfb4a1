"""Starting and stopping the bundled drills."""

import re
from functools import partial
from typing import Any

from console.drills import library
from console.tui.actions.keymap import IN_A_DEMO, Action, Typed
from console.tui.actions.touring import Tour
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.palette import Entry, Palette
from console.tui.tasks import Step, Tasks
from console.tui.views.drill_panel import DrillPanel
from mock_exchange.basics.errors import BadInput
from mock_exchange.control import verbs

_CHOICE = re.compile(r"(\S+)(?:\s+--seed[\s=]+(-?[0-9]{1,18}))?")


class Drilling:
    def __init__(
        self, panel: DrillPanel, tour: Tour, tasks: Tasks, open_dialog: Opener, seed: int | None
    ) -> None:
        self._panel = panel
        self._tour = tour
        self._seed = seed
        self._tasks = tasks
        self._open = open_dialog

    def actions(self) -> list[Action]:
        def drill(name: str, key: str, text: str, run: Step, **more: Any) -> Action:
            """The bundled drills break the demo's links, which only the Trade Desk may do."""
            return Action(name, (key,), text, run, verb=verbs.Fault, only=IN_A_DEMO, **more)

        start = self._start
        # fmt: off
        return [
            drill("tour", "T", "Take the two-minute tour", partial(start, library.TOUR),
                  title="2-minute tour"),
            drill("drill", "d", "Choose a drill, and watch a mechanism work", self._choose,
                  footer=7, title="drills", typed=Typed("NAME", start, library.names)),
            drill("stop-drill", "X", "Stop the drill, and close its panel", self._panel.stop),
        ]
        # fmt: on

    def _start(self, words: str) -> None:
        if not (chosen := _CHOICE.fullmatch(words)):
            raise BadInput("write `drill NAME`, or `drill NAME --seed NUMBER` to repeat a run")
        seed = int(chosen[2]) if chosen[2] else None
        drill = library.named(chosen[1], self._seed if seed is None else seed)
        drill.refuse_needless(seed)
        self._panel.start(drill, self._tour.give if drill.drives_the_screen else None)

    def _choose(self) -> None:
        drills = library.bundled().items()
        entries = [Entry(drill.summary, "", partial(self._start, name)) for name, drill in drills]
        self._open(Palette(entries, self._tasks.attempt))
