"""The part of `pitwatch serve` that lets people in from elsewhere: its SSH and web options, and its ports."""

import argparse
import asyncio
import logging
import resource
import socket
import time
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from console.remote.capacity import within_descriptors
from console.remote.messages import Settings, Up, WebSettings
from console.remote.ssh.command_line import first_try, reachable, ssh_command
from console.remote.supervisor import serving_remotely
from mock_exchange.basics.errors import BadInput, PitwatchError
from mock_exchange.basics.text import excerpt
from mock_exchange.config import values
from mock_exchange.config.checks import GUEST
from mock_exchange.config.model import Config, Ssh
from mock_exchange.server.ports import bind

SSH_PORT = 2222
PORT_FREE_WITHIN_SECONDS = 4

log = logging.getLogger("pitwatch")


class RemoteOptions(NamedTuple):
    ssh_port: int
    guests: bool
    web_port: int | None
    web_watch: bool
    web_name: list[str]
    limits: dict[str, Any]  # those that overrule the venue's [ssh] table


def add_options(parser: argparse.ArgumentParser, port: Callable[[str], int]) -> None:
    add = parser.add_argument
    add("--ssh-port", type=port, default=SSH_PORT, metavar="N", help=f"default: {SSH_PORT}")
    add("--guests", action="store_true", help="give anyone a private demo exchange, over SSH or the web")
    add("--max-guests", type=int, metavar="N", help=f"at once (default: {Ssh().guests})")
    add("--guest-minutes", type=float, metavar="M", help=f"for each (default: {Ssh().guest_minutes:g})")
    add("--web-port", type=port, metavar="N", help="serve the console to browsers; needs pitwatch[web]")
    add("--web-watch", action="store_true", help="let any browser watch this exchange, read-only")
    add("--web-name", action="append", default=[], metavar="NAME", help="another host name that browsers use")


def take_options(given: dict[str, Any]) -> RemoteOptions:
    """Removes them from the parsed arguments, and checks them."""
    limits = {}
    for name, key in (("max_guests", "guests"), ("guest_minutes", "guest_minutes")):
        if (value := given.pop(name)) is not None:
            flag = f"--{name.replace('_', '-')}"
            if not given["guests"]:
                raise BadInput(f"{flag} needs --guests")
            limits[key] = getattr(values.read({key: value}, Ssh, flag), key)
    given["limits"] = limits
    options = RemoteOptions(*map(given.pop, RemoteOptions._fields))
    if options.web_port is None:
        if options.web_watch or options.web_name:
            raise BadInput(f"--web-{'watch' if options.web_watch else 'name'} needs --web-port")
    elif not all(map(find_spec, ("aiohttp", "textual_serve"))):
        raise BadInput(
            "--web-port needs pitwatch[web]; in Pitwatch's source folder, run: pip install '.[web]'"
        )
    elif not (options.guests or options.web_watch):
        raise BadInput("--web-port has no login, so it needs --guests, --web-watch or both")
    for name in options.web_name:
        if not name or set(name) & set(":/ "):
            raise BadInput(
                f"--web-name takes a bare host name, such as demo.example.com, not {excerpt(name)}"
            )
    return options


@asynccontextmanager
async def serving(
    options: RemoteOptions, host: str, config: Config, folder: Path
) -> AsyncIterator[Callable[[], None]]:
    """Gives a function that logs how to get in."""
    limits = _limits(options, config)
    with ExitStack() as stack:
        listeners, web = [stack.enter_context(await _bind("ssh", host, options.ssh_port))], None
        if options.web_port is not None:
            listeners.append(stack.enter_context(await _bind("web", host, options.web_port)))
            web = WebSettings(
                listener=listeners[1].fileno(), watch=options.web_watch, names=_names(options, host)
            )
        settings = Settings(
            data=str(folder),
            ssh_listener=listeners[0].fileno(),
            limits=limits,
            guests=options.guests,
            web=web,
        )
        ssh_port, *web_ports = (listener.getsockname()[1] for listener in listeners)

        def announce() -> None:
            _announce_ssh(up, (host, ssh_port), config, folder, limits if options.guests else None)
            for port in web_ports:
                _announce_web(options, host, port)

        async with serving_remotely(settings, listeners) as up:
            yield announce


def _limits(options: RemoteOptions, config: Config) -> Ssh:
    wanted = replace(config.ssh, **options.limits)
    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if files == resource.RLIM_INFINITY:
        return wanted
    limits = within_descriptors(wanted, files, guests=options.guests, web=options.web_port is not None)
    if limits != wanted:
        log.warning(
            "with only %s open files, there is room for %s logins and %s connections waiting; see ulimit -n",
            files,
            limits.logins,
            limits.unauthenticated,
        )
    return limits


async def _bind(name: str, host: str, port: int) -> socket.socket:
    """After a `kill -9` of the last `serve`, its child holds the port until it notices."""
    deadline = time.monotonic() + PORT_FREE_WITHIN_SECONDS
    while True:
        try:
            return bind(name, host, port)
        except PitwatchError:
            if time.monotonic() > deadline:
                raise
        await asyncio.sleep(0.05)


def _names(options: RemoteOptions, host: str) -> tuple[str, ...]:
    machine = socket.gethostname()
    names = (host, machine, f"{machine.partition('.')[0]}.local", *options.web_name)
    return tuple(name.lower().removesuffix(".") for name in names)


def _announce_ssh(up: Up, address: tuple[str, int], config: Config, folder: Path, guests: Ssh | None) -> None:
    log.info("SSH      %s:%s  host key %s", *address, up.fingerprint)
    if up.desk:
        log.info("log in   %s", first_try(up.desk, *address, folder))
    others = [operator.name for operator in config.operators if operator.keys and operator.name != up.desk]
    if others:
        log.info("log in   %s  as %s", ssh_command("NAME", *address), excerpt(", ".join(others), 80))
    elif not up.desk:
        log.warning("no operator has a key; add one with `pitwatch grant NAME desk --key KEY`")
    if guests:
        places = f"{guests.guests} at once, {guests.guest_minutes:g} min each"
        log.info("guests   %s  (%s)", ssh_command(GUEST, *address), places)


def _announce_web(options: RemoteOptions, host: str, port: int) -> None:
    address = reachable(host)
    offers = ["a guest's own exchange"] * options.guests + ["this one, read-only"] * options.web_watch
    log.info(
        "web      http://%s:%s/  (%s)",
        f"[{address}]" if ":" in address else address,
        port,
        ", or ".join(offers),
    )
