"""What a login's process does to itself before anything else, so that it can harm nobody but its own user."""

import fcntl
import os
import resource
import signal
import termios
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Protocol, TypeVar

MAX_MEMORY_BYTES = 2 << 30


class _Closeable(Protocol):
    def close(self) -> None: ...


C = TypeVar("C", bound=_Closeable)


class Leftovers(ExitStack):
    """What a login has to close before its process ends."""

    def __init__(self) -> None:
        super().__init__()
        self.lock = threading.Lock()

    def create(self, make: Callable[[], C]) -> C:
        """The process cannot be ended between the making of a thing and the noting of it."""
        with self.lock:
            return self.enter_context(closing(make()))


@contextmanager
def confined(lifeline: int) -> Iterator[Leftovers]:
    """When the lifeline ends, so does this process, whatever it is doing or stuck on.

    The leftovers are closed first, however the end comes.
    """
    leftovers = Leftovers()

    def watch() -> None:
        try:
            os.read(lifeline, 1)
            leftovers.lock.acquire()  # for good, so that the main thread cannot exit halfway through
            leftovers.close()
        finally:
            os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
    for number in (signal.SIGINT, signal.SIGHUP):  # no traceback, and no inheritance from `nohup`
        signal.signal(number, signal.SIG_DFL)
    if os.isatty(0):
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)  # or it would hear of no resize
    for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, MAX_MEMORY_BYTES)):
        with suppress(ValueError, OSError):  # it is lower already
            resource.setrlimit(limit, (most, most))
    try:
        yield leftovers
    finally:
        with leftovers.lock:
            leftovers.close()


def give_way(niceness: int, pid: int | None = None) -> None:
    """Leave the processor to the exchange when both want it. A child with its own session needs telling."""
    if pid is None:
        os.nice(niceness)
    threading.Thread(target=_lower_session, args=[pid or os.getpid(), niceness], daemon=True).start()


def _lower_session(pid: int, niceness: int) -> None:
    """Linux may share the processor between sessions first, and then `nice` alone changes nothing."""
    with suppress(OSError):
        for _ in range(100):
            with suppress(BlockingIOError):  # it allows ten such changes a second, machine-wide
                Path(f"/proc/{pid}/autogroup").write_text(str(niceness))
                return
            time.sleep(0.1)
