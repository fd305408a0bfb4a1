"""Binding ports: which gateways listen, and where."""

import socket
import ssl
from collections.abc import Callable, Iterator

from mock_exchange.basics.errors import PitwatchError, Refused
from mock_exchange.basics.text import excerpt
from mock_exchange.config.model import Config, Tls
from mock_exchange.control.source import LiveSource
from mock_exchange.gateways.protocols import GATEWAYS
from mock_exchange.server.listeners import Listeners
from mock_exchange.server.options import Options, backup_of
from mock_exchange.server.tls import tls_context

BACKLOG = 1_024

# The help for each port's flag, by its name.
PORT_HELP = {
    name: f"default: {gateway.usual_port}, or a free one; only if a client uses it"
    if gateway.is_optional
    else f"default: {gateway.usual_port}"
    for name, gateway in GATEWAYS.items()
} | {
    backup_of(name): "the port that `failover` moves to; default: a free one"
    for name, gateway in GATEWAYS.items()
    if gateway.has_backup
}


def bind(name: str, host: str, port: int, *, or_any_port: bool = False) -> socket.socket:
    """A listening socket. `name` is the port's name on the command line."""
    return _bound(name, host, port, _listener, or_any_port=or_any_port)


def _bound(
    name: str, host: str, port: int, make: Callable[[str, int], socket.socket], *, or_any_port: bool = False
) -> socket.socket:
    try:
        return make(host, port)
    except OSError as error:
        if or_any_port and port:
            return _bound(name, host, 0, make)
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise PitwatchError(f"cannot listen on {host}:{port}: {cause}; try another --{name}-port") from None


def _family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def _listener(host: str, port: int) -> socket.socket:
    listener = socket.create_server((host, port), family=_family(host), backlog=BACKLOG)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # accepted sockets inherit it
    return listener


def _standby(host: str, port: int) -> socket.socket:
    """It holds the port without listening, so callers are refused, as by a gateway that is down."""
    standby = socket.socket(_family(host))
    try:
        try:
            standby.bind((host, port))  # so that no other program can bind it too
        except OSError:
            standby.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # old connections may linger on it
            standby.bind((host, port))
    except OSError:
        standby.close()
        raise
    return standby


class GatewayPorts:
    """Each gateway's listening socket, and its backup's. Bind them first, and then `serve` them."""

    def __init__(self, options: Options, tls: Tls | None) -> None:
        self.ports: dict[str, int] = {}  # by gateway
        self.backups: dict[str, int] = {}
        self._options, self._tls = options, tls
        self._active: dict[str, tuple[socket.socket, ssl.SSLContext | None]] = {}
        self._standby: dict[str, socket.socket] = {}
        self._listeners: Listeners | None = None

    def bind_for(self, config: Config) -> None:
        """Bind the ports that this venue needs, and that are not bound yet."""
        options, apis = self._options, {client.api for client in config.clients}
        for name, gateway in GATEWAYS.items():
            if name in self.ports or (gateway.is_optional and apis.isdisjoint(gateway.apis)):
                continue
            context = tls_context(self._tls, name)
            if gateway.has_backup and name not in self.backups:
                backup = backup_of(name)
                self._hold(name, _bound(backup, options.host, options.ports.get(backup, 0), _standby))
            port = options.ports.get(name, 0 if options.free_ports else gateway.usual_port)
            makes_way = options.or_any_port or (gateway.is_optional and name not in options.ports)
            self._activate(name, bind(name, options.host, port, or_any_port=makes_way), context)

    def serve(self, listeners: Listeners) -> None:
        self._listeners = listeners
        for name, (listener, context) in self._active.items():
            listeners.listen(name, listener, context)

    def swap(self) -> None:
        """Each backup starts to listen, and the port that it relieves becomes its backup. All, or none."""
        assert self._listeners is not None
        names = [name for name in self._active if name in self._standby]
        self._wake(names)
        for name in names:
            (old, context), old_port, new = self._active[name], self.ports[name], self._standby.pop(name)
            self._listeners.stop(old)
            old.close()
            self._activate(name, new, context)
            self._stand_by(name, old_port)

    def _wake(self, names: list[str]) -> None:
        for place, name in enumerate(names):
            standby = self._standby[name]
            standby.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            standby.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            try:
                standby.listen(BACKLOG)
            except OSError as error:
                for woken in names[:place]:
                    self._standby[woken].close()
                    self._stand_by(woken, self.backups[woken])
                raise Refused(
                    f"cannot listen on the backup port {self.backups[name]}: {error.strerror}"
                ) from None

    def _stand_by(self, name: str, port: int) -> None:
        self._hold(name, _bound(name, self._options.host, port, _standby, or_any_port=True))

    def close(self) -> None:
        for each in (*self._standby.values(), *(listener for listener, _ in self._active.values())):
            each.close()

    def _activate(self, name: str, listener: socket.socket, context: ssl.SSLContext | None) -> None:
        self._active[name], self.ports[name] = (listener, context), listener.getsockname()[1]
        if self._listeners:
            self._listeners.listen(name, listener, context)

    def _hold(self, name: str, standby: socket.socket) -> None:
        self._standby[name], self.backups[name] = standby, standby.getsockname()[1]


def announcements(source: LiveSource) -> Iterator[str]:
    """A line for each port, with the clients that are free to use it."""
    config, backups = source.state.config, source.endpoints.backups
    free = [client for client in config.clients if client.id not in source.simulated]
    for name, port in source.endpoints.ports.items():
        gateway = GATEWAYS[name]
        called = gateway.logon_names(config.venue, [client for client in free if client.api in gateway.apis])
        lists = (f"{label} {excerpt(', '.join(each), 80) or 'none'}" for label, each in called.items())
        backup = f"  backup port {backups[name]}" if name in backups else ""
        yield f"{gateway.title:<8} {source.endpoints.host}:{port}  {'  '.join(lists)}{backup}"
