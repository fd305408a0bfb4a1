"""The operator's end of the control socket."""

import asyncio
from pathlib import Path
from typing import Self, TypeVar

from mock_exchange.basics.errors import Refused
from mock_exchange.basics.folder import DataFolder
from mock_exchange.control import wire
from mock_exchange.control.verb import Verb

T = TypeVar("T")


class ControlClient:
    """Connects when first asked, and again after any failure. Requests are answered in order."""

    def __init__(
        self,
        folder: Path,
        *,
        operator: str | None = None,
        read_only: bool = False,
        console: bool = False,
        trainee: str | None = None,
        user: str | None = None,
    ) -> None:
        """`operator` names a configured operator.

        Without it the caller has the role desk, under the name `user` or their login name. With `trainee`
        they have the role trainee, under that name, which need not be configured.
        """
        self.folder = DataFolder(folder)
        self._hello = wire.hello(operator, read_only=read_only, console=console, trainee=trainee, user=user)
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._turn = asyncio.Lock()
        self.replies = 0  # how many replies have come, counting each part of a long one

    def another(self, user: str | None = None) -> Self:
        """The same operator on a connection of its own, for a request that others should not wait behind."""
        hello = self._hello
        trainee = hello.user if hello.trainee else None
        return type(self)(
            self.folder.path, operator=hello.operator, read_only=hello.read_only, trainee=trainee, user=user
        )

    async def ask(self, verb: Verb[T], timeout: float = 30) -> T:
        """Raises `Refused`, or `Unreachable` if the exchange is silent for `timeout` seconds."""
        answer = wire.Answer(verb.reply)
        async with self._turn:
            try:
                async with asyncio.timeout(timeout) as patience:
                    reply = await self._exchange(verb.request)
                    while answer.add(reply):
                        patience.reschedule(asyncio.get_running_loop().time() + timeout)
                        reply = await self._read()
            except (OSError, EOFError) as error:
                self.close()
                raise wire.unreachable(self.folder, error) from None
            except asyncio.CancelledError:
                self.close()  # or the next request would read this one's reply
                raise
        return await verb.finish(answer.whole)

    def close(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
            self._streams = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    async def _exchange(self, request: wire.Request | wire.Hello) -> wire.Reply:
        if self._streams is None:
            self._streams = await asyncio.open_unix_connection(sock=wire.connect(self.folder))
            try:
                (await self._exchange(self._hello)).check()
            except Refused:
                self.close()
                raise
        self._streams[1].write(wire.frame(request))
        return await self._read()

    async def _read(self) -> wire.Reply:
        if self._streams is None:  # closed between the parts of an answer
            raise EOFError
        reply = await wire.read(self._streams[0], wire.Reply)
        self.replies += 1
        return reply
