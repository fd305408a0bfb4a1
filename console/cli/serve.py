"""`pitwatch serve`: the exchange, headless, in this process."""

import asyncio
import ipaddress
import logging
import shlex
from pathlib import Path

from console.cli import remote
from console.cli.configure import DEFAULT_FILE
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.folder import DataFolder, default_folder
from mock_exchange.basics.lifeline import stop_signal
from mock_exchange.basics.parser import Parser
from mock_exchange.basics.text import counted, excerpt
from mock_exchange.config.model import Config
from mock_exchange.config.passwords import has_password
from mock_exchange.control.source import LiveSource
from mock_exchange.server.logs import log_entry, plain_lines
from mock_exchange.server.options import Options
from mock_exchange.server.ports import PORT_HELP, announcements
from mock_exchange.server.running import running

log = logging.getLogger("pitwatch")


def serve(words: list[str], data: Path | None) -> None:
    parser = Parser(
        "pitwatch serve", "Run the exchange and its SSH server, headless. A port of 0 means any free one."
    )
    parser.add_argument(
        "--config", metavar="FILE", help="default: ./venue.toml, else the last one used, else a starter venue"
    )
    parser.add_argument("--demo", action="store_true", help="the demo venue, with its simulated firms")
    parser.add_argument("--firms", type=int, metavar="N", help="with --demo: the number of simulated firms")
    parser.add_argument("--simulate", action="store_true", help="add the simulated firms to your own venue")
    parser.add_argument("--seed", type=int, default=1, help="fixes the random choices of the simulated firms")
    parser.add_argument(
        "--host", default="127.0.0.1", metavar="H", help="the address to listen on (default: loopback)"
    )
    for gateway, text in PORT_HELP.items():
        parser.add_argument(f"--{gateway}-port", type=port, metavar="N", help=text, dest=f"{gateway}_port")
    remote.add_options(parser, port)
    parser.add_argument("--metrics-port", type=port, metavar="N", help="expose Prometheus metrics")
    given = parser.parse_args(words)
    if given.demo and given.config:
        raise BadInput("give --demo or --config, not both; --simulate adds the demo's firms to your venue")
    if given.firms is not None and not given.demo:
        raise BadInput("--firms sets the size of the demo venue, so it needs --demo")
    if not (given.demo or given.config) and DEFAULT_FILE.is_file():
        given.config = str(DEFAULT_FILE)
    remote_options = remote.take_options(vars(given))
    asked = {gateway: vars(given).pop(f"{gateway}_port") for gateway in PORT_HELP}
    ports = {gateway: number for gateway, number in asked.items() if number is not None}
    options = Options(data=str(data or default_folder()), ports=ports, **vars(given))
    with plain_lines():
        asyncio.run(_serve(options, remote_options))


def port(word: str) -> int:
    if not 0 <= (number := int(word)) <= 65_535:
        raise ValueError(word)
    return number


async def _serve(options: Options, remote_options: remote.RemoteOptions) -> None:
    stop = stop_signal()
    async with running(options) as source:
        assert isinstance(source, LiveSource)
        source.exchange.listeners.append(log_entry)
        folder = DataFolder(Path(options.data)).path
        async with remote.serving(
            remote_options, options.host, source.state.config, folder
        ) as announce_remote:
            _announce(source, options)
            announce_remote()
            if remote_options.web_watch and not is_loopback(options.host):
                log.warning("anyone who can reach the web port sees every firm's orders and messages")
            if remote_options.api_port is not None and not is_loopback(options.host):
                log.warning("the API is plain HTTP, so whoever can watch the network sees its token")
            log.info("ready")
            await stop.wait()
    log.info("stopped")


def _announce(source: LiveSource, options: Options) -> None:
    host, config = source.endpoints.host, source.state.config
    venue = "the demo venue" if options.demo else options.config or "the data folder's venue"
    if options.simulate and not options.demo:
        venue += " with simulated firms"
    data = "" if Path(options.data) == default_folder() else f" --data {shlex.quote(options.data)}"
    log.info(
        "serving %s: %s, %s resting",
        venue,
        counted(len(config.clients), "client"),
        f"{len(source.state.resting):,}",
    )
    log.info("data     %s", options.data)
    for line in announcements(source):
        log.info("%s", line)
    if source.metrics_port:
        log.info("metrics  http://%s:%s/metrics", host, source.metrics_port)
    log.info("console  pitwatch attach%s", data)
    warn_if_exposed(host, config)


def warn_if_exposed(host: str, config: Config) -> None:
    unguarded = [client.id for client in config.clients if not has_password(client)]
    if unguarded and not is_loopback(host):
        log.warning(
            "listening on %s, where anyone can log on as a client that has no password: %s",
            host or "every address",
            excerpt(", ".join(unguarded), 200),
        )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
