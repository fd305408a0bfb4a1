"""The process in which a venue's simulated firms run, and keeping it briefed."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import msgspec
from msgspec.structs import replace

from mock_exchange.basics.lifeline import python_module
from mock_exchange.basics.units import to_datetime
from mock_exchange.control.source import LiveSource
from mock_exchange.engine.records.terms import read_series
from mock_exchange.engine.state import State
from mock_exchange.simulation.briefing import Address, Briefing, Chain, Join, Misbehave
from mock_exchange.simulation.venues import Simulation, demo_config, demo_text

__all__ = ["demo_config", "demo_text", "simulating"]

LOOK_EVERY_SECONDS = 0.1
_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1", "": "127.0.0.1"}


class Chains:
    """Tells the firms what there is to trade, as it changes with the date and with halts."""

    def __init__(self, simulation: Simulation, state: State, tell: Callable[[Briefing], None]) -> None:
        self._simulation = simulation
        self._state = state
        self._tell = tell
        self._told: dict[str, Chain] = {}
        self._seen: object = None

    def look(self) -> None:
        state = self._state
        dates = state.listings.allotted.as_of, to_datetime(state.expired_before).date()
        halted = [underlying for underlying in self._simulation.listings if underlying in state.halts]
        if (dates, halted) == self._seen:
            return
        self._seen = dates, halted
        for listed in self._simulation.chains(*dates):
            ids = {
                each.symbol: state.listings.id_of(read_series(each.symbol)) or "" for each in listed.options
            }
            chain = replace(listed, halted=listed.underlying in halted, ids=ids)
            if chain != self._told.get(chain.underlying):
                self._told[chain.underlying] = chain
                self._tell(chain)

    async def keep_looking(self) -> None:
        while True:
            await asyncio.sleep(LOOK_EVERY_SECONDS)
            self.look()


@asynccontextmanager
async def simulating(source: LiveSource, simulation: Simulation, seed: int) -> AsyncIterator[None]:
    (host, ports), config = source.endpoints, simulation.config
    address = Address(
        _LOOPBACK_FOR.get(host, host),
        dict(ports),
        config.venue.comp_id,
        config.tls.gateways if config.tls else (),
        config.limits.message_bytes,
    )
    command = python_module("mock_exchange.simulation", msgspec.json.encode(address).decode(), str(seed))
    firms = await asyncio.create_subprocess_exec(
        *command, stdin=asyncio.subprocess.PIPE, stdout=asyncio.subprocess.DEVNULL, start_new_session=True
    )
    lifeline = firms.stdin
    assert lifeline is not None

    def tell(briefing: Briefing) -> None:
        lifeline.write(msgspec.json.encode(briefing) + b"\n")

    chains = Chains(simulation, source.state, tell)
    chains.look()
    for spec in simulation.cast:
        tell(Join(spec))
    source.simulated = frozenset(spec.client for spec in simulation.cast)
    source.tell_simulation = lambda line: tell(Misbehave(*line.split()))
    looking = asyncio.create_task(chains.keep_looking())
    try:
        yield
    finally:
        looking.cancel()
        lifeline.close()
        with suppress(ProcessLookupError):
            firms.kill()  # they keep nothing
        await firms.wait()
