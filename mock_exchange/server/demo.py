"""The demo venue, and the process in which its simulated firms run."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.resources import files

from mock_exchange.config import reader
from mock_exchange.config.model import Config
from mock_exchange.control.floor import LiveFloor
from mock_exchange.control.seat import Seat
from mock_exchange.control.verbs import EndDay
from mock_exchange.errors import Refused
from mock_exchange.lifeline import python_module
from mock_exchange.simulation.cast import CAST
from mock_exchange.units import DAY, SECOND

_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def demo_text() -> str:
    return files("mock_exchange.simulation").joinpath("venue.toml").read_text("utf-8")


def demo_config() -> Config:
    return reader.parse(demo_text())


def is_demo(config: Config) -> bool:
    """By its cast, not by equality: another release's demo has other limits."""
    return {"ALDR-Q1", "YOUR-FIX1", "YOUR-Q1"} <= {client.id for client in config.clients}


@asynccontextmanager
async def simulating(floor: LiveFloor, seed: int) -> AsyncIterator[None]:
    host, fix_port, cmi_port = floor.endpoints
    command = python_module(
        "mock_exchange.simulation", _LOOPBACK_FOR.get(host, host), str(fix_port), str(cmi_port), str(seed)
    )
    firms = await asyncio.create_subprocess_exec(
        *command, stdin=asyncio.subprocess.PIPE, stdout=asyncio.subprocess.DEVNULL, start_new_session=True
    )
    lifeline = firms.stdin
    assert lifeline is not None
    floor.simulated = frozenset(part.client for part in CAST)
    floor.tell_simulation = lambda line: lifeline.write(line.encode() + b"\n")
    closing_bell = asyncio.create_task(_end_each_day(floor))
    try:
        yield
    finally:
        closing_bell.cancel()
        lifeline.close()
        with suppress(ProcessLookupError):
            firms.kill()  # they keep nothing
        await firms.wait()


async def _end_each_day(floor: LiveFloor) -> None:
    """Nobody else would, and a demo left running must not creep up on its daily limits."""
    while True:
        await asyncio.sleep((DAY - floor.exchange.board.clock.wall() % DAY) / SECOND + 1)
        with suppress(Refused):
            await Seat(floor, "demo").ask(EndDay(reason="midnight UTC"))
