"""What a drill is made of."""

from typing import Any, NamedTuple

from console.drills.conditions import Condition
from mock_exchange.basics.errors import BadInput
from mock_exchange.control.grammar import Invocation
from mock_exchange.control.verb import Action, Verb

VIEWS = (
    *("clients", "orders", "quotes", "book", "risk", "events"),
    *("firms", "trades", "incidents", "alerts", "venue"),
)
NAMED_KEYS = ("enter", "escape", "tab", "space", "up", "down", "left", "right", "pageup", "pagedown")


class Say(NamedTuple):
    text: str


class Wait(NamedTuple):
    seconds: float


class Pause(NamedTuple):
    """A wait for a person's sake, which is left out when nobody is there."""

    seconds: float


class StandIn(NamedTuple):
    """What a person is meant to do. It is done for them only when nobody is there."""

    invocation: Invocation


class Select(NamedTuple):
    client: str


class Show(NamedTuple):
    view: str


class Press(NamedTuple):
    keys: tuple[str, ...]


class ExpectClient(NamedTuple):
    client: str
    conditions: tuple[Condition, ...]
    within: float


class ExpectEvent(NamedTuple):
    kind: str
    about: str | None  # a client or an EFID
    conditions: tuple[Condition, ...]
    within: float


class ExpectAlert(NamedTuple):
    kind: str
    about: str | None  # a client or an EFID
    conditions: tuple[Condition, ...]
    within: float


class ExpectIncident(NamedTuple):
    kind: str
    about: str | None  # a client, an EFID or a server
    conditions: tuple[Condition, ...]
    within: float


class ExpectStop(NamedTuple):
    """An operator must find this client and stop it."""

    client: str
    within: float


class ExpectAnswer(NamedTuple):
    """The telephone must be answered with one of these replies, or `none`. A stand-in gives the first."""

    keys: tuple[str, ...]
    within: float


class Ring(NamedTuple):
    caller: str
    text: str
    replies: tuple[tuple[str, str], ...] = ()  # each key and its words, in the order that they are offered


class Truth(NamedTuple):
    """What is really happening, for the debrief."""

    text: str


class Lesson(NamedTuple):
    text: str


class Mistake(NamedTuple):
    text: str


class Answered(NamedTuple):
    """Whether the latest call had one of these replies."""

    keys: tuple[str, ...]


Observation = ExpectClient | ExpectEvent | ExpectAlert | ExpectIncident


class If(NamedTuple):
    test: bool | Answered | Observation  # a question about a draw is settled as the file is read


class Branch(NamedTuple):
    """One side of an `if`."""

    line: int
    taken_if: bool
    is_on_answer: bool


NO_ANSWER = "none"
Expectation = Observation | ExpectStop | ExpectAnswer
Gesture = Select | Show | Press  # on the console's screen
Instruction = (
    Say | Wait | Pause | Invocation | StandIn | Expectation | Gesture | Ring | Truth | Lesson | Mistake | If
)


class Step(NamedTuple):
    line: int
    text: str
    instruction: Instruction
    secret: bool = False  # something drawn is in it, so it is taken without a word
    of_incident: bool = False  # `$incident` is in it, for the one that the last `expect incident` met
    branches: tuple[Branch, ...] = ()  # that it stands in, the outermost first
    otherwise: str = ""  # the mistake that an unmet expectation is

    @property
    def looks_for(self) -> object:
        """Its instruction or, for an `if`, the test."""
        return self.instruction.test if isinstance(self.instruction, If) else self.instruction

    @property
    def title(self) -> str:
        return f"line {self.line}: {self.text}"


def incident_field(verb: Verb[Any]) -> str | None:
    """The one in which `$incident` was written. Until the drill runs, it holds 0."""
    return next((name for name in ("id", "incident") if getattr(verb, name, None) == 0), None)


class Drill(NamedTuple):
    name: str
    source: str  # what an error calls it
    summary: str  # its opening comment
    steps: tuple[Step, ...]
    seed: int = 0
    drawn: tuple[tuple[str, str], ...] = ()  # each name, and what the seed made of it

    @property
    def drives_the_screen(self) -> bool:
        return any(isinstance(step.instruction, Gesture) for step in self.steps)

    @property
    def actions(self) -> list[str]:
        """The steps that change something, as they were written."""
        return [
            step.text
            for step in self.steps
            if isinstance(step.instruction, Invocation) and isinstance(step.instruction.verb, Action)
        ]

    @property
    def is_exercise(self) -> bool:
        """Whether it tests a person. If so, it keeps its script from them, and ends with a debrief."""
        return any(
            step.otherwise or isinstance(step.instruction, Lesson | Mistake | Ring) for step in self.steps
        )

    @property
    def tells_the_truth(self) -> bool:
        return any(isinstance(step.instruction, Truth) for step in self.steps)

    def refuse_needless(self, seed: int | None) -> None:
        if seed is not None and not self.drawn:
            raise BadInput(f"{self.name} draws nothing at random, so it takes no --seed")
