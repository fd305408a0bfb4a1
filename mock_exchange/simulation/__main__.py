"""The simulated firms' process. It is given an `Address` and a seed, and is briefed on the lifeline."""

import asyncio
import itertools
import os
import sys
from contextlib import suppress

import msgspec

from mock_exchange.basics.lifeline import parent_lines
from mock_exchange.simulation.bot import BEAT_SECONDS, Bot
from mock_exchange.simulation.briefing import (
    Address,
    Briefing,
    Chain,
    Join,
    Leave,
    Misbehave,
    Move,
    References,
    Tripped,
)
from mock_exchange.simulation.market import Market

_BEATS_A_REFERENCE = 10
_REFERENCES_A_LINE = 500


async def _beat(market: Market, bots: dict[str, Bot]) -> None:
    for beat in itertools.count():
        await asyncio.sleep(BEAT_SECONDS)
        market.move(BEAT_SECONDS)
        for underlying in list(market.chains)[beat % _BEATS_A_REFERENCE :: _BEATS_A_REFERENCE]:
            _give_references(market, underlying)
        for bot in bots.values():
            bot.beat()


def _give_references(market: Market, underlying: str) -> None:
    options = market.chains[underlying].options
    for start in range(0, len(options), _REFERENCES_A_LINE):
        some = options[start : start + _REFERENCES_A_LINE]
        references: References = {option.symbol: market.elsewhere(option) for option in some}
        with suppress(BrokenPipeError):  # the exchange has gone, and the lifeline is about to say so
            os.write(sys.stdout.fileno(), msgspec.json.encode(references) + b"\n")


async def _run(address: Address, seed: int) -> None:
    market, decoder = Market(seed), msgspec.json.Decoder(Briefing)
    bots: dict[str, Bot] = {}
    running: dict[str, asyncio.Task[None]] = {}

    def latest_address() -> Address:
        return address

    async with asyncio.TaskGroup() as group:
        beating = group.create_task(_beat(market, bots))
        async for line in parent_lines():
            match decoder.decode(line):
                case Chain() as chain:
                    market.update(chain)
                    _give_references(market, chain.underlying)
                    for bot in bots.values():
                        bot.chain_changed(chain.underlying)
                case Join(spec) if spec.client in bots:
                    bots[spec.client].recast(spec)
                case Join(spec):
                    bots[spec.client] = Bot(spec, market, seed)
                    running[spec.client] = group.create_task(bots[spec.client].run(latest_address))
                case Leave(client):
                    del bots[client]
                    running.pop(client).cancel()
                case Misbehave(client, how, manner):
                    bots[client].misbehave(how, manner)
                case Move(underlying, percent, seconds):
                    market.trend(underlying, percent, seconds)
                case Tripped(clients):
                    for client in bots.keys() & set(clients):
                        bots[client].reset_soon()
                case Address() as address:
                    pass  # for each connection from now on
        for task in (beating, *running.values()):
            task.cancel()


if __name__ == "__main__":
    asyncio.run(_run(msgspec.json.decode(sys.argv[1], type=Address), int(sys.argv[2])))
