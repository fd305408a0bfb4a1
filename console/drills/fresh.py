"""A demo venue of a drill's own."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from console.drills.drill_session import looks
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.server.child import ExchangeProcess

CLIENTS_UP_WITHIN_SECONDS = 60


@asynccontextmanager
async def fresh_venue(config: Path | None = None) -> AsyncIterator[ControlClient]:
    """Entered once every simulated client has something resting."""
    exchange = ExchangeProcess(config, demo=True)
    try:
        await asyncio.to_thread(exchange.wait)
        async with ControlClient(exchange.folder) as control:
            await clients_up(control)
            yield control
    finally:
        await asyncio.to_thread(exchange.close)


async def clients_up(control: ControlClient) -> None:
    async for _ in looks(CLIENTS_UP_WITHIN_SECONDS):
        rows = (await control.ask(verbs.Clients())).rows
        absent = [row.id for row in rows if row.simulated and not (row.quotes or row.orders)]
        if not absent:
            return
    raise PitwatchError(f"the demo venue's {absent[0]} did not start trading")
