"""A client's work, waiting for its turn.

Everything that a client causes passes through here in the order that it happened: its messages, the end of
its stream, and work that a protocol had put aside, such as FIX messages behind a sequence gap. The exchange
has one thread, so a connection works for its share of a turn and then gives way. While anything
is left, its socket is not read, which makes the client wait for its own backlog and nobody else.

Whatever of the client's own a mass cancel has swept is removed before its next request is read.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import NamedTuple

MAX_READS_OF_GRACE = 1_024  # more than a socket can hold, yet a flood cannot put a logoff off for ever

# A message, or one short step of other work. Each returns whether it was a sign of life.
Work = bytes | Callable[[], bool]
Handler = Callable[[bytes], bool]


def ignore(message: bytes) -> bool:
    return False


class Removal(NamedTuple):
    swept: Sized
    remove_some: Callable[[], object]
    may_pass: Callable[[Work], bool]  # for work that need not wait, such as a heartbeat


class Inbox:
    def __init__(self, clock: Callable[[], int], has_unread: Callable[[], bool]) -> None:
        self.handle: Handler = ignore
        self.signs_of_life = 0  # since the connection last took note of them
        self.removal: Removal | None = None  # while it is logged on
        self.is_overdue = False  # a deadline is waiting for it
        self._clock = clock
        self._has_unread = has_unread
        self._waiting: deque[Work] = deque()
        self._reads_of_grace = 0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, work: Iterable[Work]) -> None:
        self._waiting += work
        self._reads_of_grace += self.is_overdue

    def add_first(self, step: Callable[[], bool]) -> None:
        """For work that came before whatever is waiting."""
        self._waiting.appendleft(step)

    def upcoming(self) -> Iterator[bytes]:
        """The next messages, for a handler that can take several at once. They stay until `skip`."""
        for work in self._waiting:
            if callable(work):
                return
            yield work

    def skip(self, count: int) -> None:
        for _ in range(count):
            self._waiting.popleft()
        self.signs_of_life += count

    @property
    def last_message(self) -> bytes | None:
        return next((work for work in reversed(self._waiting) if not callable(work)), None)

    def take_turn(self, ends: int) -> None:
        waiting, clock = self._waiting, self._clock
        while waiting:
            removal = self.removal
            if removal and removal.swept and not removal.may_pass(waiting[0]):
                removal.remove_some()
            else:
                work = waiting.popleft()
                is_sign_of_life = work() if callable(work) else self.handle(work)
                self.signs_of_life += is_sign_of_life
            if waiting and clock() > ends:
                break

    def puts_off_deadline(self) -> bool:
        """The exchange's own slowness is never the client's fault: its answer may be waiting, unread."""
        has_more = bool(self._waiting) or self._has_unread()
        self.is_overdue = has_more and self._reads_of_grace < MAX_READS_OF_GRACE
        self._reads_of_grace += not self._waiting
        return self.is_overdue

    def no_deadline_due(self) -> None:
        self.is_overdue, self._reads_of_grace = False, 0

    def clear(self) -> None:
        self._waiting.clear()
