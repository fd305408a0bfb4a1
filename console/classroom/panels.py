"""What the instructor's screen shows, as pure functions of what the server last said."""

from collections.abc import Sequence
from typing import NamedTuple

from console.classroom.messages import Board, Result, SeatRow
from console.classroom.scores import ORDER, Standing, standings
from console.tui import formats
from console.tui.spans import BLANK, Line, Span, fit, hanging, spread, squeezed, toned, wrap
from console.tui.widgets.columns import Column, Grid
from console.tui.widgets.panel import Contents, hint
from mock_exchange.basics.money import money
from mock_exchange.basics.text import counted, excerpt

_STEP_WIDTH = 20  # at most, in the table. The panel has all of it
# In words, by the verb that the exercise is waiting for.
_TASKS = {
    "": "under way",
    "ack": "acknowledge",
    "close": "close the incident",
    "kill": "pull a firm",
    "logoff": "log a server off",
    "reset": "let a firm back in",
    "review": "review the trades",
    "unblock": "let a firm back in",
}


class Invitation(NamedTuple):
    ssh: str
    link: str | None
    code: str
    seats: int
    seed: int
    is_local: bool  # only this machine can reach the class

    def lines(self) -> list[tuple[str, str]]:
        return [
            ("In a terminal", self.ssh),
            ("In a browser", self.link or "not offered, as pitwatch[web] is not installed"),
            ("Join code", self.code),
            *[("Reach", "this machine only; --host 0.0.0.0 lets others in")] * self.is_local,
        ]


def headline(board: Board, invitation: Invitation, trouble: str, width: int) -> list[Line]:
    if trouble:
        return [toned(fit([Span(f" ✖ {trouble}")], width), "logged_off bold reverse")]
    playing = sum(seat.is_playing for seat in board.seats)
    round_ = f"round {board.round.number}: {board.round.exercise}" if board.round else "no exercise yet"
    parts: list[tuple[int, Line]] = [
        (0, [Span(" PITWATCH CLASS ", "accent bold reverse")]),
        (0, [Span(f"{len(board.seats)} of {counted(invitation.seats, 'seat')}")]),
        (1, [Span(round_, "bold" if playing else "muted")]),
        (2, [Span(f"{playing} playing")] if playing else BLANK),
    ]
    return [spread(squeezed(parts, width), [Span(f" seed {invitation.seed} ", "muted")], width)]


def how_to_join(invitation: Invitation) -> list[Line]:
    tones = {"Join code": "accent bold", "Reach": "muted"}
    return [
        [Span(f" {label:<15}", "muted"), Span(text, tones.get(label, "bold"))]
        for label, text in invitation.lines()
    ]


def _link(seat: SeatRow) -> Span:
    return Span(f"● {seat.link}", "live") if seat.link else Span("○ away", "late")


def _step(seat: SeatRow) -> Span:
    if seat.problem:
        return Span(f"✖ {seat.problem}", "logged_off")
    if seat.is_starting:
        return Span("venue starting", "muted")
    if seat.is_playing and seat.exercise.state != "running":  # which is still the last round's
        return Span("under way")
    task = seat.exercise.step
    return {
        "none": Span("ready", "muted"),
        "running": Span("on the telephone" if seat.exercise.call else _TASKS.get(task, task)),
        "passed": Span("✔ passed", "live bold"),
        "failed": Span("✖ failed", "logged_off bold"),
        "stopped": Span("stopped", "muted"),
    }[seat.exercise.state]


def _step_in_brief(seat: SeatRow) -> Span:
    step = _step(seat)
    return step._replace(text=excerpt(step.text, _STEP_WIDTH))


def _banner(seat: SeatRow) -> Span:
    if seat.is_starting or (seat.problem and not seat.banner):
        return Span("")
    if not seat.banner:
        return Span("✔ All clear", "muted")
    return Span(f"‼ {seat.banner}", "logged_off") if seat.is_loud else Span(f"■ {seat.banner}", "blocked")


def _clock(seat: SeatRow) -> str:
    minutes, seconds = divmod(int(seat.exercise.seconds), 60)
    return "" if seat.exercise.state == "none" else f"{minutes}:{seconds:02}"


SEAT_COLUMNS: list[Column[SeatRow]] = [
    Column("#", None, lambda seat: Span(str(seat.number), "muted"), right=True, drop=2),
    Column("NAME", None, lambda seat: Span(seat.name, "bold")),
    Column("LINK", None, _link, 6, drop=1),
    Column("STEP", None, _step_in_brief, 16),
    Column("BANNER", None, _banner, 12, fill=True),
    Column("CLOCK", None, _clock, right=True),
    Column("LOSS", None, lambda seat: formats.money(seat.exercise.loss), 7, right=True),
    Column("MISTAKES", None, lambda seat: formats.count(len(seat.exercise.mistakes), "late"), right=True),
]

_SCORE_COLUMNS: list[Column[Standing]] = [
    Column("#", None, lambda each: Span(str(each.place), "muted"), right=True),
    Column("NAME", None, lambda each: Span(each.name, "bold"), 8, fill=True),
    Column("PASSED", None, lambda each: f"{each.passed} of {each.played}", right=True),
    Column("MISTAKES", None, lambda each: formats.count(each.mistakes, "late"), right=True),
    Column("LOSS", None, lambda each: Span(money(each.loss), "muted"), right=True, drop=1),
    Column("AVOIDABLE", None, lambda each: money(each.avoidable), right=True),
]


def score_lines(results: Sequence[Result], width: int) -> list[Line]:
    if not results:
        return hint("It fills as the seats finish an exercise. s starts one.", width)
    grid = Grid(_SCORE_COLUMNS)
    rows = grid.lines(standings(results), width)
    return [grid.heading(None, False), *rows, BLANK, *hint(ORDER, width)]


def scoreboard(results: Sequence[Result], width: int, height: int) -> Contents:
    lines = score_lines(results, width)
    click = "screen.act('scoreboard')"
    more = [Span("b", "accent bold", click), Span(" in full", "muted", click)] * (len(lines) > height)
    return Contents([Span("Scoreboard", "muted bold")], lines, more)


def seat_in_full(seat: SeatRow, width: int, height: int) -> Contents:
    exercise = seat.exercise
    facts = [("Step", _step(seat)), ("Banner", _banner(seat))]
    if exercise.call:
        facts.append(("Caller", Span(f"{exercise.call.caller}: {exercise.call.text}")))
    facts += [("Mistake", Span(text, "late")) for text in exercise.mistakes]
    facts += [("You ended", Span(command, "muted")) for command in seat.thrown[: seat.mended]]
    facts += [("You threw", Span(command)) for command in seat.thrown[seat.mended :]]
    lines = hanging(([Span(f"{label:<10}", "muted"), fact] for label, fact in facts), width)
    return Contents([Span(f"{seat.number} · {seat.name}", "muted bold")], lines)


def log(lines: Sequence[str], width: int, height: int) -> list[Line]:
    return [wrap([Span(f" {line}", "muted")], width)[0] for line in lines[-height:]]
