"""What the processes tell each other, as JSON: downwards in an argument, upwards a line at a time."""

from msgspec import Struct

from mock_exchange.config.model import Ssh


class WebSettings(Struct, frozen=True, kw_only=True):
    listener: int
    watch: bool
    names: tuple[str, ...]  # by which browsers may ask for this machine


class Settings(Struct, frozen=True, kw_only=True):
    """From `serve` to the remote server. Its listeners are inherited, so that the ports outlast a restart."""

    data: str
    ssh_listener: int
    limits: Ssh
    guests: bool
    web: WebSettings | None = None
    api_listener: int | None = None


class Up(Struct, frozen=True, tag=True):
    fingerprint: str
    desk: str | None  # the operator who holds the data folder's desk key, if anyone does


class Failed(Struct, frozen=True, tag=True):
    why: str


class Logged(Struct, frozen=True, tag=True):
    level: int
    source: str  # "ssh", "web" or "api"
    text: str


Report = Up | Failed | Logged


class Operator(Struct, frozen=True, tag=True):
    name: str
    data: str


class Guest(Struct, frozen=True, tag=True):
    """A visitor with a demo exchange of their own. Their process is not told where the real exchange is."""

    minutes: float


class Watcher(Struct, frozen=True, tag=True):
    """Sees the real exchange, and can change nothing."""

    data: str


class Trainee(Struct, frozen=True, tag=True):
    """Has a seat in a class, whose venue outlasts the login."""

    name: str
    data: str


class LoginRequest(Struct, frozen=True):
    """From the remote server to a login."""

    user: Operator | Guest | Watcher | Trainee
    words: list[str]  # none for the console
    in_browser: bool = False


def folder_prefix(login: int) -> str:
    """Of a login's temporary folders, by its process id, so that the server can find any that it leaves."""
    return f"pitwatch-login{login}-"
