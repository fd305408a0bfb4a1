"""How many logins and connections the remote server takes, and whom it keeps room for.

Every login takes a slot, whether it came over SSH or the web. A connection without a login is only pending,
and may be closed to make room for another.
"""

import asyncio
import socket
from collections import Counter
from collections.abc import Callable
from typing import Literal, Protocol

from msgspec.structs import replace

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted
from mock_exchange.config.model import Role, Ssh

_ACCEPTS_A_TURN = 4  # each holds a descriptor for a few turns of the loop before a cap can close it
_DESCRIPTORS_A_LOGIN = 4  # a socket, a lifeline, and a pty or two pipes
_SPARE_DESCRIPTORS = 64  # for the process itself, and for connections just accepted

Kind = Role | Literal["guest", "watcher"]


def within_descriptors(limits: Ssh, descriptors: int, *, guests: bool, web: bool, api: bool) -> Ssh:
    """The limits, all cut in the same proportion if so many open files could not serve them."""
    pending = limits.unauthenticated * (1 + web + 2 * api)  # a call to the API holds the control socket too
    needed = pending + (limits.logins + (limits.guests if guests else 0)) * _DESCRIPTORS_A_LOGIN
    share = min(1.0, (descriptors - _SPARE_DESCRIPTORS) / needed)

    def cut(limit: int, least: int) -> int:
        return min(limit, max(least, int(limit * share)))

    return replace(
        limits,
        logins=cut(limits.logins, 4),  # the fewest of which one is kept for the desk
        unauthenticated=cut(limits.unauthenticated, 2),
        guests=cut(limits.guests, 1),
    )


async def accept(descriptor: int, protocol: Callable[[], asyncio.BaseProtocol]) -> asyncio.Server:
    """Start accepting.

    asyncio uses one number for the backlog and for its accepts a turn, so listen again.
    """
    listener = socket.socket(fileno=descriptor)
    server = await asyncio.get_running_loop().create_server(protocol, sock=listener, backlog=_ACCEPTS_A_TURN)
    listener.listen(socket.SOMAXCONN)
    return server


class LoginSlots:
    def __init__(self, limits: Ssh) -> None:
        self._limits = limits
        self._guests = self._others = 0

    def check(self, kind: Kind) -> None:
        """Raises `Refused` if there is no slot."""
        limits = self._limits
        if kind == "guest":
            if self._guests >= limits.guests:
                raise Refused(
                    f"the demo is full, with {counted(self._guests, 'guest')}; "
                    f"try again within {limits.guest_minutes:g} min"
                )
            return
        # Watchers need no key, so they leave half to operators. The last quarter is kept for the desk.
        kept = {"desk": 0, "watcher": (limits.logins + 1) // 2}.get(kind, limits.logins // 4)
        if self._others >= limits.logins - kept:
            raise Refused(f"the server is full, with {counted(self._others, 'login')}; try again later")

    def take(self, kind: Kind) -> None:
        self.check(kind)
        self._count(kind, 1)

    def release(self, kind: Kind) -> None:
        self._count(kind, -1)

    def _count(self, kind: Kind, change: int) -> None:
        if kind == "guest":
            self._guests += change
        else:
            self._others += change


class Pending(Protocol):
    address: str

    @property
    def is_operator(self) -> bool: ...

    def hang_up(self, why: str) -> None: ...


class PendingConnections:
    def __init__(self, limits: Ssh) -> None:
        self._limits = limits
        self._deadlines: dict[Pending, asyncio.TimerHandle] = {}  # oldest first

    def add(self, connection: Pending) -> None:
        """Refusing the newcomer would let a few idle sockets lock the desk out.

        So one goes from the address that has most pending: any other before an operator's, and the oldest.
        """
        if connection in self._deadlines:
            return
        self._deadlines[connection] = asyncio.get_running_loop().call_later(
            self._limits.login_seconds, self._expire, connection
        )
        if len(self._deadlines) > self._limits.unauthenticated:
            from_address = Counter(each.address for each in self._deadlines)
            chosen = max(self._deadlines, key=lambda each: (from_address[each.address], not each.is_operator))
            self._close(chosen, "too many connections are waiting to log in")

    def discard(self, connection: Pending) -> None:
        if deadline := self._deadlines.pop(connection, None):
            deadline.cancel()

    def _expire(self, connection: Pending) -> None:
        """Only an operator may stay connected with no login, as a shared connection does between verbs."""
        if not connection.is_operator:
            self._close(connection, "no login in time")

    def _close(self, connection: Pending, why: str) -> None:
        self.discard(connection)
        connection.hang_up(why)
