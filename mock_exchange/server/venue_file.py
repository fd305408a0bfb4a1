"""The file that a venue is read from, at its start and at each reload."""

import asyncio
import os
import shlex
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from mock_exchange.basics.errors import BadInput, Refused
from mock_exchange.basics.expiries import moved_from
from mock_exchange.basics.folder import DataFolder
from mock_exchange.config import checks, reader
from mock_exchange.config.model import Config
from mock_exchange.control.source import VenueFile
from mock_exchange.server.options import Options
from mock_exchange.simulation import venues
from mock_exchange.simulation.venues import Simulation


class Venue(NamedTuple):
    config: Config  # with the simulated firms, if there are any
    simulation: Simulation | None


def path_of(options: Options) -> Path | None:
    if options.config:
        return Path(options.config)
    edited = DataFolder(Path(options.data)).demo_file
    return edited if options.demo and edited.exists() else None


def read(options: Options, path: Path) -> Venue:
    own = reader.load(path)
    with checks.at(path):
        return venue_of(options, own)


def venue_of(options: Options, own: Config | None) -> Venue:
    """`own` is the user's configuration, or None for the demo as it ships."""
    if options.demo or own is None:
        simulation = venues.demo(options.firms, own)
    elif options.simulate:
        simulation = venues.added_to(own)
    else:
        return Venue(own, None)
    return Venue(simulation.config, simulation)


def require_passwords(config: Config) -> None:
    for client in config.clients:
        if client.password_env and not os.environ.get(client.password_env):
            raise BadInput(
                f"the password of {client.id} should be in ${client.password_env}, which is not set"
            )


class FileOnDisk(VenueFile):
    def __init__(self, options: Options, listen_for: Callable[[Config], None]) -> None:
        """`listen_for` opens any port that a configuration needs, and that is not open yet."""
        super().__init__()
        self.recast: Callable[[Simulation], None] | None = None
        self._options = options
        self._listen_for = listen_for
        self._simulation: Simulation | None = None

    async def read(self) -> Config:
        path = path_of(self._options)
        if path is None:
            raise Refused(self._why_none())
        # In a thread, since a large file takes longer to read than a client's deadline allows.
        config, self._simulation = await asyncio.to_thread(read, self._options, path)
        require_passwords(config)
        if any(listing.monthly for listing in config.listings):  # so does the first look at the holidays
            await asyncio.to_thread(moved_from, datetime.now(UTC).year)
        return config

    def prepare(self, config: Config) -> None:
        self._listen_for(config)

    def applied(self) -> None:
        if self.recast and self._simulation:
            self.recast(self._simulation)

    def _why_none(self) -> str:
        if not self._options.demo:
            return "this exchange was started without a file; start it with `serve --config FILE`"
        path = shlex.quote(str(DataFolder(Path(self._options.data)).demo_file))
        return f"the demo has no file yet; write one with `pitwatch init --demo {path}`, edit it and reload"
