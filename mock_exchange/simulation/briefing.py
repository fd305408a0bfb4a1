"""What the exchange's process and the simulated firms' process tell each other: one JSON line each."""

from typing import NamedTuple

from msgspec import Struct

from mock_exchange.simulation.cast import BotSpec


class Address(Struct, frozen=True, tag=True):
    """How to reach the venue. It is the process's argument, and is told again after a reload."""

    host: str
    ports: dict[str, int]  # by gateway
    comp_id: str = "PITWATCH"
    tls: tuple[str, ...] = ()  # the gateways that speak it
    message_bytes: int = 1 << 18


class Option(NamedTuple):
    symbol: str
    underlying: str
    years: float
    call: bool
    strike: float


class Chain(Struct, frozen=True, tag=True):
    """The series of one underlying that they are to trade. It replaces any earlier one."""

    underlying: str
    spot: float  # the price that the underlying wanders about
    volatility: float
    options: tuple[Option, ...]
    halted: bool = False
    ids: dict[str, str] = {}  # of those that are listed, by OSI symbol


class Join(Struct, frozen=True, tag=True):
    """For a client that has joined already, it says what it is to trade from now on."""

    spec: BotSpec


class Leave(Struct, frozen=True, tag=True):
    client: str


class Misbehave(Struct, frozen=True, tag=True):
    client: str
    how: str
    manner: str = "repeat"


class Move(Struct, frozen=True, tag=True):
    underlying: str
    percent: float
    seconds: float


class Tripped(Struct, frozen=True, tag=True):
    """A limit of the Risk Monitor was reached. On the wire, one that a person engaged looks the same."""

    clients: tuple[str, ...]  # of its EFIDs


References = dict[str, tuple[int, int]]  # a bid and an offer for each series, a line on standard output

Briefing = Chain | Join | Leave | Misbehave | Move | Tripped | Address
