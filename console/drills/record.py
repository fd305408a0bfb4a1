"""What a drill or a certification has to say, as it runs and afterwards."""

import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from mock_exchange.control.answers.exercises import Debrief
from mock_exchange.control.grammar import Invocation

Verdict = Literal["pass", "fail", "not shown", "skipped"]  # skipped: it makes no sense for this client
Kind = Literal["say", "reply", "did", "waiting", Verdict]

GLYPHS: dict[Kind, str] = {
    "say": " ",
    "reply": "   ",
    "did": "▸",
    "waiting": "…",
    "pass": "✔",
    "fail": "✖",
    "not shown": "?",
    "skipped": "-",
}


class Note(NamedTuple):
    """Its text may hold anything that a file or a client said."""

    kind: Kind
    text: str
    answer: tuple[Any, Invocation] | None = None  # the answer to a verb that only looks, and that verb

    def __str__(self) -> str:
        return f"{GLYPHS[self.kind]} {self.text}"


class Check(NamedTuple):
    name: str
    verdict: Verdict
    evidence: str
    seconds: float


class Record:
    def __init__(self, name: str, listener: Callable[[Note], None] = lambda note: None) -> None:
        self.name = name
        self.notes: list[Note] = []
        self.checks: list[Check] = []
        self.debrief: Debrief | None = None  # once an exercise has ended
        self._listener = listener
        self._last_check_at = time.monotonic()

    def tell(self, note: Note) -> None:
        self.notes.append(note)
        self._listener(note)

    def check(self, name: str, verdict: Verdict, evidence: str) -> None:
        """Record a check. Its duration is the time since the check before."""
        began, self._last_check_at = self._last_check_at, time.monotonic()
        self.checks.append(Check(name, verdict, evidence, self._last_check_at - began))

    def fail(self, name: str, evidence: str, sentence: str = "") -> None:
        self.tell(Note("fail", sentence or f"{name}: {evidence}"))
        self.check(name, "fail", evidence)

    @property
    def passed(self) -> bool:
        return all(check.verdict in ("pass", "skipped") for check in self.checks)

    @property
    def seconds(self) -> float:
        return sum(check.seconds for check in self.checks)

    def count(self, verdict: Verdict) -> int:
        return sum(check.verdict == verdict for check in self.checks)

    @property
    def conclusion(self) -> str:
        skipped = self.count("skipped")
        tally = f"{self.count('pass')} of {len(self.checks) - skipped} checks passed in {self.seconds:.1f} s"
        also = f", and {skipped} skipped" if skipped else ""
        return f"{self.name} {'passed' if self.passed else 'FAILED'}: {tally}{also}"
