"""A running drill or exercise, and its debrief."""

from typing import Literal

from msgspec import Struct

ExerciseState = Literal["none", "running", "passed", "failed", "stopped"]


class Call(Struct, frozen=True):
    """A telephone call to the desk, in an exercise."""

    id: int  # counts from 1 in each run
    caller: str
    text: str
    replies: tuple[str, ...]  # `answer 1` gives the first
    answer: int | None = None
    answered_by: str | None = None


class Moment(Struct, frozen=True):
    """One line of a debrief's timeline."""

    seconds: float  # since the exercise began
    kind: Literal["cause", "symptom", "call", "act", "mistake"]
    text: str
    who: str | None = None  # the operator, for an act


class Hit(Struct, frozen=True):
    """What one operator did to one firm that had done nothing wrong."""

    firm: str | None  # None for a trading halt, which hits them all
    by: str
    acts: tuple[str, ...]  # kinds of event
    quotes: int  # cancelled
    orders: int


class Debrief(Struct, frozen=True):
    name: str
    summary: str
    seed: int | None  # None if nothing was drawn
    passed: bool
    result: str  # who did what, in a sentence or two
    seconds: float
    operators: tuple[str, ...]  # who acted or answered
    stopped_after: float | None  # seconds from the start of the trouble to the act that ended it
    loss: int  # dollars, before any bust or adjustment
    recovered: int  # dollars of that loss which busts and adjustments took back
    prompt_loss: int  # what `loss` would have been after prompt action
    prompt_seconds: float  # an action is prompt if it comes within this long of the exchange's noticing
    mistakes: tuple[str, ...]
    needless: tuple[Hit, ...]
    timeline: tuple[Moment, ...]
    lesson: tuple[str, ...]  # paragraphs


class ExerciseProgress(Struct, frozen=True):
    """The drill that is running on the venue, or else the latest."""

    name: str = ""
    run: str = ""  # tells one run from another
    state: ExerciseState = "none"
    by: str = ""
    seconds: float = 0
    lines: tuple[str, ...] = ()  # its latest narration, oldest first
    call: Call | None = None  # while it rings, and until the drill has taken the answer
    step: str = ""  # what it is waiting for. This and the next two are not shown to whoever is being tested
    loss: int = 0
    mistakes: tuple[str, ...] = ()
    debrief: Debrief | None = None  # once an exercise has ended
