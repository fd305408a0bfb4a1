"""When a client counts as lost: Cboe Rule 6.23C(a), C2 Rule 6.48(a) and C2 Rule 6.14(c)(7)."""

from enum import Enum, auto
from typing import Literal, NamedTuple

from msgspec import Struct

from mock_exchange.basics.units import SECOND, duration, nanoseconds
from mock_exchange.engine.records.terms import Denied

Mode = Literal["cmi", "idle", "periodic", "fix", "port", "boe"]


class ModeRules(NamedTuple):
    periodic: bool  # a request every n, rather than after silence
    heartbeat_first: bool  # a Heartbeat Message, and n more of silence, come before the request
    anything_answers: bool  # rather than only the response with the request's id
    sentence: str
    asks: bool = True  # without requests, x runs from the last message heard


MODE_RULES: dict[Mode, ModeRules] = {
    "cmi": ModeRules(True, False, False, "a request every {n}, {x} to answer"),
    "idle": ModeRules(False, False, False, "a request after {n} of silence, {x} to answer"),
    "periodic": ModeRules(True, False, False, "a request every {n}, {x} to answer"),
    "fix": ModeRules(
        False, True, True, "a heartbeat after {n} of silence, a request {n} later, {x} to answer"
    ),
    "port": ModeRules(False, False, True, "a probe after {n} of silence, logoff after two such intervals"),
    "boe": ModeRules(False, False, True, "heartbeats {n} apart, logoff after {x} of silence", asks=False),
}

_LEAST_N: dict[Mode, int] = {"idle": 3, "periodic": 3, "fix": 5, "port": 1}
MAX_FIX_SECONDS = 86_400  # the rule sets no upper bound; a clock needs one


class Policy(Struct, frozen=True):
    mode: Mode
    n: int  # the rule's name for the heartbeat interval, in nanoseconds
    x: int  # and for the time to answer a request

    def __str__(self) -> str:
        return MODE_RULES[self.mode].sentence.format(n=duration(self.n), x=duration(self.x))

    @property
    def stale_for(self) -> int:
        """From a client's last sign of life to its logoff, at most."""
        rules = MODE_RULES[self.mode]
        return self.n * (rules.asks + rules.heartbeat_first) + self.x

    def shorter(self) -> list["Policy"]:
        """With half of n, and with the least n that is allowed. Some modes have no n to choose."""
        if self.mode not in _LEAST_N:
            return []
        least = _LEAST_N[self.mode] * SECOND
        choices = dict.fromkeys(n for n in (self.n // SECOND // 2 * SECOND, least) if least <= n < self.n)
        return [Policy(self.mode, n, self.x if self.mode == "idle" else n) for n in choices]


BOE = Policy("boe", n=SECOND, x=5 * SECOND)


def cmi(x: float | None) -> Policy:
    return Policy("cmi", n=2 * SECOND, x=20 * SECOND if x is None else _within("x", x, 3, 20))


def cmi2_idle(n: float) -> Policy:
    return Policy("idle", n=_within("n", n, 3, 20), x=SECOND // 2)


def cmi2_periodic(n: float) -> Policy:
    return Policy("periodic", n=_within("n", n, 3, 20), x=nanoseconds(n))


def fix(n: int) -> Policy:
    if not 5 <= n <= MAX_FIX_SECONDS:
        raise Denied(
            "bad-heartbeat", f"HeartBtInt (108) must be 5 s or more, up to {MAX_FIX_SECONDS} s, not {n}"
        )
    return Policy("fix", n=n * SECOND, x=n * SECOND)


def port(interval: int) -> Policy:
    return Policy("port", n=interval * SECOND, x=interval * SECOND)


def _within(name: str, seconds: float, least: int, most: int) -> int:
    if not least <= seconds <= most:
        raise Denied("bad-heartbeat", f"{name} must be from {least} to {most} s, not {seconds:g}")
    return nanoseconds(seconds)


class Step(Enum):
    """In order of precedence, for steps that fall due together."""

    LOGOFF = auto()
    LATE = auto()
    REQUEST = auto()
    HEARTBEAT = auto()


class Watchdog:
    """One connection's heartbeat state. Told what was heard and sent, it says which step is due when."""

    def __init__(self, policy: Policy, now: int) -> None:
        self.policy = policy
        self.rules = MODE_RULES[policy.mode]
        self.heard_at = now
        self.heartbeat_at: int | None = None
        # Oldest first. A request has no time, and x does not run, until it has really left.
        self.unanswered: dict[int, int | None] = {}
        self.late = False
        self.round_trip: int | None = None
        self.replies: dict[int, int | None] = {}  # not yet noted: each id, and a real request's round trip
        self._requested_at = now
        self._last_request = 0

    def hear(self, now: int) -> None:
        self.heard_at = now
        self.heartbeat_at = None
        if self.unanswered and self.rules.anything_answers:
            self.unanswered.clear()

    def answer(self, request: int, now: int) -> None:
        sent_at = self.unanswered.pop(request, None)
        self.replies.setdefault(request, None)
        if sent_at is not None:
            self.round_trip = self.replies[request] = now - sent_at

    def next_id(self) -> int:
        self._last_request += 1
        return self._last_request

    def request(self, now: int) -> int:
        request = self.next_id()
        self._requested_at = now
        self.unanswered[request] = None
        return request

    def sent(self, request: int, now: int) -> None:
        if request in self.unanswered:
            self.unanswered[request] = self._requested_at = now

    def due(self, now: int, *, judging: bool = True) -> Step | None:
        """Without `judging`, only what is due whether or not the client is silent."""
        for step, at in self.schedule(judging):
            if at <= now:
                return step
        return None

    @property
    def deadline(self) -> int | None:
        """x after the oldest unanswered request."""
        if not self.rules.asks:
            return self.heard_at + self.policy.x
        sent_at = next(iter(self.unanswered.values()), None)
        return None if sent_at is None else sent_at + self.policy.x

    def logoff_at(self, now: int) -> int:
        """When the client would be logged off, if nothing more were heard."""
        return self.deadline or max(now, now if self.unanswered else self._request_at()) + self.policy.x

    def overdue(self, now: int) -> bool:
        late_at = self._late_at()
        return late_at is not None and late_at <= now

    def schedule(self, judging: bool) -> list[tuple[Step, int]]:
        """The steps that lie ahead if nothing is heard, each with its time."""
        if not judging:
            return [(Step.REQUEST, self._request_at())] if self.rules.periodic else []
        steps = []
        if (deadline := self.deadline) is not None:
            steps.append((Step.LOGOFF, deadline))
        if not self.late and (late_at := self._late_at()) is not None:
            steps.append((Step.LATE, late_at))
        if self.rules.heartbeat_first and self.heartbeat_at is None:
            steps.append((Step.HEARTBEAT, self.heard_at + self.policy.n))
        elif self.rules.periodic or (self.rules.asks and not self.unanswered):
            steps.append((Step.REQUEST, self._request_at()))
        return steps

    def _request_at(self) -> int:
        n = self.policy.n
        if self.rules.periodic:
            return self._requested_at + n
        if self.rules.heartbeat_first:
            return (self.heartbeat_at or self.heard_at + n) + n
        return self.heard_at + n

    def _late_at(self) -> int | None:
        """Lateness is ours, not the rule's. The grace keeps a healthy client from flickering into it."""
        n, x = self.policy.n, self.policy.x
        if self.rules.heartbeat_first or not self.rules.asks:  # clients' timers are as coarse as a second
            return self.heard_at + n + max(2 * SECOND, n // 5)
        deadline = self.deadline
        return None if deadline is None else deadline - x + min(x // 2, SECOND)
