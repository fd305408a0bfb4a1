"""What a drill is made of."""

from typing import NamedTuple

from console.drills.conditions import Condition
from mock_exchange.control.grammar import Invocation


class Say(NamedTuple):
    text: str


class Wait(NamedTuple):
    seconds: float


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


class ExpectStop(NamedTuple):
    """An operator must find this client and stop it."""

    client: str
    within: float


Expectation = ExpectClient | ExpectEvent | ExpectAlert | ExpectStop
Instruction = Say | Wait | Invocation | Expectation


class Step(NamedTuple):
    line: int
    text: str
    instruction: Instruction

    @property
    def title(self) -> str:
        return f"line {self.line}: {self.text}"


class Drill(NamedTuple):
    name: str
    source: str  # what an error calls it
    summary: str  # its opening comment
    steps: tuple[Step, ...]
