"""The process in which a venue's simulated firms run, and keeping it briefed."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import msgspec
from msgspec.structs import replace

from mock_exchange.basics.lifeline import python_module
from mock_exchange.basics.units import to_datetime
from mock_exchange.control.source import LiveSource
from mock_exchange.engine.events import Referenced
from mock_exchange.engine.records.prices import Market
from mock_exchange.engine.records.terms import read_series
from mock_exchange.simulation.briefing import (
    Address,
    Briefing,
    Chain,
    Join,
    Leave,
    References,
    Tripped,
)
from mock_exchange.simulation.cast import BotSpec
from mock_exchange.simulation.venues import Simulation, demo_config, demo_text

__all__ = ["demo_config", "demo_text", "simulating"]

LOOK_EVERY_SECONDS = 0.1
_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1", "": "127.0.0.1"}


class SimulatedFirms:
    """Tells the firms who they are and what there is to trade, as reloads, dates and halts change that."""

    def __init__(self, source: LiveSource, simulation: Simulation, tell: Callable[[Briefing], None]) -> None:
        self._source = source
        self._tell = tell
        self._cast: dict[str, BotSpec] = {}
        self._told: dict[str, Chain] = {}
        self._trips: dict[str, tuple[str, ...]] = {}  # the EFIDs of each, by its id
        self.follow(simulation)

    def follow(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._seen: object = None
        self._told_address: Address | None = None
        self.look()
        before, self._cast = self._cast, {spec.client: spec for spec in simulation.cast}
        for client in before.keys() - self._cast.keys():
            self._tell(Leave(client))
        for client, spec in self._cast.items():
            if spec != before.get(client):
                self._tell(Join(spec))
        self._source.simulated = frozenset(self._cast)

    def look(self) -> None:
        if (address := _address(self._source)) != self._told_address:
            self._told_address = address
            self._tell(address)
        state = self._source.state
        dates = state.listings.allotted.as_of, to_datetime(state.expired_before).date()
        halted = [each for each in self._simulation.listings if each in state.halts or state.is_closed]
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
            self._tell_of_trips()

    def _tell_of_trips(self) -> None:
        reached = (each for each in self._source.state.blocks if each.kind == "risk-monitor" and not each.by)
        before, self._trips = self._trips, {each.id: each.scope.efids for each in reached}
        for trip in self._trips.keys() - before.keys():
            clients = self._source.state.config.clients
            self._tell(Tripped(tuple(each.id for each in clients if each.efid in self._trips[trip])))


def _address(source: LiveSource) -> Address:
    (host, ports, _), config = source.endpoints, source.state.config
    return Address(
        _LOOPBACK_FOR.get(host, host),
        dict(ports),
        config.venue.comp_id,
        config.tls.gateways if config.tls else (),
        config.limits.message_bytes,
    )


async def _keep_references(source: LiveSource, lines: asyncio.StreamReader) -> None:
    """Apply the simulated market's reference prices. Only those that have moved go in the journal."""
    decoder = msgspec.json.Decoder(References)
    async for line in lines:
        if source.journal_failure or not line.endswith(b"\n"):  # cut short by the process's end
            continue
        known = source.state.national.simulated
        markets = ((series, Market(*prices)) for series, prices in decoder.decode(line).items())
        if moved := {series: market for series, market in markets if market != known.get(series)}:
            source.advance()
            source.exchange.engine.emit(Referenced(moved))
            source.flush()
        await asyncio.sleep(0)  # lines that have queued up do not give way by themselves


@asynccontextmanager
async def simulating(source: LiveSource, simulation: Simulation, seed: int) -> AsyncIterator[SimulatedFirms]:
    address = msgspec.json.encode(_address(source)).decode()
    command = python_module("mock_exchange.simulation", address, str(seed))
    process = await asyncio.create_subprocess_exec(
        *command, stdin=asyncio.subprocess.PIPE, stdout=asyncio.subprocess.PIPE, start_new_session=True
    )
    lifeline = process.stdin
    assert lifeline is not None
    assert process.stdout is not None

    def tell(briefing: Briefing) -> None:
        lifeline.write(msgspec.json.encode(briefing) + b"\n")

    firms = SimulatedFirms(source, simulation, tell)
    source.tell_simulation = tell
    looking = asyncio.create_task(firms.keep_looking())
    referencing = asyncio.create_task(_keep_references(source, process.stdout))
    try:
        yield firms
    finally:
        looking.cancel()
        lifeline.close()
        with suppress(ProcessLookupError):
            process.kill()  # they keep nothing
        await referencing
        await process.wait()
