"""A client's work, waiting for its turn.

Everything that a client causes passes through here in the order that it happened: its messages, the end of
its stream, and work that a protocol had put aside, such as FIX messages behind a sequence gap. The exchange
has one thread, so a connection works for one turn of a few milliseconds and then gives way. While anything
is left, its socket is not read, which makes the client wait for its own backlog and nobody else.

One thing comes before all of it: removing whatever of the client's own a mass cancel has swept.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized

from mock_exchange.basics.units import MILLISECOND

TURN = 8 * MILLISECOND
MAX_TURNS_OF_GRACE = 512  # more than a socket can hold, yet a flood cannot put a logoff off for ever

# A message, or one short step of other work. Each returns whether it was a sign of life.
Work = bytes | Callable[[], bool]
Handler = Callable[[bytes], bool]


def ignore(message: bytes) -> bool:
    return False


class Inbox:
    def __init__(self, clock: Callable[[], int], has_unread: Callable[[], bool]) -> None:
        self.handle: Handler = ignore
        self.signs_of_life = 0  # since the connection last took note of them
        self._clock = clock
        self._has_unread = has_unread
        self._waiting: deque[Work] = deque()
        self._times_put_off = 0
        self._swept: Sized = ()
        self._remove_swept: Callable[[], object] = bool

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, work: Iterable[Work]) -> None:
        self._waiting += work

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
    def has_messages(self) -> bool:
        return not all(map(callable, self._waiting))

    def wait_for_removal(self, swept: Sized = (), remove_some: Callable[[], object] = bool) -> None:
        """While anything is in `swept`, turns go to removing it. Without arguments, they no longer do."""
        self._swept, self._remove_swept = swept, remove_some

    def take_turn(self, began: int) -> None:
        waiting, clock, ends = self._waiting, self._clock, began + TURN
        while waiting:
            if self._swept:
                self._remove_swept()
            else:
                work = waiting.popleft()
                is_sign_of_life = work() if callable(work) else self.handle(work)
                self.signs_of_life += is_sign_of_life
            if waiting and clock() > ends:
                break

    def puts_off_deadline(self) -> bool:
        """The exchange's own slowness is never the client's fault: its answer may be waiting, unread."""
        if self._times_put_off >= MAX_TURNS_OF_GRACE or not (self._waiting or self._has_unread()):
            return False
        self._times_put_off += not self._swept
        return True

    def no_deadline_due(self) -> None:
        self._times_put_off = 0

    def clear(self) -> None:
        self._waiting.clear()
