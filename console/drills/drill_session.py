"""A drill's session with an exchange: it sees only the events since it began, and tidies up as it ends."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Self

from msgspec.structs import replace

from console.drills.record import Note, Record
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.control import grammar, verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.control.views import BlockRow, ClientRow, EventRow, Outcome, Window

LOOK_EVERY_SECONDS = 0.1
_TRIPS = ("risk-monitor", "duplicate")


async def looks(within: float, every: float = LOOK_EVERY_SECONDS) -> AsyncIterator[float]:
    """The seconds gone, at each look. The last look begins after the deadline, however slow the others."""
    began = time.monotonic()
    while (gone := time.monotonic() - began) < within:
        yield gone
        await asyncio.sleep(every)
    yield gone


class DrillSession:
    def __init__(self, control: ControlClient, record: Record, efids: set[str]) -> None:
        """Blocks and trips that arise on `efids` are taken to be of its making."""
        self.ask = control.ask
        self._record = record
        self._efids = efids
        self._undo: list[str] = []

    async def __aenter__(self) -> Self:
        self._operator = (await self.ask(verbs.Status())).you.name
        self._found = {block.key for block in (await self.ask(verbs.Blocks())).rows}
        self._began_after = max((event.seq for event in (await self.ask(verbs.Events())).rows), default=0)
        return self

    async def __aexit__(self, *_: object) -> None:
        tidying = asyncio.ensure_future(self._tidy())
        try:
            await asyncio.shield(tidying)
        finally:  # told to stop just as it was ending anyway
            await tidying

    async def row(self, client: str) -> ClientRow:
        return (await self.ask(verbs.Client(client=client))).client

    async def events(
        self, kind: str = "", *, client: str | None = None, efid: str | None = None
    ) -> list[EventRow]:
        """Since it began, oldest first."""
        page = await self.ask(verbs.Events(client=client, efid=efid, window=Window(filter=kind)))
        return [event for event in page.rows if event.seq > self._began_after and kind in ("", event.kind)]

    async def act(self, action: verbs.Action) -> Outcome:
        """The way back comes from a preview, so that it is known even if the answer is never read."""
        preview = await self.ask(replace(action, dry_run=True))
        if preview.undo and not action.dry_run:
            self._undo.append(preview.undo)
        outcome = await self.ask(replace(action, reason=action.reason or f"drill: {self._record.name}"))
        self._record.tell(Note("did", outcome.text))
        return outcome

    async def _tidy(self) -> None:
        try:
            for command in reversed(self._undo):
                await self._put_back(command)
            if await self._lift_blocks() or self._undo:
                self._record.tell(Note("did", "Tidied up."))
        except PitwatchError as error:
            self._record.fail("tidying up", str(error))

    async def _lift_blocks(self) -> bool:
        """One verb can lift several blocks, so where somebody else has one too, it leaves both."""
        blocks = (await self.ask(verbs.Blocks())).rows
        others = [block for block in blocks if not self._made(block)]
        commands = {
            block.command: any(_lifted_together(block, other) for other in others)
            for block in blocks
            if self._made(block)
        }
        for command, shared in commands.items():
            if shared:
                self._record.tell(Note("did", f"Left a block, as `{command}` would lift another's too."))
            else:
                await self._put_back(command)
        return not all(commands.values())

    def _made(self, block: BlockRow) -> bool:
        return (
            block.key not in self._found
            and block.set_by in (self._operator, "the exchange")
            and not self._efids.isdisjoint(block.efids)
        )

    async def _put_back(self, command: str) -> None:
        await self.ask(grammar.parse([*grammar.split(command), "--reason", "drill: tidying up"]).verb)


def _lifted_together(block: BlockRow, other: BlockRow) -> bool:
    return (block.kind in _TRIPS) == (other.kind in _TRIPS) and not set(block.efids).isdisjoint(other.efids)
