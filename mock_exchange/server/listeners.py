"""Listening for clients, within the file descriptors that the system allows.

Every socket takes a descriptor, and a process that has none left cannot even let an operator in. So clients'
sockets have an allowance, and what operators, metrics and the journal need is set aside first. A little of
the allowance is spare, so that a client over the limit can be told why it is refused. When that too is in
use, callers wait in the system's queue, which costs us nothing.
"""

import asyncio
import resource
import socket
import ssl
from contextlib import suppress
from typing import NamedTuple

from mock_exchange.config.model import Config
from mock_exchange.server.driver import Driver
from mock_exchange.server.sockets import ClientSocket

SPARE_SOCKETS = 256
OWN_FILES = 96  # the journal, listeners, pipes, metrics and local consoles; SSH logins are counted apart
ACCEPTS_A_TURN = 32
TRY_AGAIN_SECONDS = 0.05


class Allowance(NamedTuple):
    files: int  # for the whole process
    wanted: int  # files, for all of [limits] connections
    clients: int  # logged on at once
    sockets: int

    @property
    def shortage(self) -> str:
        return (
            f"with {self.files:,} file descriptors, only {self.clients:,} clients can be connected at once; "
            f"`ulimit -n {self.wanted}` would allow all of [limits] connections"
        )


def claim_allowance(config: Config) -> Allowance:
    """Raises the process's limit as far as it needs to and may."""
    connections, set_aside = config.limits.connections, OWN_FILES + config.ssh.logins
    wanted = connections + SPARE_SOCKETS + set_aside
    files, hard = (wanted if each == resource.RLIM_INFINITY else each for each in _file_limits())
    if files < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, hard), _file_limits()[1]))
            files = min(wanted, hard)
    sockets = min(files - min(set_aside, files // 2), connections + SPARE_SOCKETS)
    clients = min(sockets - min(SPARE_SOCKETS, max(1, sockets // 8)), connections)
    return Allowance(files, wanted, connections if files >= wanted else clients, sockets)


def _file_limits() -> tuple[int, int]:
    return resource.getrlimit(resource.RLIMIT_NOFILE)


class Listeners:
    """Accepts clients one by one.

    asyncio's server would take a whole queue of callers before any is counted.
    """

    def __init__(self, driver: Driver, most_sockets: int) -> None:
        self._driver = driver
        self._most_sockets = most_sockets
        self._loop = asyncio.get_running_loop()
        self._listeners: dict[socket.socket, tuple[str, ssl.SSLContext | None]] = {}
        self._sockets: set[ClientSocket] = set()

    def listen(self, gateway: str, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        listener.setblocking(False)
        self._listeners[listener] = gateway, tls
        self._watch(listener)

    def stop(self, listener: socket.socket) -> None:
        self._loop.remove_reader(listener)
        del self._listeners[listener]

    def close(self) -> None:
        for listener in self._listeners:
            self._loop.remove_reader(listener)
        self._listeners.clear()

    def _watch(self, listener: socket.socket) -> None:
        if listener in self._listeners:
            self._loop.add_reader(listener, self._accept, listener)

    def _accept(self, listener: socket.socket) -> None:
        for _ in range(ACCEPTS_A_TURN):
            if len(self._sockets) >= self._most_sockets:
                self._pause(listener)
                return
            try:
                accepted, _ = listener.accept()
            except (BlockingIOError, ConnectionError):
                return
            except OSError:  # out of descriptors or memory after all
                self._pause(listener)
                return
            try:
                client = ClientSocket(
                    accepted, self._driver, *self._listeners[listener], self._sockets.discard
                )
            except OSError:
                accepted.close()
            else:
                self._sockets.add(client)

    def _pause(self, listener: socket.socket) -> None:
        """Stop accepting for now, and drop the sockets that are only waiting for their client to close."""
        self._loop.remove_reader(listener)
        self._loop.call_later(TRY_AGAIN_SECONDS, self._watch, listener)
        for client in [client for client in self._sockets if client.has_said_everything]:
            client.abort()
