"""How near a client has lately come to being logged off, and what a shorter n would have done to it.

It is kept for each client, across its connections. None of it is journaled. Times are monotonic.
"""

from collections import deque
from typing import Literal, NamedTuple

from msgspec import Struct

from mock_exchange.basics.units import LARGEST, SECOND
from mock_exchange.engine.disconnect.heartbeat import MODE_RULES, Policy

STEP = 5 * SECOND
STEPS = 60
SPAN = STEP * STEPS
_KEPT = 300  # of gaps, and of marks

Mark = Literal["fault", "logoff"]


class Worst(Struct, gc=False):
    """The worst figures of one step of time."""

    step: int
    silence: int = 0
    round_trip: int | None = None
    left: int = LARGEST  # the least time that was left before a logoff


class Gap(NamedTuple):
    """A wait for the client that a shorter n might have made a logoff."""

    ended: int
    quiet: int  # a silence that it ended of its own accord, before anything was due from it
    dead: int  # how long the client is known not to have been able to answer
    round_trip: int


class WhatIf(NamedTuple):
    logoffs: int  # how many more logoffs there would have been
    quiet_spells: int  # in which it would have had to answer a request, and nobody knows whether it could


class History:
    def __init__(self) -> None:
        self._worst: deque[Worst] = deque(maxlen=STEPS)
        self._closest: Worst | None = None  # of those, unless it has grown too old
        self._gaps: deque[Gap] = deque(maxlen=_KEPT)
        self._marks: deque[tuple[int, Mark]] = deque(maxlen=_KEPT)
        self._cut = 0, 0  # from when and until when a simulated fault last silenced the link

    def is_news(self, now: int, silence: int) -> bool:
        """False for a short silence that is no longer than another of this step: it would change nothing."""
        worst = self._worst[-1] if self._worst else None
        return worst is None or worst.step != now // STEP or silence > worst.silence or silence > SECOND

    def heard(self, now: int, policy: Policy, silence: int, left: int, round_trip: int | None) -> None:
        self._note(now, silence, left, round_trip)
        dead = min(now, self._cut[1]) - max(now - silence, self._cut[0])
        if round_trip is None and MODE_RULES[policy.mode].anything_answers:
            dead = max(dead, silence - policy.n)  # its own heartbeat was due after n
        quiet = silence if round_trip is None and silence < policy.n - SECOND else 0
        if max(quiet, dead, round_trip or 0) > SECOND:
            self._gaps.append(Gap(now, quiet, dead, round_trip or 0))

    def faulted(self, now: int, silenced_until: int) -> None:
        """`silenced_until` is `now` for a fault that lets traffic through."""
        self._marks.append((now, "fault"))
        self.fault_ended(now)
        if silenced_until > now:
            self._cut = now, silenced_until

    def fault_ended(self, now: int) -> None:
        self._cut = self._cut[0], min(now, self._cut[1])

    def logged_off(self, now: int, silence: int, left: int) -> None:
        self._note(now, silence, left, None)
        self._marks.append((now, "logoff"))
        self.fault_ended(now)

    def closest_call(self, now: int) -> int | None:
        """The least time left before a logoff.

        Every client's row asks, so the answer is cached until it is old.
        """
        if self._closest and self._closest.step <= now // STEP - STEPS:
            self._closest = min(reversed(self.steps(now)), key=lambda each: each.left, default=None)
        return self._closest.left if self._closest else None

    def steps(self, now: int) -> list[Worst]:
        """Those in which anything was noted, oldest first."""
        return [each for each in self._worst if each.step > now // STEP - STEPS]

    def marks(self, now: int) -> list[tuple[int, Mark]]:
        return [(time, mark) for time, mark in self._marks if time // STEP > now // STEP - STEPS]

    def what_if(self, now: int, shorter: Policy) -> WhatIf:
        gaps = [gap for gap in self._gaps if gap.ended > now - SPAN]
        fatal = [gap.dead > shorter.stale_for or gap.round_trip > shorter.x for gap in gaps]
        quiet = [gap.quiet > shorter.stale_for for gap in gaps]
        return WhatIf(sum(fatal), sum(each and not lost for each, lost in zip(quiet, fatal, strict=True)))

    def _note(self, now: int, silence: int, left: int, round_trip: int | None) -> None:
        if not self._worst or self._worst[-1].step != now // STEP:
            self._worst.append(Worst(now // STEP))
        worst = self._worst[-1]
        worst.silence, worst.left = max(worst.silence, silence), min(worst.left, max(left, 0))
        if round_trip is not None:
            worst.round_trip = max(worst.round_trip or 0, round_trip)
        if self._closest is None or worst.left <= self._closest.left:
            self._closest = worst
