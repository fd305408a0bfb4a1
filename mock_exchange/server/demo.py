"""The demo venue, and the process in which its simulated firms run."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.resources import files

from mock_exchange.basics.lifeline import python_module
from mock_exchange.config import reader
from mock_exchange.config.model import Config
from mock_exchange.control.source import LiveSource
from mock_exchange.simulation.cast import CAST

_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def demo_text() -> str:
    return files("mock_exchange.simulation").joinpath("venue.toml").read_text("utf-8")


def demo_config() -> Config:
    return reader.parse(demo_text())


def is_demo(config: Config) -> bool:
    """By its cast, not by equality: another release's demo has other limits."""
    return {"ALDR-Q1", "YOUR-FIX1", "YOUR-Q1"} <= {client.id for client in config.clients}


@asynccontextmanager
async def simulating(source: LiveSource, seed: int) -> AsyncIterator[None]:
    host, ports = source.endpoints
    command = python_module(
        "mock_exchange.simulation",
        _LOOPBACK_FOR.get(host, host),
        str(ports["fix"]),
        str(ports["cmi"]),
        str(seed),
    )
    firms = await asyncio.create_subprocess_exec(
        *command, stdin=asyncio.subprocess.PIPE, stdout=asyncio.subprocess.DEVNULL, start_new_session=True
    )
    lifeline = firms.stdin
    assert lifeline is not None
    source.simulated = frozenset(part.client for part in CAST)
    source.tell_simulation = lambda line: lifeline.write(line.encode() + b"\n")
    try:
        yield
    finally:
        lifeline.close()
        with suppress(ProcessLookupError):
            firms.kill()  # they keep nothing
        await firms.wait()
