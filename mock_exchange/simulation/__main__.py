"""The simulated firms' process. Its parent gives it instructions on the lifeline: `CLIENT HOW [MANNER]`."""

import asyncio
import sys
from datetime import UTC, datetime

from mock_exchange.basics.lifeline import parent_lines
from mock_exchange.simulation.bot import BEAT_SECONDS, Bot
from mock_exchange.simulation.cast import CAST
from mock_exchange.simulation.market import Market


async def _beat(market: Market, bots: list[Bot]) -> None:
    while True:
        await asyncio.sleep(BEAT_SECONDS)
        market.move(BEAT_SECONDS)
        for bot in bots:
            bot.beat()


async def _run(host: str, fix_port: int, cmi_port: int, seed: int) -> None:
    market = Market(seed, datetime.now(UTC).date())
    bots = {part.client: Bot(part, market, seed) for part in CAST}
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(_beat(market, list(bots.values())))]
        for bot in bots.values():
            tasks.append(
                group.create_task(bot.run(host, cmi_port if bot.part.protocol == "CMi" else fix_port))
            )
        async for line in parent_lines():
            client, *instruction = line.split()
            bots[client].misbehave(*instruction)
        for task in tasks:
            task.cancel()


if __name__ == "__main__":
    asyncio.run(_run(sys.argv[1], *map(int, sys.argv[2:5])))
