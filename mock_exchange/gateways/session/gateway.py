"""How a protocol is described to the server, the log and the console."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from mock_exchange.config.model import Client, Venue
from mock_exchange.gateways.session.protocol import Acceptor

HIDDEN = "(hidden)"  # in place of a password


class Decoded(NamedTuple):
    """A message as named fields, for a person to read."""

    name: str
    heartbeat: bool
    fields: list[tuple[str, str]]


class Address(NamedTuple):
    host: str
    port: int
    tls: bool

    def __str__(self) -> str:
        return f"{self.host}:{self.port}{' over TLS' if self.tls else ''}"


class Gateway(NamedTuple):
    name: str  # as in --NAME-port and [tls] gateways
    title: str
    apis: tuple[str, ...]  # of the clients that it serves
    usual_port: int
    acceptor: type[Acceptor]
    decode: Callable[[bytes], Decoded | None]  # None if the message is another protocol's
    how_to_connect: Callable[[Address, Venue, Client], list[str]]
    logon_names: Callable[[Venue, list[Client]], Mapping[str, list[str]]]  # what logons name, for the log
    # It listens only if the venue has a client for it, and makes way if its usual port is taken.
    is_optional: bool = False
    is_binary: bool = False
    has_backup: bool = False  # a second port, to which `failover` moves it
