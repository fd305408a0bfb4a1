"""`serve`'s end of the remote server: it starts the process, repeats its log, and restarts it if it dies."""

import asyncio
import logging
import os
import socket
import time
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

import msgspec

from console.remote.messages import Failed, Logged, Report, Settings, Up
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.lifeline import python_module

START_WITHIN_SECONDS = 60
STOP_WITHIN_SECONDS = 10
RESTARTS_A_MINUTE = 5
RESTART_AFTER_SECONDS = 0.5

log = logging.getLogger("pitwatch")
_reports: msgspec.json.Decoder[Report] = msgspec.json.Decoder(Report)


@asynccontextmanager
async def serving_remotely(settings: Settings, listeners: Sequence[socket.socket]) -> AsyncIterator[Up]:
    """`listeners` are the sockets that the settings name."""
    server = _Server(settings, listeners)
    try:
        up = await server.start()
        keeping = asyncio.create_task(_keep_up(server, listeners))
        try:
            yield up
        finally:
            keeping.cancel()
            await asyncio.wait([keeping])
    finally:
        await server.stop()


class _Server:
    def __init__(self, settings: Settings, listeners: Sequence[socket.socket]) -> None:
        self.name = "the SSH and web server" if settings.web or settings.api_listener else "the SSH server"
        self._settings = settings
        self._listeners = listeners
        self._process: asyncio.subprocess.Process | None = None

    async def start(self) -> Up:
        self._process = await asyncio.create_subprocess_exec(
            *python_module("console.remote", msgspec.json.encode(self._settings).decode()),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
            pass_fds=[listener.fileno() for listener in self._listeners],
            env={"PYTHONWARNINGS": "ignore::UserWarning", **os.environ},  # of old ciphers, as asyncssh loads
            start_new_session=True,
        )
        try:
            report = await asyncio.wait_for(self.listen(), START_WITHIN_SECONDS)
        except TimeoutError:
            report = Failed(f"it said nothing for {START_WITHIN_SECONDS} s")
        if not isinstance(report, Up):
            raise PitwatchError(f"{self.name} did not start: {report.why if report else 'it died'}")
        return report

    async def listen(self) -> Up | Failed | None:
        """Repeat its log until it has other news, or ends."""
        assert self._process
        assert self._process.stdout
        async for line in self._process.stdout:
            try:
                report = _reports.decode(line)
            except (msgspec.DecodeError, UnicodeDecodeError):  # Python's own last words
                report = Logged(logging.ERROR, "ssh", line.decode(errors="replace").rstrip())
            if not isinstance(report, Logged):
                return report
            log.log(report.level, "%s: %s", report.source, report.text)
        return None

    async def stop(self) -> int | None:
        if self._process is None:
            return None
        assert self._process.stdin
        self._process.stdin.close()
        try:
            async with asyncio.timeout(STOP_WITHIN_SECONDS):
                while await self.listen():
                    pass
                return await self._process.wait()
        except TimeoutError:
            with suppress(ProcessLookupError):
                self._process.kill()
            return await self._process.wait()


async def _keep_up(server: _Server, listeners: Sequence[socket.socket]) -> None:
    restarts: deque[float] = deque(maxlen=RESTARTS_A_MINUTE)
    await server.listen()
    while True:
        status = await server.stop()
        if len(restarts) == restarts.maxlen and time.monotonic() - restarts[0] < 60:
            break
        log.error("%s ended with status %s; starting it again", server.name, status)
        await asyncio.sleep(RESTART_AFTER_SECONDS)
        restarts.append(time.monotonic())
        try:
            await server.start()
        except (PitwatchError, OSError) as error:
            log.error("%s", error)
        else:
            log.info("%s is back", server.name)
            await server.listen()
    for listener in listeners:
        listener.close()  # so that connections are refused, not left waiting
    log.error("%s keeps dying, and stays down; the exchange and `pitwatch attach` carry on", server.name)
