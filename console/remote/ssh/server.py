"""The SSH server: what it offers, and how it starts and stops."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

import asyncssh
from asyncssh.kex import get_kex_algs

from console.remote.capacity import LoginSlots, PendingConnections, accept
from console.remote.messages import Settings, Up
from console.remote.relay import CLOSE_WITHIN_SECONDS, SHUTTING_DOWN
from console.remote.ssh import keys
from console.remote.ssh.connection import Connection, ServeConnection
from console.remote.ssh.operators import Operators
from console.remote.throttle import Throttle

KEEPALIVE_SECONDS = 15
KEEPALIVES_MISSED = 3
_RECORD_WITHIN_SECONDS = 1.5
WINDOW_BYTES = 32 << 10  # a second of throttled input, so that a goodbye never waits long behind a flood
# Anyone can make the server do a key exchange, so it offers only the cheap ones.
# The client's order decides which is used. Ours matters to Dropbear, which guesses curve25519 and sends its
# first packet again if ours starts with anything else, though asyncssh has taken the guess.
_KEY_EXCHANGES = ("curve25519-sha256*", "mlkem*", "ecdh-sha2-nistp256")


@asynccontextmanager
async def serving(settings: Settings, slots: LoginSlots) -> AsyncIterator[Up]:
    folder = Path(settings.data)
    host_key = keys.host_key(folder)
    desk = await keys.first_desk(folder)
    connections: set[Connection] = set()
    pending = PendingConnections(settings.limits)

    def check_keys() -> None:
        for connection in list(connections):
            assert isinstance(connection, ServeConnection)
            connection.check_key()

    async with Operators(folder, on_change=check_keys) as operators:
        connect = partial(ServeConnection, settings, operators, slots, pending, connections)
        try:
            async with listening(settings.ssh_listener, host_key, connect, connections, SHUTTING_DOWN):
                yield Up(host_key.get_fingerprint(), desk)
        finally:
            with suppress(TimeoutError):
                await asyncio.wait_for(operators.all_recorded(), _RECORD_WITHIN_SECONDS)


@asynccontextmanager
async def listening(
    listener: int,
    host_key: asyncssh.SSHKey,
    connect: Callable[[], Connection],
    connections: set[Connection],
    goodbye: str,
) -> AsyncIterator[None]:
    """A connection is in `connections` until its last login has ended. At the end, each is told `goodbye`."""
    options = _options(host_key, connect)

    def protocol() -> Throttle:
        # Not `asyncssh.listen`, which leaves no way to stand between a connection and its socket.
        connection = asyncssh.SSHServerConnection(asyncio.get_running_loop(), options)
        throttle = Throttle(connection)
        connection.set_extra_info(writable=throttle.writable)
        return throttle

    server = await accept(listener, protocol)
    try:
        yield
    finally:
        server.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(CLOSE_WITHIN_SECONDS):
                await asyncio.gather(*(each.dismiss(goodbye) for each in connections))


def key_exchanges() -> list[str]:
    """Those that this machine has: ML-KEM depends on how `cryptography` was built."""
    available = [name.decode() for name in get_kex_algs()]
    return [name for pattern in _KEY_EXCHANGES for name in available if fnmatch(name, pattern)]


def _options(
    host_key: asyncssh.SSHKey, connect: Callable[[], Connection]
) -> asyncssh.SSHServerConnectionOptions:
    return asyncssh.SSHServerConnectionOptions(
        server_factory=connect,
        server_host_keys=[host_key],
        server_version="Pitwatch",
        kex_algs=key_exchanges(),
        compression_algs=None,  # or a few throttled bytes could stand for very many
        password_auth=False,
        kbdint_auth=False,
        host_based_auth=False,
        gss_host=None,
        x509_trusted_certs=None,
        agent_forwarding=False,
        x11_forwarding=False,
        line_editor=False,
        encoding=None,
        window=WINDOW_BYTES,
        login_timeout=0,  # `PendingConnections` keeps the time, for guests too
        keepalive_interval=KEEPALIVE_SECONDS,
        keepalive_count_max=KEEPALIVES_MISSED,
    )
