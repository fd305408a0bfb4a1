"""The wire between a client and its connection, and the faults that an operator can put on it.

Faults act on whole messages, so that clearing one never leaves half a message behind. The end of the stream
travels like a message, with one difference: TCP sends it again until it gets through, so a silence only
holds it back until the silence is over.
"""

import random
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, Protocol

from mock_exchange.basics.clock import Alarm
from mock_exchange.basics.units import MILLISECOND
from mock_exchange.gateways.session.traffic import SWALLOWED, Recorder
from mock_exchange.gateways.timer import Timer

MAX_HELD_BYTES = 64 << 20

FaultKind = Literal["silence", "drop", "no-reply", "delay", "jitter", "stall"]
Direction = Literal["in", "out"]  # from the client, or to it
Arrival = Callable[[], None]


class Unreadable(Exception):
    """The byte stream cannot go on."""


class Transport(Protocol):
    address: str

    def write(self, data: bytes) -> None: ...

    def unsent(self) -> int:
        """Bytes written that the system has not yet taken."""

    def read(self) -> None:
        """Give the connection what has come, now and out of turn."""

    def has_input(self) -> bool:
        """Whether the system holds bytes that have not yet been read."""

    def hold_input(self, held: bool) -> None: ...

    def close(self) -> None:
        """Close the socket, once what was written has gone."""

    def abort(self) -> None: ...


class Fault(NamedTuple):
    kind: FaultKind
    delay: int = 0  # each way. For jitter, the most
    until: int | None = None  # without it, the fault ends with the connection
    direction: Direction | None = None  # without it, both

    def __str__(self) -> str:
        length = f" {self.delay // MILLISECOND} ms" if self.delay else ""
        return f"{self.kind}{length}{f' {self.direction}' if self.direction else ''}"


class DelayLine:
    """Holds things back, and never lets one overtake another."""

    def __init__(self, timer: Timer) -> None:
        self._timer = timer
        self._held: deque[tuple[int, int, Arrival]] = deque()
        self._alarm = Alarm(timer.alarms, self._release)
        self.size = 0

    def carry(self, delay: int, size: int, arrive: Arrival) -> None:
        if not (delay or self._held):
            arrive()
            return
        self._held.append((self._timer.now + delay, size, arrive))
        self.size += size
        self._alarm.set(self._held[0][0])

    def discard(self) -> None:
        self._alarm.discard()
        self._held.clear()

    def _release(self) -> None:
        try:
            while self._held and self._held[0][0] <= self._timer.now:
                _, size, arrive = self._held.popleft()
                self.size -= size
                arrive()
        finally:
            if self._held:
                self._alarm.set(self._held[0][0])


class Link:
    def __init__(self, transport: Transport, timer: Timer) -> None:
        self.transport = transport
        self.fault: Fault | None = None
        self.recorder: Recorder | None = None  # once it is known whose this is
        self.swallowed: Callable[[], None] | None = None  # told when something for the client is lost
        self._timer = timer
        self._inbound, self._outbound = DelayLine(timer), DelayLine(timer)
        self._luck: random.Random | None = None
        self._ends_held: dict[DelayLine, Arrival] = {}  # by a silence
        self._expiry = Alarm(timer.alarms, self._expire)

    @property
    def is_clear(self) -> bool:
        return self.fault is None and not self._inbound.size

    @property
    def overflowing(self) -> bool:
        return self._inbound.size + self._outbound.size > MAX_HELD_BYTES

    def active_fault(self) -> Fault | None:
        fault = self.fault
        return None if fault and fault.until is not None and fault.until <= self._timer.now else fault

    def fault_going(self, direction: Direction) -> Fault | None:
        fault = self.active_fault()
        return fault if fault and fault.direction in (None, direction) else None

    def set_fault(self, fault: Fault | None) -> None:
        self.fault = fault
        if fault and fault.until is not None:
            self._expiry.set(fault.until)
        held, self._ends_held = self._ends_held, {}
        for line, arrive in held.items():
            self._carry_end(line, arrive)

    def note(self, inbound: bool, messages: list[bytes], fate: str) -> None:
        """Record messages that go no further, such as those that a fault swallows."""
        if self.recorder:
            self.recorder.note(inbound, messages, fate)

    # From the client

    def carry_in(
        self,
        messages: list[bytes],
        is_heartbeat: Callable[[bytes], bool],
        arrive: Callable[[list[bytes]], None],
    ) -> None:
        fault = self.active_fault()
        if fault and fault.kind == "no-reply":
            self.note(True, list(filter(is_heartbeat, messages)), SWALLOWED)
            messages = [message for message in messages if not is_heartbeat(message)]
        if messages:
            self._carry(self._inbound, messages, partial(arrive, messages))

    def carry_end_in(self, arrive: Arrival) -> None:
        if self._inbound not in self._ends_held:
            self._carry_end(self._inbound, arrive)

    # To the client

    def write(self, messages: list[bytes], fate: str | None = None) -> None:
        if self.recorder and self.recorder.traffic.observations:
            self.recorder.observe(False, messages)
        if self.fault is None and not self._outbound.size:
            self._deliver(messages, fate)
        else:
            self._carry(self._outbound, messages, partial(self._deliver, messages, fate))

    def _deliver(self, messages: list[bytes], fate: str | None) -> None:
        self.transport.write(b"".join(messages))
        if self.recorder:
            self.recorder.note(False, messages, fate)

    def close(self) -> None:
        fault = self.active_fault()
        # A silence with no end of its own is over now. Nor is there anyone to hide from, if both have closed.
        if fault and fault.kind == "silence" and (fault.until is None or self._inbound in self._ends_held):
            self.fault = None
        self._carry_end(self._outbound, self.transport.close)

    def discard(self) -> None:
        self._inbound.discard()
        self._outbound.discard()
        self._ends_held.clear()
        self._expiry.discard()
        self.swallowed = None

    def _carry(self, line: DelayLine, messages: list[bytes], arrive: Arrival) -> None:
        """A silence swallows what a delay was still holding, too."""

        def unless_swallowed() -> None:
            if not self._swallows(line, messages):
                arrive()

        if not self._swallows(line, messages):
            line.carry(self._delay_on(line), sum(map(len, messages)), unless_swallowed)

    def _fault_on(self, line: DelayLine) -> Fault | None:
        return self.fault_going("in" if line is self._inbound else "out")

    def _delay_on(self, line: DelayLine) -> int:
        fault = self._fault_on(line)
        if fault and fault.kind == "jitter":
            self._luck = self._luck or random.Random(0)  # so that a test meets the same delays in every run
            return self._luck.randint(0, fault.delay)
        return fault.delay if fault else 0

    def _swallows(self, line: DelayLine, messages: list[bytes]) -> bool:
        fault = self._fault_on(line)
        is_dead = fault is not None and fault.kind in ("silence", "drop")
        if is_dead:
            self.note(line is self._inbound, messages, SWALLOWED)
        if is_dead and line is self._outbound and self.swallowed:
            self.swallowed()
        return is_dead

    def _carry_end(self, line: DelayLine, arrive: Arrival) -> None:
        fault = self._fault_on(line)
        if fault and fault.kind == "silence":
            self._ends_held[line] = arrive
        else:
            line.carry(self._delay_on(line), 1, arrive)

    def _expire(self) -> None:
        """Another fault may have replaced the one that set the alarm."""
        self.set_fault(self.active_fault())
