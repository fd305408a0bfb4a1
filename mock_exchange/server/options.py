"""How an exchange is to be run."""

from msgspec import Struct

RESTART = "restart"  # on a child's lifeline: stop, and leave the folder for the next


class Options(Struct, frozen=True, kw_only=True):
    data: str
    config: str | None = None
    demo: bool = False
    firms: int | None = None  # how many the demo has
    simulate: bool = False  # add the demo's simulated firms to another venue
    seed: int = 1
    host: str = "127.0.0.1"
    ports: dict[str, int] = {}  # by gateway, or by `backup_of` one
    free_ports: bool = False  # for the other gateways, in place of their usual ones
    metrics_port: int | None = None
    or_any_port: bool = False
    wire_log: bool = False  # for each client that is not simulated, unless its own setting says no
    replay: str | None = None  # a journal to play, in place of a live exchange


class Ready(Struct):
    """What a child tells its parent, on one line, once it is up or has failed."""

    ports: dict[str, int] = {}
    error: str | None = None
    bad_input: bool = False


def backup_of(gateway: str) -> str:
    """As in --fix-backup-port."""
    return f"{gateway}-backup"
