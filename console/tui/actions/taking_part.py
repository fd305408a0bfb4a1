"""Taking part in an exercise, whoever has started it: its telephone and its debrief."""

from collections.abc import Iterator
from functools import partial

from console.output import debrief as debriefs
from console.tui.actions.changing import Changing
from console.tui.actions.keymap import Action, Only
from console.tui.actions.sharing import Sharing
from console.tui.dialogs.dialog import Opener
from console.tui.dialogs.multiple_choice import MultipleChoice, Option
from console.tui.dialogs.reader import Offer, Reader
from console.tui.poller import Poller
from console.tui.spans import BLANK, Line, Span
from console.tui.tasks import Tasks
from console.tui.views.drill_panel import DrillPanel
from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.control import verbs
from mock_exchange.control.answers.exercises import Debrief
from mock_exchange.control.verbs.report import STANDARD_OUTPUT


class TakingPart:
    def __init__(
        self,
        panel: DrillPanel,
        poller: Poller,
        changing: Changing,
        sharing: Sharing,
        tasks: Tasks,
        open_dialog: Opener,
    ) -> None:
        self._panel = panel
        self._poller = poller
        self._changing = changing
        self._sharing = sharing
        self._tasks = tasks
        self._open = open_dialog

    def actions(self) -> list[Action]:
        panel = self._panel
        # fmt: off
        return [
            Action("answer", ("Y",), "Answer the telephone", self._pick_up, verb=verbs.Answer,
                   only=Only("while the telephone rings", lambda _: panel.ringing)),
            Action("debrief", ("Z",), "Read the debrief", partial(self.debrief, verbs.Debrief()),
                   verb=verbs.Debrief, only=Only("after an exercise", lambda _: panel.heard.debrief)),
        ]
        # fmt: on

    def _pick_up(self) -> None:
        if (call := self._panel.ringing) is None:
            raise Refused("the telephone is not ringing")
        which = self._panel.heard.run, call.id
        options = [
            Option(words, partial(self._changing.send, [verbs.Answer(number=number, call=which)]))
            for number, words in enumerate(call.replies, 1)
        ]
        self._open(
            MultipleChoice(f"The telephone: {call.caller}", [f'"{call.text}"'], options, self._tasks.attempt)
        )

    async def debrief(self, verb: verbs.Debrief) -> None:
        if verb.html not in (None, STANDARD_OUTPUT):
            raise BadInput("a file's name is for a shell; here, a bare --html saves a page")
        debrief = await self._poller.ask(verb)
        if verb.html:
            self._save(debrief)
            return
        reader, save = Reader([], []), partial(self._tasks.attempt, partial(self._save, debrief))
        reader.show(
            [Span(debriefs.title(debrief))], partial(_lines, debrief), [Offer("w", "save as HTML", save)]
        )
        self._open(reader)

    def _save(self, debrief: Debrief) -> None:
        self._sharing.deliver(debriefs.page(debrief), "the debrief", verbs.Debrief.name, "html")


def _lines(debrief: Debrief, width: int) -> Iterator[Line]:
    for figure, caption in debriefs.key_figures(debrief):
        yield [Span(f"{figure:>12} ", "bold"), Span(caption, "muted")]
    yield BLANK
    for line, is_heading in debriefs.lines(debrief, width):
        yield [Span(line, "accent bold" if is_heading else "")]
