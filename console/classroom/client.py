"""The instructor's end of the class's server: it starts the process, and asks it one thing at a time."""

import asyncio
import os
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import IO

import msgspec

from console.classroom.messages import INSTRUCTOR, Board, Look, Reply, Request, Result, Settings
from mock_exchange.basics.errors import Refused, Unreachable
from mock_exchange.basics.lifeline import python_module

STOP_WITHIN_SECONDS = 30
_MAX_REPLY_BYTES = 64 << 20


class ClassClient:
    def __init__(self, process: asyncio.subprocess.Process, errors: IO[bytes]) -> None:
        self.board = Board([], None, [], [])
        self.results: list[Result] = []  # kept here, so that they outlast the server
        self.fingerprint = ""  # of the host key
        self._process = process
        self._errors = errors
        self._turn = asyncio.Lock()

    async def ask(self, request: Request) -> str:
        """Raises `Refused`, or `Unreachable` once the server has gone."""
        # Shielded, or the next request would read the reply to one that was cancelled.
        return (await asyncio.shield(self._exchange(request))).text

    async def look(self) -> None:
        known = len(self.results)
        board = (await asyncio.shield(self._exchange(Look(known)))).board
        assert board
        self.board = board
        self.results += board.results[len(self.results) - known :]

    async def _exchange(self, request: Request) -> Reply:
        assert self._process.stdin
        async with self._turn:
            self._process.stdin.write(msgspec.json.encode(request) + b"\n")
            return await self.read()

    async def read(self) -> Reply:
        assert self._process.stdout
        line = await self._process.stdout.readline()
        if not line.endswith(b"\n"):
            self._errors.seek(0)
            last_words = self._errors.read().decode(errors="replace").splitlines()[-1:]
            raise Unreachable(": ".join(["the class's server has ended", *last_words]))
        reply = msgspec.json.decode(line, type=Reply)
        if reply.is_refusal:
            raise Refused(reply.text)
        return reply


@asynccontextmanager
async def holding_class(settings: Settings) -> AsyncIterator[ClassClient]:
    listeners = [settings.ssh_listener, *([settings.web.listener] if settings.web else [])]
    with tempfile.TemporaryFile() as errors:
        process = await asyncio.create_subprocess_exec(
            *python_module("console.classroom"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=errors,
            limit=_MAX_REPLY_BYTES,
            pass_fds=listeners,
            env={**os.environ, "LOGNAME": INSTRUCTOR},
            start_new_session=True,
        )
        assert process.stdin
        try:
            process.stdin.write(msgspec.json.encode(settings) + b"\n")  # not an argument, which `ps` shows
            client = ClassClient(process, errors)
            client.fingerprint = (await client.read()).text
            yield client
        finally:
            process.stdin.close()
            try:
                await asyncio.wait_for(process.wait(), STOP_WITHIN_SECONDS)
            except TimeoutError:
                with suppress(ProcessLookupError):
                    process.kill()
                await process.wait()
