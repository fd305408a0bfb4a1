"""The wire between a client and its session, and the faults that an operator can put on it.

Faults act on whole messages, so that clearing one never leaves half a message behind.
"""

from collections import deque
from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol

from mock_exchange.basics.clock import Alarm, Alarms
from mock_exchange.basics.units import MILLISECOND

MAX_HELD_BYTES = 64 << 20

FaultKind = Literal["silence", "drop", "no-reply", "delay"]


class Unreadable(Exception):
    """The byte stream cannot go on."""


class Transport(Protocol):
    address: str

    def write(self, data: bytes) -> None: ...

    def unsent(self) -> int:
        """Bytes written that the system has not yet taken."""

    def has_input(self) -> bool:
        """Whether the system holds bytes that have not yet been read."""

    def hold_input(self, held: bool) -> None: ...

    def close(self) -> None:
        """Once what was written has gone."""

    def abort(self) -> None: ...


class Fault(NamedTuple):
    kind: FaultKind
    delay: int = 0  # each way
    until: int | None = None  # without it, the fault ends with the connection

    def __str__(self) -> str:
        return f"delay {self.delay // MILLISECOND} ms" if self.kind == "delay" else self.kind


class DelayLine:
    """Holds things back, and never lets one overtake another."""

    def __init__(self, alarms: Alarms, now: Callable[[], int]) -> None:
        self._now = now
        self._held: deque[tuple[int, int, Callable[[], None]]] = deque()
        self._alarm = Alarm(alarms, self._release)
        self.size = 0

    def hold(self, delay: int, size: int, release: Callable[[], None]) -> None:
        self._held.append((self._now() + delay, size, release))
        self.size += size
        self._alarm.set(self._held[0][0])

    def discard(self) -> None:
        self._alarm.discard()
        self._held.clear()

    def _release(self) -> None:
        while self._held and self._held[0][0] <= self._now():
            _, size, release = self._held.popleft()
            self.size -= size
            release()
        if self._held:
            self._alarm.set(self._held[0][0])


class Link:
    def __init__(self, transport: Transport, alarms: Alarms, now: Callable[[], int]) -> None:
        self.transport = transport
        self.fault: Fault | None = None
        self._now = now
        self._inbound, self._outbound = DelayLine(alarms, now), DelayLine(alarms, now)

    @property
    def is_clear(self) -> bool:
        return self.fault is None and not self._inbound.size

    @property
    def overflowing(self) -> bool:
        return self._inbound.size + self._outbound.size > MAX_HELD_BYTES

    def active_fault(self) -> Fault | None:
        if self.fault and self.fault.until is not None and self.fault.until <= self._now():
            self.fault = None
        return self.fault

    def carry_in(self, message: bytes, is_heartbeat: bool, deliver: Callable[[list[bytes]], None]) -> None:
        fault = self.active_fault()
        if not (fault and fault.kind == "no-reply" and is_heartbeat):
            self._carry(self._inbound, len(message), lambda: deliver([message]))

    def write(self, data: bytes) -> None:
        if self.fault is None and not self._outbound.size:
            self.transport.write(data)
        else:
            self._carry(self._outbound, len(data), lambda: self.transport.write(data))

    def close(self) -> None:
        if self._outbound.size:
            self._outbound.hold(0, 1, self.transport.close)
        else:
            self.transport.close()

    def discard(self) -> None:
        self._inbound.discard()
        self._outbound.discard()

    def _carry(self, line: DelayLine, size: int, arrive: Callable[[], None]) -> None:
        fault = self.active_fault()
        if fault and fault.kind in ("silence", "drop"):
            return
        if line.size or (fault and fault.delay):
            line.hold(fault.delay if fault else 0, size, arrive)
        else:
            arrive()
