"""Binding ports: which gateways listen, and where."""

import socket
from collections.abc import Collection, Iterator

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.text import excerpt
from mock_exchange.config.model import Config
from mock_exchange.control.source import LiveSource
from mock_exchange.gateways.protocols import GATEWAYS
from mock_exchange.server.options import Options

BACKLOG = 1_024

# The help for each gateway's flag, by its name.
PORT_HELP = {
    name: f"default: {gateway.usual_port}, or a free one; only if a client uses it"
    if gateway.is_optional
    else f"default: {gateway.usual_port}"
    for name, gateway in GATEWAYS.items()
}


def bind(name: str, host: str, port: int, *, or_any_port: bool = False) -> socket.socket:
    """`name` is the port's name on the command line."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=BACKLOG
        )
    except OSError as error:
        if or_any_port and port:
            return bind(name, host, 0)
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise PitwatchError(f"cannot listen on {host}:{port}: {cause}; try another --{name}-port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # accepted sockets inherit it
    return listener


def bound(
    options: Options, config: Config, already: Collection[str] = ()
) -> Iterator[tuple[str, socket.socket]]:
    apis = {client.api for client in config.clients}
    for name, gateway in GATEWAYS.items():
        if name not in already and not (gateway.is_optional and apis.isdisjoint(gateway.apis)):
            port = options.ports.get(name, 0 if options.free_ports else gateway.usual_port)
            makes_way = options.or_any_port or (gateway.is_optional and name not in options.ports)
            yield name, bind(name, options.host, port, or_any_port=makes_way)


def announcements(source: LiveSource) -> Iterator[str]:
    """A line for each port, with the clients that are free to use it."""
    config = source.state.config
    free = [client for client in config.clients if client.id not in source.simulated]
    for name, port in source.endpoints.ports.items():
        gateway = GATEWAYS[name]
        called = gateway.logon_names(config.venue, [client for client in free if client.api in gateway.apis])
        lists = (f"{label} {excerpt(', '.join(each), 80) or 'none'}" for label, each in called.items())
        yield f"{gateway.title:<8} {source.endpoints.host}:{port}  {'  '.join(lists)}"
