"""The instructor's screen: a row for each seat, and the keys that run the class."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial

from textual.app import ComposeResult
from textual.containers import Horizontal

from console.classroom import messages, panels
from console.classroom.client import ClassClient
from console.classroom.messages import Result, SeatRow
from console.classroom.panels import Invitation
from console.drills import library
from console.output import debrief
from console.tui import bars
from console.tui.actions.keymap import Action, Keymap
from console.tui.dialogs.dialog import Dialog
from console.tui.dialogs.multiple_choice import MultipleChoice, Option
from console.tui.dialogs.palette import Entry, Palette
from console.tui.dialogs.reader import Reader
from console.tui.keyboard import KeyedScreen
from console.tui.spans import Line, Span
from console.tui.tasks import Step, Tasks
from console.tui.widgets import prompt
from console.tui.widgets.bar import Bar
from console.tui.widgets.notice import Notice
from console.tui.widgets.panel import Panel
from console.tui.widgets.table import LiveTable
from mock_exchange.basics.errors import Refused, Unreachable
from mock_exchange.basics.text import counted
from mock_exchange.control.answers.paging import Page, Window

LOOK_EVERY_SECONDS = 0.5

FAULTS = {
    "A firm runs away, and sells far too cheaply": "misbehave ELMQ-FIX1 runaway --manner wild",
    "A firm runs away, with orders that all differ": "misbehave DGWD-C1 runaway --manner vary",
    "A firm sweeps the market makers' quotes": "misbehave ELMQ-FIX1 sweep",
    "A market maker goes silent for a minute": "fault ALDR-Q1 silence --for 60",
    "A market maker's link drops for a minute": "fault CEDR-FIX1 drop --for 60",
    "A server fails for 40 s, with all of its clients": "fault CAS-1 silence --for 40",
}


class ClassScreen(KeyedScreen):
    VERTICAL_BREAKPOINTS = [(0, "-low"), (32, "-tall")]  # noqa: RUF012

    def __init__(
        self, client: ClassClient, invitation: Invitation, save: Callable[[], str], selected: str | None
    ) -> None:
        """`save` writes the debrief page and says where. `selected` is the key of the row to start on."""
        super().__init__()
        self._client = client
        self._invitation = invitation
        self._save = save
        self._trouble = ""
        self.notice, self.prompt = Notice(), prompt.Prompt()
        self.tasks = Tasks(self.notice, self.redraw)
        empty = "Nobody has joined yet. Give the class the lines above."
        self.table = LiveTable("seats", "Seats", panels.SEAT_COLUMNS, self._page, empty=empty)
        self.table.cursor.seek(selected)
        self.table.fit_rows(invitation.seats)
        self._seat: Panel[SeatRow] = Panel(panels.seat_in_full, "Seat", "seat")
        self._scores: Panel[Sequence[Result]] = Panel(panels.scoreboard, "Scoreboard", "scores")
        self.keymap = Keymap(lambda: None, lambda: None)
        self.keymap.groups = {"Class": self._actions()}
        self._bars: list[Bar] = []

    def _actions(self) -> list[Action]:
        move = self.table.cursor.move
        # fmt: off
        return [
            Action("start", ("s",), "Start an exercise at every seat", self._choose_exercise, 1),
            Action("stop", ("X",), "Stop the exercise at every seat", self._stop, 5),
            Action("watch", ("enter",), "Watch the selected seat's venue", self._watch, 2),
            Action("fault", ("f",), "Throw a hidden fault at the selected seat", self._choose_fault, 3),
            Action("mend", ("m",), "End the faults that you threw at the selected seat",
                   lambda: self._ask(messages.Mend(self._selected().number)), 8),
            Action("debrief", ("d",), "Read the selected seat's latest debrief", self._debrief, 6),
            Action("scoreboard", ("b",), "Show the whole scoreboard", self._scoreboard, 7),
            Action("save", ("w",), "Save the scoreboard and every debrief as one page",
                   lambda: self.notice.done(self._save()), 4),
            Action("free", ("F",), "Free the selected seat for somebody else", self._free, 9),
            Action("down", ("down", "j"), "Down a row", partial(move, 1), searchable=False),
            Action("up", ("up", "k"), "Up a row", partial(move, -1), searchable=False),
            Action("help", ("?", "ctrl+p"), "Search every action", self._palette, 0, searchable=False),
            Action("end", ("q",), "End the class", self._end, 0),
        ]
        # fmt: on

    def compose(self) -> ComposeResult:
        client, invitation = self._client, self._invitation
        log: Bar = Bar(lambda width: panels.log(client.board.log, width, log.size.height), "log")
        above = [
            Bar(lambda width: panels.headline(client.board, invitation, self._trouble, width), "headline"),
            Bar(lambda _: panels.how_to_join(invitation), "invitation"),
        ]
        below = [log, Bar(lambda width: bars.footer(self.keymap.offered(), width), "footer")]
        self._bars = above + below
        yield from (
            *above,
            self.table,
            Horizontal(self._seat, self._scores),
            *below,
            self.notice,
            self.prompt,
        )

    # Keeping up with the class

    def on_mount(self) -> None:
        self.run_worker(self._poll())

    async def _poll(self) -> None:
        while not self._trouble:
            try:
                await self._client.look()
            except Unreachable as error:
                self._trouble = f"{error}; w saves the results so far"
            self.redraw()
            await asyncio.sleep(LOOK_EVERY_SECONDS)

    async def _page(self, window: Window) -> Page[SeatRow]:
        return self._rows(window)

    def _rows(self, window: Window) -> Page[SeatRow]:
        seats, height = self._client.board.seats, window.limit or 1
        keys = [seat.key for seat in seats]
        offset = keys.index(window.anchor) - window.anchor_line if window.anchor in keys else window.offset
        offset = max(0, min(offset, len(seats) - height))
        return Page(seats[offset : offset + height], offset, len(seats))

    def redraw(self) -> None:
        self.table.show(self._rows(self.table.cursor.window()))
        self._seat.show(self.table.cursor.row)
        self._scores.show(tuple(self._client.results))
        for bar in self._bars:
            bar.redraw()

    # Keys and clicks

    def press(self, key: str) -> None:
        self.tasks.attempt(lambda: (self.prompt if self.prompt.question else self.keymap).press(key))

    def paste(self, text: str) -> None:
        if self.prompt.question:
            self.prompt.paste(text)

    def action_act(self, name: str) -> None:
        if not self.prompt.question:
            self.tasks.attempt(self.keymap.named(name).run)

    def on_live_table_touched(self, event: LiveTable.Touched) -> None:
        self.redraw()
        if event.opened:
            self.action_act("watch")

    def _selected(self) -> SeatRow:
        if seat := self.table.cursor.row:
            return seat
        raise Refused("no seat is selected" if self._client.board.seats else "nobody has joined yet")

    def _open(self, dialog: Dialog) -> None:
        self.app.push_screen(dialog)

    async def _ask(self, request: messages.Request) -> None:
        self.notice.done(await self._client.ask(request))
        await self._client.look()

    def _if_sure(self, title: str, consequence: str, answer: str, step: Step) -> None:
        self._open(MultipleChoice(title, [consequence], [Option(answer, step)], self.tasks.attempt))

    # The actions

    def _palette(self) -> None:
        entries = [Entry(each.help, each.key, each.run) for each in self.keymap.offered() if each.searchable]
        self._open(Palette(entries, self.tasks.attempt))

    def _choose_exercise(self) -> None:
        entries = [
            Entry(f"{name:<16}{library.named(name).summary}", "", partial(self._ask, messages.Start(name)))
            for name in library.exercises()
        ]
        self._open(Palette(entries, self.tasks.attempt, "Which exercise, for every seat?"))

    def _stop(self) -> None:
        if not (unfinished := self._unfinished()):
            raise Refused("no exercise is running")
        self._if_sure("Stop the exercise?", unfinished, "Stop it", partial(self._ask, messages.Stop()))

    def _unfinished(self) -> str:
        playing = sum(seat.is_playing for seat in self._client.board.seats)
        return (
            f"At {counted(playing, 'seat')} the exercise is not finished, which will count as a mistake."
            if playing
            else ""
        )

    def _watch(self) -> None:
        seat = self._selected()
        if seat.is_starting:
            raise Refused(f"{seat.name}'s venue is still starting")
        self.app.exit(seat)

    def _choose_fault(self) -> None:
        seat = self._selected()

        def throw(command: str | None) -> object:
            return command and self._ask(messages.Throw(seat.number, command))

        example = "such as: fault ALDR-Q2 delay 400 --for 30"
        question = prompt.Question(f"At {seat.name}: ", lambda _: None, throw, placeholder=example)
        entries = [Entry(text, "", partial(throw, command)) for text, command in FAULTS.items()]
        entries.append(
            Entry("Type a fault or a misbehave of your own", "", partial(self.prompt.ask, question))
        )
        self._open(Palette(entries, self.tasks.attempt, f"Which fault, for {seat.name} alone?"))

    def _debrief(self) -> None:
        seat = self._selected()
        ended = [each.debrief for each in self._client.results if each.seat == seat.number and each.debrief]
        if not ended:
            raise Refused(f"{seat.name} has not finished an exercise yet")
        self._read(
            f"{seat.name} · {debrief.title(ended[-1])}",
            lambda width: [
                [Span(text, "accent bold" * is_heading)]
                for text, is_heading in debrief.lines(ended[-1], width)
            ],
        )

    def _scoreboard(self) -> None:
        self._read("Scoreboard", lambda width: panels.score_lines(self._client.results, min(width, 100)))

    def _read(self, title: str, lines: Callable[[int], list[Line]]) -> None:
        reader = Reader([], [])
        reader.show([Span(title)], lines)
        self._open(reader)

    def _free(self) -> None:
        seat = self._selected()
        consequence = f"{seat.name} is logged out, and that venue is deleted. The results so far are kept."
        self._if_sure(
            f"Free {seat.name}'s seat?",
            consequence,
            "Free it",
            partial(self._ask, messages.Free(seat.number)),
        )

    def _end(self) -> None:
        consequences = [
            "Every trainee is logged out, and every venue is deleted.",
            self._unfinished(),
            "The scoreboard and the debriefs are saved as one page." * bool(self._client.board.round),
        ]
        self._if_sure("End the class?", " ".join(filter(None, consequences)), "End it", self.app.exit)
