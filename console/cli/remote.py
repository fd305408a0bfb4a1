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

from console.remote.api import TOKEN_FILE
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
NEEDS_THE_EXTRA = "needs pitwatch[web]; in Pitwatch's source folder, run: pip install '.[web]'"

log = logging.getLogger("pitwatch")


class RemoteOptions(NamedTuple):
    ssh_port: int
    guests: bool
    web_port: int | None
    web_watch: bool
    web_name: list[str]
    api_port: int | None
    limits: dict[str, Any]  # those that overrule the venue's [ssh] table


def add_options(parser: argparse.ArgumentParser, port: Callable[[str], int]) -> None:
    add = parser.add_argument
    add("--ssh-port", type=port, default=SSH_PORT, metavar="N", help=f"default: {SSH_PORT}")
    add("--guests", action="store_true", help="give anyone a private demo exchange, over SSH or the web")
    add("--max-guests", type=int, metavar="N", help=f"the most guests at once (default: {Ssh().guests})")
    add(
        "--guest-minutes",
        type=float,
        metavar="M",
        help=f"how long each guest may stay (default: {Ssh().guest_minutes:g})",
    )
    add("--web-port", type=port, metavar="N", help="serve the console to browsers; needs pitwatch[web]")
    add("--web-watch", action="store_true", help="let any browser watch this exchange, read-only")
    add("--web-name", action="append", default=[], metavar="NAME", help="another host name that browsers use")
    add("--api-port", type=port, metavar="N", help="accept the operator verbs over HTTP; needs pitwatch[web]")


def take_options(given: dict[str, Any]) -> RemoteOptions:
    """Take the SSH and web options out of the parsed arguments, and check them."""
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
    elif not has_web():
        raise BadInput(f"--web-port {NEEDS_THE_EXTRA}")
    elif not (options.guests or options.web_watch):
        raise BadInput("--web-port has no login, so it needs --guests, --web-watch or both")
    if options.api_port is not None and not find_spec("aiohttp"):
        raise BadInput(f"--api-port {NEEDS_THE_EXTRA}")
    check_web_names(options.web_name)
    return options


def has_web() -> bool:
    return all(map(find_spec, ("aiohttp", "textual_serve")))


def check_web_names(names: list[str]) -> None:
    for name in names:
        if not name or set(name) & set(":/ "):
            raise BadInput(
                f"--web-name takes a bare host name, such as demo.example.com, not {excerpt(name)}"
            )


@asynccontextmanager
async def serving(
    options: RemoteOptions, host: str, config: Config, folder: Path
) -> AsyncIterator[Callable[[], None]]:
    """Run the SSH and web server. Yields a function that logs how to get in."""
    limits = _limits(options, config)
    with ExitStack() as stack:
        ports = {"ssh": options.ssh_port, "web": options.web_port, "api": options.api_port}
        listeners = {
            name: stack.enter_context(await _bind(name, host, port))
            for name, port in ports.items()
            if port is not None
        }
        descriptors = {name: listener.fileno() for name, listener in listeners.items()}
        bound = {name: listener.getsockname()[1] for name, listener in listeners.items()}
        web = None
        if "web" in listeners:
            web = WebSettings(
                listener=descriptors["web"], watch=options.web_watch, names=host_names(options.web_name, host)
            )
        settings = Settings(
            data=str(folder),
            ssh_listener=descriptors["ssh"],
            limits=limits,
            guests=options.guests,
            web=web,
            api_listener=descriptors.get("api"),
        )

        def announce() -> None:
            _announce_ssh(up, (host, bound["ssh"]), config, folder, limits if options.guests else None)
            if "web" in bound:
                offers = ["a guest's own exchange"] * options.guests + [
                    "this one, read-only"
                ] * options.web_watch
                log.info("web      %s/  (%s)", url(host, bound["web"]), ", or ".join(offers))
            if "api" in bound:
                log.info(
                    "API      %s/v1/  (its token is in %s)", url(host, bound["api"]), folder / TOKEN_FILE
                )

        async with serving_remotely(settings, list(listeners.values())) as up:
            yield announce


def _limits(options: RemoteOptions, config: Config) -> Ssh:
    wanted = replace(config.ssh, **options.limits)
    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if files == resource.RLIM_INFINITY:
        return wanted
    web, api = options.web_port is not None, options.api_port is not None
    limits = within_descriptors(wanted, files, guests=options.guests, web=web, api=api)
    if limits != wanted:
        log.warning(
            "with only %s open files, there is room for %s logins and %s connections waiting; see ulimit -n",
            files,
            limits.logins,
            limits.unauthenticated,
        )
    return limits


async def _bind(name: str, host: str, port: int) -> socket.socket:
    """Bind a port, with patience: after a `kill -9` of the last `serve`, its child holds it for a moment."""
    deadline = time.monotonic() + PORT_FREE_WITHIN_SECONDS
    while True:
        try:
            return bind(name, host, port)
        except PitwatchError:
            if time.monotonic() > deadline:
                raise
        await asyncio.sleep(0.05)


def host_names(given: list[str], host: str) -> tuple[str, ...]:
    machine = socket.gethostname()
    names = (host, machine, f"{machine.partition('.')[0]}.local", *given)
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


def url(host: str, port: int) -> str:
    address = reachable(host)
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
