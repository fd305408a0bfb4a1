"""The SSH server's process. `supervisor` starts it."""

import asyncio
import logging
import socket
import sys
from contextlib import suppress
from pathlib import Path

import asyncssh
import msgspec

from console.remote.ssh import keys
from console.remote.ssh.caller import Caller
from console.remote.ssh.door import Door
from console.remote.ssh.messages import Failed, Logged, Report, Settings, Up
from console.remote.ssh.throttle import Throttle
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.lifeline import until_dismissed

KEEPALIVE_SECONDS = 15
KEEPALIVES_MISSED = 3
WINDOW_BYTES = 32 << 10  # a second of throttled input, so that a goodbye never waits long behind a flood
# Anyone can make the server do a key exchange, so it offers only the cheap ones.
_KEY_EXCHANGES = ["mlkem*", "curve25519-sha256*", "ecdh-sha2-nistp256"]


def _tell(report: Report) -> None:
    with suppress(OSError):  # `serve` is gone, which the lifeline will show
        sys.stdout.buffer.write(msgspec.json.encode(report) + b"\n")
        sys.stdout.buffer.flush()


class _Upwards(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        for line in self.format(record).splitlines():
            _tell(Logged(record.levelno, line[:2_000]))


def _options(host_key: asyncssh.SSHKey, door: Door) -> asyncssh.SSHServerConnectionOptions:
    return asyncssh.SSHServerConnectionOptions(
        server_factory=lambda: Caller(door),
        server_host_keys=[host_key],
        server_version="Pitwatch",
        kex_algs=",".join(_KEY_EXCHANGES),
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
        login_timeout=0,  # `Caller` keeps the time, for guests too
        keepalive_interval=KEEPALIVE_SECONDS,
        keepalive_count_max=KEEPALIVES_MISSED,
    )


async def _run(settings: Settings) -> None:
    loop, folder = asyncio.get_running_loop(), Path(settings.data)
    host_key = keys.host_key(folder)
    desk = await keys.first_desk(folder)
    async with Door(settings) as door:
        options = _options(host_key, door)

        def answer() -> Throttle:
            # Not `asyncssh.listen`, which leaves no way to stand between a connection and its socket.
            return Throttle(asyncssh.SSHServerConnection(loop, options))

        server = await loop.create_server(answer, sock=socket.socket(fileno=settings.listener))
        _tell(Up(host_key.get_fingerprint(), desk))
        await until_dismissed()
        server.close()


def main() -> None:
    logging.basicConfig(handlers=[_Upwards()], format="%(message)s")
    logging.getLogger("pitwatch").setLevel(logging.INFO)
    try:
        asyncio.run(_run(msgspec.json.decode(sys.argv[1], type=Settings)))
    except (PitwatchError, OSError) as error:
        _tell(Failed(str(error)))


if __name__ == "__main__":
    main()
