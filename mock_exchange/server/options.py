"""How an exchange is to be run."""

from msgspec import Struct

FIX_PORT = 9878
CMI_PORT = 9879


class Options(Struct, frozen=True, kw_only=True):
    data: str
    config: str | None = None
    demo: bool = False
    seed: int = 1
    host: str = "127.0.0.1"
    fix_port: int = FIX_PORT
    cmi_port: int = CMI_PORT
    metrics_port: int | None = None
    or_any_port: bool = False
    replay: str | None = None  # a journal to play, in place of a live exchange


class Ready(Struct):
    """What a child tells its parent, on one line, once it is up or has failed."""

    fix_port: int | None = None
    cmi_port: int | None = None
    error: str | None = None
    bad_input: bool = False
