"""Starting and stopping the bundled drills."""

from functools import partial
from typing import Any

from console.drills import library
from console.tui.actions.keymap import IN_A_DEMO, Action, Typed
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.palette import Entry, Palette
from console.tui.tasks import Step, Tasks
from console.tui.views.drill_panel import DrillPanel
from mock_exchange.control import verbs


class Drilling:
    def __init__(self, panel: DrillPanel, tasks: Tasks, open_dialog: Opener) -> None:
        self._panel = panel
        self._tasks = tasks
        self._open = open_dialog

    def actions(self) -> list[Action]:
        def drill(name: str, key: str, text: str, run: Step, **more: Any) -> Action:
            """The bundled drills break the demo's links, which only the Trade Desk may do."""
            return Action(name, (key,), text, run, verb=verbs.Fault, only=IN_A_DEMO, **more)

        start = self._panel.start
        # fmt: off
        return [
            drill("tour", "T", "Take the two-minute tour", partial(start, library.TOUR),
                  title="2-minute tour"),
            drill("drill", "d", "Choose a drill, and watch a mechanism work", self._choose,
                  footer=7, title="drills", typed=Typed("NAME", start, library.bundled)),
            drill("stop-drill", "X", "Stop the drill, and close its panel", self._panel.stop),
        ]
        # fmt: on

    def _choose(self) -> None:
        drills = library.bundled().items()
        entries = [Entry(drill.summary, "", partial(self._panel.start, name)) for name, drill in drills]
        self._open(Palette(entries, self._tasks.attempt))
