"""Putting an exchange together, and taking it apart again."""

import asyncio
import gc
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from pathlib import Path

from msgspec.structs import replace

from mock_exchange.basics.clock import Clock
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.folder import DataFolder
from mock_exchange.config import reader
from mock_exchange.config.model import Config
from mock_exchange.control.server import serving
from mock_exchange.control.source import Endpoints, LiveSource, ReplaySource, Source
from mock_exchange.exchange import Exchange
from mock_exchange.journal import checkpoints
from mock_exchange.journal.recovery import last_file
from mock_exchange.journal.replay import Replay
from mock_exchange.journal.store import Journal
from mock_exchange.server import venue_file
from mock_exchange.server.collector import THRESHOLDS
from mock_exchange.server.demo import simulating
from mock_exchange.server.driver import Driver
from mock_exchange.server.listeners import Listeners, claim_allowance
from mock_exchange.server.options import Options
from mock_exchange.server.ports import GatewayPorts
from mock_exchange.server.venue_file import FileOnDisk, Venue
from mock_exchange.simulation import venues

log = logging.getLogger("pitwatch")


@asynccontextmanager
async def running(options: Options) -> AsyncIterator[Source]:
    gc.set_threshold(*THRESHOLDS)
    folder = DataFolder(Path(options.data))
    venue = _stated_venue(options)  # before anything is created
    async with AsyncExitStack() as stack:
        stack.enter_context(folder.held())
        source: Source
        if options.replay:
            journal = stack.enter_context(closing(Journal(Path(options.replay), read_only=True)))
            source = ReplaySource(Replay(journal, Clock()))
        else:
            journal = stack.enter_context(closing(Journal(folder.journal)))
            if not options.config:
                last = _last_venue(options, journal)
                venue = venue or venue_file.venue_of(options, last)
            assert venue is not None
            source, file = await _go_live(stack, options, venue.config, journal)
            if venue.simulation:
                firms = await stack.enter_async_context(simulating(source, venue.simulation, options.seed))
                file.recast = firms.follow
                stack.callback(
                    source.exchange.stop
                )  # first, or the record would blame the firms' connections
        await stack.enter_async_context(serving(source, folder))
        gc.freeze()  # what exists by now is here to stay, and need not lengthen every full collection
        yield source


def _stated_venue(options: Options) -> Venue | None:
    if path := venue_file.path_of(options):
        return venue_file.read(options, path)
    return venue_file.venue_of(options, None) if options.demo else None


def _last_venue(options: Options, journal: Journal) -> Config:
    if (last := last_file(journal)) is None:
        starter = reader.parse(reader.starter())  # with no file to ask for them, the protections are off
        clients = tuple(replace(each, price_protection=False) for each in starter.clients)
        return replace(starter, clients=clients)
    own = venues.without_added(last)
    if options.demo and not venues.is_demo(own):
        raise Refused(
            f"{options.data} holds another venue, whose orders the demo would cancel; use another --data"
        )
    return own


async def _go_live(
    stack: AsyncExitStack, options: Options, config: Config, journal: Journal
) -> tuple[LiveSource, FileOnDisk]:
    venue_file.require_passwords(config)
    allowance = claim_allowance(config)

    # Ports first: if one is taken, the journal has not been touched.
    ports = stack.enter_context(closing(GatewayPorts(options, config.tls)))
    ports.bind_for(config)

    exchange = Exchange(config, journal, Clock())
    stack.callback(exchange.wire_log.close)
    stack.enter_context(checkpoints.in_background(journal))
    if allowance.files < allowance.wanted:
        exchange.context.room = allowance.clients
        is_short = allowance.clients < len(config.clients)
        log.log(logging.WARNING if is_short else logging.INFO, "%s", allowance.shortage)
    driver = Driver(exchange)
    stack.push_async_callback(_stop, driver)
    ports.serve(stack.enter_context(closing(Listeners(driver, allowance.sockets))))
    driver.flush()

    source = LiveSource(exchange, driver.flush)
    if options.wire_log:
        exchange.context.logs_by_default = lambda client: client not in source.simulated
    source.endpoints = Endpoints(options.host, ports.ports, ports.backups)
    source.swap_ports = ports.swap
    source.venue_file = file = FileOnDisk(options, ports.bind_for)
    if options.metrics_port is not None:
        from mock_exchange.server.metrics import exposing  # prometheus-client is slow to import

        source.metrics_port = await stack.enter_async_context(
            exposing(source, options.host, options.metrics_port)
        )
    return source, file


async def _stop(driver: Driver) -> None:
    driver.exchange.stop()
    for connection in driver.exchange.connections:
        connection.link.transport.close()
    driver.stop()
    await asyncio.sleep(0)
