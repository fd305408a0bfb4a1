"""What the processes tell each other, as JSON: downwards in an argument, upwards a line at a time."""

from msgspec import Struct

from mock_exchange.config.model import Ssh


class Settings(Struct, frozen=True, kw_only=True):
    """From `serve` to the SSH server."""

    data: str
    listener: int  # an inherited socket, so that the port outlasts a restart
    limits: Ssh
    guests: bool


class Up(Struct, frozen=True, tag=True):
    fingerprint: str
    desk: str | None  # the operator who holds the data folder's desk key, if anyone does


class Failed(Struct, frozen=True, tag=True):
    why: str


class Logged(Struct, frozen=True, tag=True):
    level: int
    text: str


Report = Up | Failed | Logged


class Operator(Struct, frozen=True, tag=True):
    name: str
    data: str


class Guest(Struct, frozen=True, tag=True):
    """Is not told where the real exchange is."""

    minutes: float


class Ticket(Struct, frozen=True):
    """From the SSH server to a login."""

    holder: Operator | Guest
    words: list[str]  # none for the console
