"""What the instructor's screen and the class's server tell each other: a line of JSON each way, in turn."""

from typing import Literal

from msgspec import Struct

from console.remote.messages import WebSettings
from mock_exchange.control.answers.exercises import Debrief, ExerciseProgress
from mock_exchange.control.answers.paging import Row

INSTRUCTOR = "instructor"  # on each venue's audit trail

Link = Literal["ssh", "web"]


class Settings(Struct, frozen=True, kw_only=True):
    seats: int
    seed: int
    code: str
    keys: str  # the folder that has the host key
    ssh_listener: int
    web: WebSettings | None


class SeatRow(Row):
    number: int
    name: str
    link: Link | None  # None while the trainee is away
    folder: str  # the venue's
    problem: str  # why the venue or its exercise is not running as it should, if it is not
    is_starting: bool
    is_playing: bool
    banner: str
    is_loud: bool
    exercise: ExerciseProgress  # without its narration or its debrief
    thrown: tuple[str, ...]  # the instructor's faults since the exercise began
    mended: int  # how many of those, from the first, the instructor has ended


class Round(Struct, frozen=True):
    number: int
    exercise: str
    seed: int


class Result(Struct, frozen=True):
    """One seat's result in one round.

    There is no debrief if the exercise could not run, or the seat was freed.
    """

    round: Round
    seat: int
    name: str
    debrief: Debrief | None
    is_finished: bool  # it was not stopped before its end
    thrown: tuple[str, ...]

    @property
    def verdict(self) -> str:
        if not (self.debrief and self.is_finished):
            return "not finished"
        return "passed" if self.debrief.passed else "failed"


class Board(Struct, frozen=True):
    seats: list[SeatRow]
    round: Round | None  # the latest
    log: list[str]  # the latest lines
    results: list[Result]  # those that the asker lacks


class Look(Struct, frozen=True, tag=True):
    results_known: int


class Start(Struct, frozen=True, tag=True):
    exercise: str


class Stop(Struct, frozen=True, tag=True):
    pass


class Throw(Struct, frozen=True, tag=True):
    seat: int
    command: str  # a `fault` or a `misbehave`


class Mend(Struct, frozen=True, tag=True):
    seat: int


class Free(Struct, frozen=True, tag=True):
    seat: int


Request = Look | Start | Stop | Throw | Mend | Free


class Reply(Struct, frozen=True):
    """The server also sends one unasked, when it has started."""

    text: str = ""
    is_refusal: bool = False
    board: Board | None = None
